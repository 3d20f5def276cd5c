"""Pf and its interval, which covers the model's error, the choice of model, and sampling."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.assessment import Assessment
from complement.estimators.following import count_failures, follow
from complement.estimators.population import Population
from complement.estimators.proposal import Proposal
from complement.methods.auto.belief import CHECKS, Belief
from complement.methods.auto.guard import Guard, guard_against_missing, guard_with_no_failure
from complement.methods.auto.interval import (
    Interval,
    doubled,
    half_width,
    holding,
    side_of_target,
    with_sampling_error,
)
from complement.methods.auto.posterior import Doubt, posterior
from complement.modelling.base import Activation
from complement.state import State

_NEGLIGIBLE = 1e-16  # A Pf that is not worth finding.
_SAMPLING = 1 / 8  # The final coefficient of variation of sampling, over the tolerance.
_STRESS = 4.0  # Pf must hold up with deviations this many times larger...
_STRAIN = 1.5  # ...to within this factor.


@dataclass(frozen=True, kw_only=True)
class Posterior(Assessment):
    """An assessment, with what `auto` needs to go on from it.

    Attributes
    ----------
    attainable : The interval as it would be with the final sampling error, and all checks made.
    doubt : Where the next call would tell most.
    suspicious : Whether that is a region which the model holds safe, on too little evidence.
    guard : None until Pf is known well enough to say where a missed region would matter.
    barren : Whether there is no failure in sight.
    """

    attainable: Interval
    doubt: Doubt
    proposal: Proposal
    suspicious: bool = False
    guard: Guard | None = None
    barren: bool = False


class PosteriorAssessor:
    """Takes the median of Pf's posterior as the estimate."""

    def assess(self, state: State, activation: Activation) -> Assessment:
        size = 2000 + 20 * state.space.dimension
        memory = state.memory.get("assessment", {})
        proposal = Proposal.from_rows(memory.get("proposal", []), state.space.dimension)
        return _assess(state, activation, proposal, size, memory.get("seen", 0))

    def refine(self, assessment: Assessment) -> Assessment:
        assert isinstance(assessment, Posterior)
        size = 4 * assessment.population.drawn
        return _assess(assessment.state, assessment.activation, assessment.proposal, size, None)


def _assess(
    state: State, activation: Activation, proposal: Proposal, size: int, seen: int | None
) -> Posterior:
    """The failed calls after the first `seen` are new leads. With None, it is the final look."""
    belief, rng, calls = activation.surrogate, state.rng(f"population {size}"), state.calls
    assert isinstance(belief, Belief)
    tolerance, final = state.goal.tolerance, seen is None
    failed = calls.points[seen:][calls.g[seen:] <= 0]
    failed = failed[np.argsort(np.linalg.norm(failed, axis=1))]
    population, scores, proposal = follow(belief.scores, proposal, failed, size, rng)
    draws, doubt = posterior(belief, population, scores, rng)
    lower, pf, upper = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
    interval, counted = (lower, upper), population.probability(scores <= 0)

    width, suspects = half_width(pf, interval), None
    if width < 2 * tolerance or final or side_of_target(state.goal, pf, interval):
        interval, dispute = _with_rivals(belief, population, scores, interval, rng)
        suspects = find_suspects(state, belief, population, scores, pf, rng)
        doubt = suspects or (dispute if dispute and width < tolerance / 2 else doubt)

    cov, planned = min(population.cov(ndtr(-scores)), 1.0), _SAMPLING * tolerance
    if final and counted > max(0.2 * pf, _NEGLIGIBLE) and _may_end(state, pf, interval, suspects):
        precise, cov = count_failures(belief.mean, proposal, planned, rng)
        pf, lower, upper = (min(p * precise / counted, 1.0) for p in (pf, *interval))
        # The last calls were made to test the interval, so they are not allowed to narrow it.
        before = 0.9 * min(state.memory.get("stopping", {}).get("width", 0.0), tolerance)
        interval, planned = holding((lower, upper), pf * (1 - before), pf * (1 + before)), cov

    attainable = with_sampling_error(pf, interval, planned)
    assessment = Posterior(
        state,
        activation,
        population,
        belief.mean(population.points),
        pf,
        with_sampling_error(pf, interval, cov),
        measures={
            "half_width": half_width(pf, attainable),
            "cov": cov,
            "inflation": max(opinion.inflation for opinion in belief.opinions),
        },
        memory={"proposal": proposal.rows().round(3).tolist(), "seen": len(calls)},
        attainable=attainable,
        doubt=doubt,
        proposal=proposal,
        suspicious=suspects is not None,
    )
    if _is_barren(assessment, counted):
        return with_no_failure(assessment, belief)
    return guarded(assessment, belief, guard_against_missing(state, belief, pf, attainable))


