"""Pf and its interval, which covers the model's error, the choice of model, and sampling."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from complement.arrays import Array
from complement.assessment import Assessment
from complement.estimators.population import Population
from complement.methods.auto.belief import Belief
from complement.methods.auto.guard import Guard
from complement.methods.auto.policy import CHECKS
from complement.methods.auto.posterior import Doubt, posterior, thinned
from complement.methods.auto.proposal import Proposal, follow
from complement.modelling.base import Activation
from complement.state import State

NEGLIGIBLE = 1e-16
"""A Pf that is not worth finding."""
_FARTHEST = 6.5  # A region beyond this distance holds 4e-11, and is not looked for.
_SAMPLING = 1 / 8  # The final coefficient of variation of sampling, over the tolerance.
_MOST_DRAWS = 2e7


@dataclass(frozen=True)
class Posterior(Assessment):
    """An assessment, with what `auto` needs to go on from it.

    Attributes
    ----------
    attainable : The interval as it would be with the final sampling error, and all checks made.
    guard : None until the interval is nearly narrow enough for a missed region to be the risk.
    """

    attainable: tuple[float, float] = field(kw_only=True)
    doubt: Doubt = field(kw_only=True)
    suspicious: bool = field(kw_only=True)
    guard: Guard | None = field(kw_only=True)
    proposal: Proposal = field(kw_only=True)


class PosteriorAssessor:
    """Takes the median of Pf's posterior as the estimate."""

    def assess(self, state: State, activation: Activation) -> Assessment:
        d, memory = state.space.dimension, state.memory.get("assessment", {})
        proposal = Proposal.from_rows(memory.get("proposal", []), d)
        return _assess(state, activation, proposal, 2000 + 20 * d, final=False)

    def refine(self, assessment: Assessment) -> Assessment:
        assert isinstance(assessment, Posterior)
        size = 4 * assessment.population.drawn
        return _assess(
            assessment.state, assessment.activation, assessment.proposal, size, final=True
        )


def half_width(pf: float, interval: tuple[float, float]) -> float:
    """Relative to Pf. It is capped, so that it can be stored when Pf is zero."""
    return min((interval[1] - interval[0]) / (2 * pf), 1e9) if pf > 0 else 1e9


def side_of_target(state: State, interval: tuple[float, float]) -> str | None:
    """Whether the target is "met" or "missed", if there is one and the interval settles it."""
    if state.goal.target_beta is None:
        return None
    target = ndtr(-state.goal.target_beta)
    return "met" if interval[1] < target else "missed" if interval[0] > target else None


def _assess(
    state: State, activation: Activation, proposal: Proposal, size: int, final: bool
) -> Posterior:
    belief, rng, calls = activation.surrogate, state.rng(f"population {size}"), state.calls
    assert isinstance(belief, Belief)
    # At the end every failed call is a lead. Before, only the new ones are.
    seen = 0 if final else state.memory.get("assessment", {}).get("seen", 0)
    failed = calls.points[seen:][calls.g[seen:] <= 0]
    failed = failed[np.argsort(np.linalg.norm(failed, axis=1))]
    population, scores, proposal = follow(belief.scores, proposal, failed[:8], size, rng)
    draws, doubt = posterior(belief, population, scores, rng)
    lower, pf, upper = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()

    tolerance, failing = state.goal.tolerance, scores <= 0
    own = half_width(pf, (lower, upper))
    if own < 2 * tolerance or final or side_of_target(state, (lower, upper)):
        for rival in belief.alternatives():
            theirs = rival.mean(population.points) <= 0
            if not lower <= (other := population.probability(theirs)) <= upper:
                lower, upper = min(lower, other), max(upper, other)
                if own < tolerance / 2 and (disputed := theirs != failing).any():
                    doubt = _dispute(rival, population, disputed, rng)

    cov, planned = min(population.cov(ndtr(-scores)), 1.0), _SAMPLING * tolerance
    if final and (counted := population.probability(failing)) > 0.2 * pf:
        precise, precision = _counted(belief, proposal, planned, rng)
        if precise > 0:
            pf, lower, upper = (min(p * precise / counted, 1.0) for p in (pf, lower, upper))
            cov = planned = precision
    if final:  # One call can narrow an interval by luck, so the one before it is heard too.
        before = min(state.memory.get("stopping", {}).get("width", 0.0), 0.9 * tolerance)
        lower, upper = (
            min(lower, pf * (1 - 0.8 * before)),
            max(upper, min(pf * (1 + 0.8 * before), 1)),
        )
    attainable = _widened(pf, (lower, upper), planned)
    suspects = _suspects(belief, population, scores, pf, rng) if own < 2 * tolerance else None
    guard = _guard(state, belief, pf, attainable)
    return Posterior(
        state,
        activation,
        population,
        belief.mean(population.points),
        pf,
        _with_caution(_widened(pf, (lower, upper), cov), belief, guard),
        measures={
            "half_width": half_width(pf, attainable),
            "inflation": max(opinion.inflation for opinion in belief.opinions),
            **({"unexplored": guard.unexplored} if guard else {}),
        },
        memory={"proposal": proposal.rows().round(3).tolist(), "seen": len(calls)},
        attainable=attainable,
        doubt=suspects or doubt,
        suspicious=suspects is not None,
        guard=guard,
        proposal=proposal,
    )


