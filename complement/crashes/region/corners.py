"""Regions beyond two thresholds at once, which no smooth surface follows well."""

import numpy as np
from scipy.special import expit, logit

from complement.arrays import Array, Mask
from complement.crashes.region.evidence import CrashEvidence
from complement.crashes.region.hypotheses import Hypothesis, Regions
from complement.estimators.resampling import resample

_STEPS = np.append(0.0, np.geomspace(1e-3, 8, 60))
_MOST_PAIRS = 200
_USUAL = 1.0
"""The middle of the logistic prior on each threshold."""


def corners(evidence: CrashEvidence) -> list[Hypothesis]:
    """All the corners, on two inputs, that hold every crash, as one hypothesis; or none."""
    worked = _both_ways(evidence.scores(evidence.worked))
    tightest = _both_ways(evidence.scores(evidence.sites)).min(axis=0)
    beyond = (worked >= tightest).astype(float)
    pairs = np.argwhere(np.triu(beyond.T @ beyond == 0, 1))
    if not len(pairs):
        return []
    first, second = pairs[np.argsort(-tightest[pairs].min(axis=1))[:_MOST_PAIRS]].T

    # In each cell of the first threshold, the second must shut out the calls that it lets in.
    edges = tightest[first, None] - _STEPS
    let_in = worked[:, first, None] > (edges[:, 1:] + edges[:, :-1]) / 2
    least = expit(np.where(let_in, worked[:, second, None], -np.inf).max(axis=0) - _USUAL)
    most = expit(tightest[second] - _USUAL)
    masses = -np.diff(expit(edges - _USUAL)) * np.maximum(most[:, None] - least, 0) + 1e-300

    def draw(count: int, rng: np.random.Generator) -> Regions:
        pair, cell = np.divmod(
            rng.permutation(resample(masses.ravel(), count, rng)), masses.shape[1]
        )
        shares = rng.random((2, count))
        one = edges[pair, cell] + shares[0] * (edges[pair, cell + 1] - edges[pair, cell])
        other = logit(most[pair] + shares[1] * (least[pair, cell] - most[pair])) + _USUAL

        def contains(scores: Array, g: Array, mean: Array) -> Mask:
            sides = _both_ways(scores).T
            return (sides[first[pair]] > one[:, None]) & (sides[second[pair]] > other[:, None])

        return contains

    weight = np.log(masses.sum() / (len(tightest) * (len(tightest) - 1) / 2))
    return [Hypothesis(float(weight), np.ones(len(evidence.sites)), draw).times(0.5)]


def _both_ways(scores: Array) -> Array:
    return np.hstack([scores, -scores])
