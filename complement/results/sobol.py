"""Sobol indices of g for independent inputs, by sampling its surrogate."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from complement.arrays import Array
from complement.modelling.base import Activation

_MOST_ERROR = 0.05  # The surrogate's squared error, over the variance of g.
_PREDICTIONS = 40_000


def sobol_indices(
    activation: Activation, dimension: int, rng: np.random.Generator
) -> tuple[Array, Array] | None:
    """First-order and total indices, or None if the surrogate is not accurate enough for them.

    Each input in turn is swapped between two samples. The product of the two changes in g gives
    the first-order index, and their squares the total one, so a small index has a small error.
    Calls gather near g = 0, so the surrogate's standard deviation elsewhere must be small too.
    """
    surrogate, residuals = activation.surrogate, activation.loo_residuals
    uniform = qmc.Sobol(2 * dimension, rng=rng).random(4096)
    first, second = np.hsplit(ndtri(np.clip(uniform, 1e-12, 1 - 1e-12)), 2)
    values = surrogate.mean(first)
    variance, doubt = values.var(), surrogate.predict(first[:256])[1]
    errors = [float(np.mean(error**2)) if len(error) else np.inf for error in (residuals, doubt)]
    is_flat = np.ptp(values) < 1e-9 * abs(values[0])
    if is_flat or not all(error < _MOST_ERROR * variance < np.inf for error in errors):
        return None

    size = 2 ** int(np.clip(np.log2(_PREDICTIONS / (2 * dimension)), 5, 12))
    pairs = np.vstack([first[:size], second[:size]])
    base, changes = surrogate.mean(pairs), np.empty((dimension, 2 * size))
    for column in range(dimension):
        swapped = pairs.copy()
        swapped[:, column] = np.roll(pairs[:, column], size)
        changes[column] = surrogate.mean(swapped) - base
    total = np.minimum(np.mean(changes**2, axis=1) / (2 * variance), 1.0)
    alone = -np.mean(changes[:, :size] * changes[:, size:], axis=1) / (2 * variance)
    return np.clip(alone, 0, total), total
