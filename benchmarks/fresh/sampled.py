"""A limit, and the probability that it is reached, for a demand that no quadrature can handle.

It shares no code with the estimators that it is used to judge. Subset simulation finds the limit
and the regions beyond it; importance sampling about those regions then gives an unbiased
probability.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp, softmax

from complement.arrays import Array

Demand = Callable[[Array], Array]
"""From points in standard normal space, (n, d), to n values."""

_PARTICLES, _KEPT, _MOVES = 2000, 0.25, 3
_CENTRES = 24
_BATCH, _MOST_BATCHES = 4096, 64
_COV = 0.01
_WIDE_SHARE = 0.2
"""Of the samples, drawn from a wider normal in case the particles have missed a region."""


def limit_and_pf(rng: Generator, demand: Demand, d: int, pf: float) -> tuple[float, float, float]:
    """A limit that is reached with about `pf`; its true probability; and the CoV of that."""
    limit, U = _climb(rng, demand, d, pf)
    centres, shares = _fit(U, np.ones(len(U)), U[rng.choice(len(U), _CENTRES, replace=False)])
    for _ in range(2):
        U, weights = _sample(rng, centres, shares)
        beyond = demand(U) >= limit
        centres, shares = _fit(U[beyond], np.sqrt(weights[beyond]), centres)
    terms = np.empty(0)
    for batch in range(_MOST_BATCHES):
        U, weights = _sample(rng, centres, shares)
        terms = np.append(terms, weights * (demand(U) >= limit))
        cov = terms.std() / terms.mean() / np.sqrt(len(terms))
        if batch >= 3 and cov < _COV:
            break
    return limit, float(terms.mean()), float(cov)


def _climb(rng: Generator, demand: Demand, d: int, pf: float) -> tuple[float, Array]:
    """The level that about `pf` of the points exceed, to four digits, and points beyond it."""
    U, step = rng.standard_normal((_PARTICLES, d)), 0.8
    values, levels = demand(U), int(np.ceil(np.log(pf) / np.log(_KEPT)))
    for _ in range(levels):
        level = np.quantile(values, 1 - pf ** (1 / levels))
        kept = np.resize(np.flatnonzero(values >= level), _PARTICLES)
        U, values = U[kept], values[kept]
        for _ in range(_MOVES):
            moved = np.sqrt(1 - step**2) * U + step * rng.standard_normal(U.shape)
            taken = (found := demand(moved)) >= level
            U[taken], values[taken] = moved[taken], found[taken]
            step = min(step * np.exp(taken.mean() - 0.4), 1)
    return float(f"{level:.4g}"), U


def _fit(U: Array, weights: Array, centres: Array) -> tuple[Array, Array]:
    """The centres and shares of a mixture of unit normals, by expectation and maximisation."""
    shares = np.full(len(centres), 1 / len(centres))
    for _ in range(8):
        belongs = weights[:, None] * softmax(_log_ratios(U, centres, shares), axis=1) + 1e-300
        masses = belongs.sum(axis=0)
        centres, shares = belongs.T @ U / masses[:, None], masses / masses.sum()
    return centres, 0.8 * shares + 0.2 / len(shares)


def _sample(rng: Generator, centres: Array, shares: Array) -> tuple[Array, Array]:
    """Points, and the standard normal density over that which they were drawn from."""
    d = centres.shape[1]
    U, is_wide = rng.standard_normal((_BATCH, d)), rng.random((_BATCH, 1)) < _WIDE_SHARE
    wider = np.sqrt(1 + shares @ (centres**2).sum(axis=1) / d)
    U = np.where(is_wide, wider * U, U + centres[rng.choice(len(shares), _BATCH, p=shares)])
    wide = np.log(_WIDE_SHARE / wider**d) + (1 - wider**-2) * (U**2).sum(axis=1) / 2
    near = logsumexp(_log_ratios(U, centres, (1 - _WIDE_SHARE) * shares), axis=1)
    return U, np.exp(-np.logaddexp(wide, near))


def _log_ratios(U: Array, centres: Array, shares: Array) -> Array:
    return U @ centres.T - (centres**2).sum(axis=1) / 2 + np.log(shares)
