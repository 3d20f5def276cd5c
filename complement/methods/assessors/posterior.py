"""Pf and an interval that covers the model's error, the choice of model, and sampling."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from complement.assessment import Assessment, as_posterior, checks_of
from complement.estimators.following import count_failures, follow, with_design_points
from complement.estimators.interval import (
    half_width,
    holding,
    side_of_target,
    with_sampling_error,
)
from complement.estimators.proposal import Proposal
from complement.modelling.base import Activation
from complement.modelling.integration import IntegrationPoints, pf_draws
from complement.settings import Settings
from complement.state import Memory, State


@dataclass(frozen=True)
class PosteriorSampling:
    """Importance sampling of all that may fail. The median of Pf's posterior is the estimate.

    The proposal is carried from one iteration to the next, and new failed calls lead it on.
    """

    settings: Settings = Settings()

    def assess(self, state: State, activation: Activation) -> Assessment:
        s, memory = self.settings, state.memory.get("assessment", {})
        size = s.population + s.population_per_input * state.space.dimension
        draft = self._sampled(state, activation, memory, size, memory.get("seen", 0))
        if _within(draft, 2 * state.goal.tolerance):
            if draft.measures["cov"] > s.noisy_cov:
                draft = self._sampled(state, activation, draft.memory, s.final_population * size, 0)
            draft = self._with_rivals(draft)
        return self._finished(draft, draft.measures["cov"], self._planned(state))

    def refine(self, assessment: Assessment) -> Assessment:
        state, planned = assessment.state, self._planned(assessment.state)
        size = self.settings.final_population * assessment.population.drawn
        draft = self._sampled(state, assessment.activation, assessment.memory, size, 0)
        draft = self._with_rivals(draft)
        finished = self._finished(draft, draft.measures["cov"], planned)
        counted = draft.population.probability(draft.scores <= 0)
        may_end = _within(finished, state.goal.tolerance) or state.n_calls >= state.goal.max_calls
        # A count of the mean's failures corrects the sampling error, if they are much of Pf.
        if not may_end or counted <= max(draft.pf / 5, self.settings.negligible_pf):
            return finished
        proposal = Proposal.from_rows(draft.memory["proposal"], state.space.dimension)
        precise, cov = count_failures(draft.surrogate.mean, proposal, planned, state.rng("count"))
        pf, lower, upper = (min(p * precise / counted, 1.0) for p in (draft.pf, *draft.interval))
        return self._finished(replace(draft, pf=pf, interval=(lower, upper)), cov, cov)

    def _planned(self, state: State) -> float:
        return self.settings.sampling_share * state.goal.tolerance

    def _sampled(
        self, state: State, activation: Activation, memory: Memory, size: int, seen: int
    ) -> Assessment:
        """With the posterior's own interval. Failed calls after the first `seen` are news."""
        posterior, rng = as_posterior(state, activation), state.rng(f"population {size}")
        proposal = Proposal.from_rows(memory.get("proposal", []), state.space.dimension)
        failed = state.calls.points[seen:][state.calls.g[seen:] <= 0]
        if activation.seeds and not seen:
            proposal = with_design_points(proposal, activation.seeds())
        failed = failed[np.argsort(np.linalg.norm(failed, axis=1))]
        population, scores, proposal = follow(posterior.scores, proposal, failed, size, rng)
        checks = checks_of(state, activation)
        draws, integration = pf_draws(posterior, population, scores, checks, rng, self.settings)
        lower, pf, upper = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
        return Assessment(
            state,
            activation,
            population,
            posterior.mean(population.points),
            pf,
            (lower, upper),
            measures={"cov": min(population.cov(ndtr(-scores)), 1.0)},
            memory={"proposal": proposal.to_json(), "seen": len(state.calls)},
            known_scores=scores,
            integration=integration,
        )

    def _with_rivals(self, draft: Assessment) -> Assessment:
        """The interval stretched to each rival's Pf.

        If the active model has little doubt of its own, the next calls go where one disputes it.
        """
        population, rng, interval = draft.population, draft.state.rng("rivals"), draft.interval
        is_sure = half_width(draft.pf, interval) < draft.state.goal.tolerance / 2
        size, integration = self.settings.integration_points, draft.integration
        for rival in draft.activation.rivals:
            failing = rival.mean(population.points) <= 0
            if not interval[0] <= (pf := population.probability(failing)) <= interval[1]:
                interval = holding(interval, pf)
                if is_sure:
                    masses = population.weights * (failing != (draft.scores <= 0))
                    integration = IntegrationPoints.sampled(
                        rival, population.points, masses, size, rng
                    )
        return replace(draft, interval=interval, integration=integration)

    def _finished(self, draft: Assessment, cov: float, final_cov: float) -> Assessment:
        return replace(
            draft,
            interval=with_sampling_error(draft.pf, draft.interval, cov),
            attainable=with_sampling_error(draft.pf, draft.interval, final_cov),
            measures={"cov": cov},
        )


def _within(assessment: Assessment, width: float) -> bool:
    """Whether the interval is at most this wide, or settles the target."""
    pf, interval = assessment.pf, assessment.attainable or assessment.interval
    side = side_of_target(assessment.state.goal.target_beta, pf, interval)
    return half_width(pf, interval) <= width or side is not None
