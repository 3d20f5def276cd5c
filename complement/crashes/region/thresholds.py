"""Regions beyond a threshold on one quantity: g itself, or one input. The posterior is exact."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, ndtr

from complement.arrays import Array
from complement.crashes.region.evidence import CrashEvidence
from complement.crashes.region.hypotheses import Hypothesis, Regions
from complement.estimators.resampling import resample

_STEPS = np.append(0.0, np.geomspace(1e-4, 12, 160))
"""The cells in which a threshold may lie, beyond the furthest call that worked."""

Quantity = Callable[[Array, Array, Array], Array]


def thresholds(evidence: CrashEvidence) -> list[Hypothesis]:
    """Their priors add up to one. Those that would hold no crash are left out."""
    return [
        _on_g(evidence, -1).times(0.45),
        _on_g(evidence, 1).times(0.05),
        *(hypothesis.times(0.5) for hypothesis in _on_inputs(evidence)),
    ]


def _on_g(evidence: CrashEvidence, sign: int) -> Hypothesis:
    """Solvers tend to crash where the structure fails, so thresholds near zero are likelier."""
    scale = sign * (np.median(np.abs(evidence.g)) or 1.0)
    edges = (evidence.g / scale).max() + _STEPS
    prior = np.diff(np.arcsinh(edges / 0.02)) / (2 * np.arcsinh(5 / 0.02))
    doubt = 1.5 * evidence.std / abs(scale) + 1e-6
    holds = ndtr((evidence.mean / scale - _middles(edges)) / doubt)
    return _beyond(lambda scores, g, mean: g * np.float32(1 / scale), edges, prior, holds, evidence)


def _on_inputs(evidence: CrashEvidence) -> list[Hypothesis]:
    worked, sites = evidence.scores(evidence.worked), evidence.scores(evidence.sites)
    hypotheses = []
    for side, share in (np.positive, 0.4), (np.negative, 0.4), (np.abs, 0.2):
        furthest = side(worked).max(axis=0)
        for column in np.flatnonzero((side(sites) > furthest).any(axis=0)).tolist():
            edges = furthest[column] + _STEPS
            prior = np.diff(expit(edges - 2.5)) * share / worked.shape[1]
            holds = (side(sites[:, column]) > _middles(edges)).astype(float)
            hypotheses.append(_beyond(_input(side, column), edges, prior, holds, evidence))
    return hypotheses


def _input(side: Callable[[Array], Array], column: int) -> Quantity:
    return lambda scores, g, mean: side(scores[:, column])


def _middles(edges: Array) -> Array:
    return (edges[1:, None] + edges[:-1, None]) / 2


def _beyond(
    quantity: Quantity, edges: Array, prior: Array, holds: Array, evidence: CrashEvidence
) -> Hypothesis:
    """`holds` is the chance that a threshold in each cell takes in each site, (cells, sites)."""
    likelihoods = holds + (1 - holds) * evidence.by_chance
    weights = np.log(prior + 1e-300) + np.log(likelihoods).sum(axis=1)
    total = np.logaddexp.reduce(weights)
    shares = np.exp(weights - total)

    def draw(count: int, rng: np.random.Generator) -> Regions:
        cells = rng.permutation(resample(shares, count, rng))
        limits = rng.uniform(edges[cells], edges[cells + 1]).astype(np.float32)[:, None]
        return lambda scores, g, mean: quantity(scores, g, mean) > limits

    return Hypothesis(float(total), shares @ (holds / likelihoods), draw)