def _may_end(state: State, pf: float, interval: Interval, suspects: Doubt | None) -> bool:
    """Whether this can be the answer, and so is worth the final sampling."""
    goal = state.goal
    interval = with_sampling_error(pf, interval, _SAMPLING * goal.tolerance)
    is_narrow = half_width(pf, interval) <= goal.tolerance or side_of_target(goal, pf, interval)
    return bool(is_narrow and not suspects) or state.n_calls >= goal.max_calls


def _with_rivals(
    belief: Belief,
    population: Population,
    scores: Array,
    interval: Interval,
    rng: np.random.Generator,
) -> tuple[Interval, Doubt | None]:
    """The interval stretched to each rival's Pf, and the points disputed by one that did so."""
    dispute = None
    for rival in belief.alternatives():
        failing = rival.mean(population.points) <= 0
        if not interval[0] <= (pf := population.probability(failing)) <= interval[1]:
            interval = holding(interval, pf)
            masses = population.weights * (failing != (scores <= 0))
            dispute = Doubt.sampled(rival, population.points, masses, rng)
    return interval, dispute


def find_suspects(
    state: State,
    belief: Belief,
    population: Population,
    scores: Array,
    pf: float,
    rng: np.random.Generator,
) -> Doubt | None:
    """Where Pf would grow a good deal if the model's errors were several times what it thinks."""
    chances, limit = ndtr(-scores / _STRESS), max(_STRAIN, 1 + 10 * state.goal.tolerance) * pf
    if state.goal.target_beta is not None:
        target = float(ndtr(-state.goal.target_beta))
        limit = np.inf if pf > target else max(limit, target)
    if population.probability(chances) <= limit:
        return None
    return Doubt.sampled(
        belief, population.points, population.weights * chances * (scores > 1), rng
    )


def _is_barren(assessment: Posterior, counted: float) -> bool:
    """Whether the model sees no failure, and has either no doubt of it or had calls enough."""
    state, upper = assessment.state, assessment.interval[1]
    if counted > _NEGLIGIBLE:
        return False
    patience = min(40 + 5 * state.space.dimension, state.goal.max_calls)
    return upper < 1e-10 or (state.n_calls >= patience and not (state.calls.g <= 0).any())


def with_no_failure(assessment: Posterior, belief: Belief) -> Posterior:
    """Pf is zero, and bounded by what the model and the search have ruled out."""
    guard, g = guard_with_no_failure(assessment.state, belief), assessment.state.calls.usable.g
    population = assessment.population
    stressed = population.probability(ndtr(-belief.scores(population.points) / _STRESS))
    upper = max(assessment.interval[1], stressed, float(ndtr(-guard.distance)))
    # A flat g says nothing of what lies between the calls, so only their number bounds Pf.
    if guard.is_open or not np.ptp(g):
        upper = max(upper, min(3 / len(g), 1.0))
    interval = 0.0, upper
    return replace(
        assessment, pf=0.0, interval=interval, attainable=interval, guard=guard, barren=True
    )


def guarded(assessment: Posterior, belief: Belief, guard: Guard | None) -> Posterior:
    """With this guard, and a wider interval while calls, checks or probes are still to come."""
    untried = 3.0 ** max(CHECKS - belief.checks, 0)
    unexplored = 1.0 if guard is None else max(guard.unexplored, 0.25) * guard.is_open
    pf, (lower, upper) = assessment.pf, assessment.interval
    if half_width(pf, assessment.attainable) > assessment.state.goal.tolerance:
        lower, upper = doubled(pf, assessment.interval)
    return replace(
        assessment,
        interval=(lower / untried, min(upper * untried * (1 + unexplored), 1.0)),
        measures={**assessment.measures, "unexplored": guard.unexplored if guard else 1.0},
        guard=guard,
    )
