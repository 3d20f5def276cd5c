"""Systematic resampling: a few points that stand for many weighted ones."""

import numpy as np

from complement.arrays import Array
from complement.estimators.population import Rows

_FLATTENING = 0.8  # A small step, so that weights are evened out no more than they must be.


def resample(masses: Array, count: int, rng: np.random.Generator | None = None) -> Rows:
    """Pick rows at even steps along the running sum of their masses.

    Each row is picked as often as its share says, rounded up or down, so the picks scatter far
    less than independent ones.

    Parameters
    ----------
    masses : (n,). Not negative, and of any positive sum.
    count : How many picks.
    rng : Places the first pick, which leaves no bias. With none, it is half a step in.

    Returns
    -------
    (count,) rows, in rising order and with repeats.
    """
    steps = np.cumsum(masses)
    marks = (np.arange(count) + (rng.random() if rng else 0.5)) * (steps[-1] / count)
    return np.minimum(np.searchsorted(steps, marks), len(masses) - 1)


def effective_size(weights: Array) -> float:
    """How many points of equal weight would give a mean as precise."""
    return float(1 / np.sum((weights / weights.sum()) ** 2)) if weights.any() else 0.0


def thinned(points: Array, weights: Array, most: int = 3000) -> tuple[Array, Array]:
    """At most `most` of the (n, d) points, with weights that add up to one."""
    if len(points) <= most:
        return points[weights > 0], weights[weights > 0] / weights.sum()
    rows, counts = np.unique(resample(weights, most), return_counts=True)
    return points[rows], counts / most


def evened(weights: Array, dimension: int) -> Array:
    """The weights, raised to a power that lets enough points count to place a mode."""
    while effective_size(weights) < min(len(weights) / 4, 10 + dimension):
        if np.array_equal(evener := (weights / weights.max()) ** _FLATTENING, weights):
            break
        weights = evener
    return weights