_STRESS = 4.0
_SUS = 0.5


def _suspects(
    belief: Belief, population: Population, scores: Array, pf: float, rng: np.random.Generator
) -> Doubt | None:
    """Where Pf would grow by half if the model's errors were several times what it thinks."""
    chances = ndtr(-scores / _STRESS)
    if population.probability(chances) < (1 + _SUS) * pf:
        return None
    masses = population.weights * chances * (scores > 1) + 1e-300
    rows, counts = thinned(masses, rng)
    return Doubt.among(belief, population.points[rows], masses[rows] * counts)


def _dispute(
    rival: Belief, population: Population, disputed: np.ndarray, rng: np.random.Generator
) -> Doubt:
    """When the active model is sure and a rival disagrees, the next call settles it."""
    rows, counts = thinned(population.weights * disputed + 1e-300, rng)
    return Doubt.among(rival, population.points[rows], population.weights[rows] * counts + 1e-300)


def _counted(
    belief: Belief, proposal: Proposal, wanted: float, rng: np.random.Generator
) -> tuple[float, float]:
    """The probability that the mean fails, and its coefficient of variation, block by block."""
    size = 10_000
    blocks, sums = 0, np.zeros((2, 2))  # Of the weights and their squares, safe then failing.
    while True:
        points, log_weights, _ = proposal.draw(size, rng)
        weights, failing = np.exp(log_weights), belief.mean(points) <= 0
        sums += np.array([~failing, failing]) @ np.column_stack([weights, weights**2])
        blocks += 1
        # Where failure is common, the safe part is the smaller and has the smaller error.
        common = sums[1, 0] > sums[0, 0] and sums[1, 0] > 0.5 * blocks
        total, squares = sums[int(not common)]
        error = np.sqrt(max(squares - total**2 / (blocks * len(points)), 0.0)) / blocks
        pf = 1 - total / blocks if common else total / blocks
        if (blocks > 1 and error <= wanted * pf) or blocks * size >= _MOST_DRAWS * wanted_share(
            wanted
        ):
            return float(pf), float(error / pf) if pf > 0 else 1.0


def wanted_share(wanted: float) -> float:
    return min(1.0, 0.1 * (0.00625 / wanted) ** 2)


def _widened(pf: float, interval: tuple[float, float], cov: float) -> tuple[float, float]:
    """The interval with sampling error added, in quadrature and on a logarithmic scale."""
    lower, upper = min(interval[0], pf), max(interval[1], pf)
    if pf <= 0:
        return 0.0, upper
    down, up = np.hypot(np.log([pf / max(lower, 1e-30 * pf), upper / pf]), 2.5 * cov)
    return float(pf * np.exp(-down)) if lower > 0 else 0.0, float(min(pf * np.exp(up), 1.0))


def _guard(state: State, belief: Belief, pf: float, interval: tuple[float, float]) -> Guard | None:
    """The search for a region big enough to change the answer, once it is time for one."""
    goal, side = state.goal, side_of_target(state, interval)
    matters = 2 * goal.tolerance * pf
    if side == "met" and goal.target_beta is not None:
        matters = max(matters, ndtr(-goal.target_beta) - interval[1])
    close = side == "met" or half_width(pf, interval) < 2 * goal.tolerance
    if interval[1] < NEGLIGIBLE:
        # With no failure in sight, look near before far.
        for distance in (2.0, 3.5, 5.0):
            if len((guard := Guard.at(distance, belief, state)).probes(1)):
                return guard
    elif not close or side == "missed" or belief.checks < CHECKS - 1:
        return None
    return Guard.at(float(np.clip(-ndtri(min(matters, 0.5)), 1.0, _FARTHEST)), belief, state)


def _with_caution(
    interval: tuple[float, float], belief: Belief, guard: Guard | None
) -> tuple[float, float]:
    """The interval that is reported, which is wider while checks or probes are still to come."""
    lower, upper = interval
    if upper < NEGLIGIBLE and guard is not None:
        done = not len(guard.probes(1))
        return 0.0, float(ndtr(-guard.distance)) if done else 1.0
    untried = 3.0 ** max(CHECKS - belief.checks, 0)
    unexplored = 1.0 if guard is None else guard.unexplored * len(guard.probes(1))
    return lower / untried, min(upper * untried * (1 + unexplored), 1.0)
