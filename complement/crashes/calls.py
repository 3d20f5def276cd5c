"""Calls made for the sake of the crash region: beside a crash, inside, and at the edge."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from complement.arrays import Array, unit
from complement.crashes.bounds import CrashBounds
from complement.crashes.draws import RISKY
from complement.crashes.region import BESIDE, CrashEvidence, Hypothesis
from complement.estimators.resampling import resample
from complement.learning.batches import distance_to
from complement.learning.doubt import standardised

_SURE = 0.9
_MOST_REPEATS = 5
_CANDIDATES = 256
_ASTRIDE = 0.02  # Of the distance from the origin: about a sixth of the region's probability.
_FEWEST_CRASHES = 6
"""A plane may happen to cut off a few chance crashes, and no call would then go beyond it."""


def second_tries(
    evidence: CrashEvidence, region: Hypothesis, pending: Array, rng: np.random.Generator
) -> Array:
    """A point beside each crash that may have been chance. If it works, nothing was lost."""
    sites = evidence.sites[(region.inside < _SURE) & (evidence.repeats < _MOST_REPEATS)]
    sites = sites[cdist(sites, pending).min(axis=1, initial=np.inf) > BESIDE][::-1]
    # Outwards, so as not to step back over the edge of a true region.
    steps = unit(unit(sites) + 0.9 * unit(rng.standard_normal(sites.shape)))
    return sites + BESIDE * rng.uniform(0.5, 0.9, (len(sites), 1)) * steps


def tests_due(bounds: CrashBounds, region: Hypothesis) -> int:
    """How many more calls must crash in a region before it is counted as safe or as failed."""
    if not bounds.counts:
        return 0
    crashes = bounds.draws.evidence.repeats[region.inside > 0.5].sum()
    return max(_FEWEST_CRASHES - int(crashes), 0)


def inside(bounds: CrashBounds, count: int, rng: np.random.Generator) -> Array:
    """Up to `count` likely points of the region, where a call that works would refute it."""
    sample = bounds.sample
    masses = sample.population.weights * sample.chance**4
    if count <= 0 or not masses.any():
        return sample.population.points[:0]
    return sample.population.points[np.unique(resample(masses, count, rng))]


def at_the_edge(bounds: CrashBounds, count: int, pending: Array, rng: np.random.Generator) -> Array:
    """Up to `count` points, whose outcomes best tell the draws apart.

    A point is worth what its outcome explains of the region's effect on Pf, and of the outcomes
    at other doubtful points. The second is what teaches the region's shape.
    """
    draws, candidates = bounds.draws, _candidates(bounds, rng)
    taken = np.vstack([draws.own.state.calls.points, pending])
    # On a line, the edge can only be found by calls that are close together.
    candidates = candidates[
        distance_to(candidates, taken) > (BESIDE if taken.shape[1] > 1 else 1e-4)
    ]
    if not len(candidates) or not bounds.sample.chance.any():
        return candidates[:0]
    outcomes = draws.at(np.vstack([pending, candidates]))[1].T.astype(float)
    chances = outcomes.mean(axis=1)
    outcomes -= chances[:, None]
    effect = np.log(bounds.effect + bounds.allowed + 1e-300)
    effect -= effect.mean()
    # A call that works also tells of g, and lowers the upper bound.
    preference = (1 - chances) ** (1.0 if bounds.goal.on_crash == "unknown" else 0.25)

    chosen: list[int] = []
    for row in range(len(pending) + min(count, len(candidates))):
        best = row
        if row >= len(pending):
            variances = np.einsum("ij,ij->i", outcomes, outcomes) + 1
            gains = (
                (outcomes @ effect) ** 2,
                ((outcomes @ outcomes[-_CANDIDATES:].T) ** 2).sum(axis=1),
            )
            worth = sum(gain / variances / ((gain / variances).max() + 1e-300) for gain in gains)
            worth = worth * preference + 1e-9
            worth[[*range(len(pending)), *chosen]] = 0
            chosen.append(best := int(worth.argmax()))
        told = outcomes[best] / (np.linalg.norm(outcomes[best]) + 1e-9)
        outcomes -= np.outer(outcomes @ told, told)
    return candidates[np.array(chosen) - len(pending)]


def astride(edge: Array, made: int) -> Array:
    """Points of the edge, moved out and in by turns. On the edge itself no outcome refutes it."""
    return edge * (1 + _ASTRIDE * (-1.0) ** (made + np.arange(len(edge))))[:, None]


def clear_of_it(bounds: CrashBounds) -> tuple[Array, Array, Array]:
    """Points outside the region, with their rank and their doubt as calls for the sake of g."""
    sample = bounds.sample
    clear = sample.chance <= max(RISKY, np.quantile(sample.chance, 0.02))
    points, ratios = sample.population.points[clear], standardised(sample.mean, sample.std)[clear]
    density = np.exp(-np.sum(points**2, axis=1) / 2 / max(points.shape[1] / 4, 1))
    doubt = ndtr(-np.abs(ratios)) * density * sample.std[clear]
    return points, np.where(doubt > 0, -doubt, np.abs(sample.mean[clear])), doubt


def _candidates(bounds: CrashBounds, rng: np.random.Generator) -> Array:
    """Doubtful points: on the way out to the crashes, anywhere, and last by their probability."""
    sample, meaning = bounds.sample, bounds.goal.on_crash
    points, doubt = sample.population.points, sample.chance * (1 - sample.chance)
    counts = True if meaning == "unknown" else (sample.mean <= 0) == (meaning == "safe")
    masses = doubt * sample.population.weights * (counts + 0.01)
    likely = np.unique(resample(masses, _CANDIDATES, rng))
    others = np.setdiff1d(resample(doubt**2, _CANDIDATES // 2, rng), likely)
    sites = bounds.draws.evidence.sites[-3:]
    rays = np.multiply.outer(np.linspace(0.5, 0.95, 10), sites).reshape(-1, sites.shape[1])
    return np.vstack([rays, points[others], points[likely]])
