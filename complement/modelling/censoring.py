"""Values that say only which side of a level g lies on, and what to fit in their place.

A solver may clamp its answer, return a fixed number once the structure has failed, or drop off a
cliff there. A smooth model of such values puts the limit state in the wrong place, and is slow to
learn better. So they are replaced by what the other calls suggest, given that they lie on
their own side.
"""

import numpy as np
from scipy.special import log_ndtr

from complement.arrays import Array
from complement.settings import Settings
from surrogates.gp import WarpedKriging

_SURE = 6.0  # Standard deviations. A bound so far off says nothing, or that the model is wrong.


def uncensored(points: Array, y: Array, settings: Settings) -> Array:
    """`y` (n,), with values on a plateau or beyond a cliff replaced. No sign changes."""
    failed, d = y <= 0, points.shape[1]
    floor, ceiling = _repeated(failed & (y == y.min())), _repeated(~failed & (y == y.max()))
    safe, depth = np.sort(y[~failed]), -y[failed].max(initial=-np.inf)
    central = abs(y[np.linalg.norm(points, axis=1).argmin()])
    is_cliff = len(safe) > d + 5 and settings.cliff_ratio * safe[3] < depth < np.inf
    is_cliff &= settings.cliff_height * central < depth
    censored = ceiling | (failed if is_cliff else floor)
    kept = y[~censored]
    if not censored.any() or len(kept) < d + 3 or not np.ptp(kept):
        # Zero itself is failure, but a model of a plateau at zero would not know which side it is.
        return np.where(floor & (y == 0), -settings.plateau_depth * y.max() or -1.0, y)

    model = WarpedKriging("matern").fit(points[~censored], kept)
    # A failure where the other calls promise ample safety is news, and is left as it came.
    rows = np.flatnonzero(censored & ~(failed & is_cliff & (model.predict(points) > depth)))
    if not len(rows):
        return y
    highest = -safe[1] if is_cliff else y.min() or -1e-3 * np.ptp(kept)
    bounds, sides = np.where(failed, highest, y)[rows], np.where(failed, -1.0, 1.0)[rows]
    (expected, stds), replaced = model.predict(points[rows], return_std=True), y.copy()
    covariance = model.correlation(points[rows]) * np.outer(sides * stds, sides * stds)
    replaced[rows] = bounds + sides * _given_positive(sides * (expected - bounds), covariance)
    return replaced


def _given_positive(means: Array, covariance: Array) -> Array:
    """The means of normal values, given that all are positive, by taking the worst bound first."""
    means, left = means.copy(), np.ones(len(means), bool)
    floor = 1e-6 * covariance.diagonal().max() + 1e-300  # Keeps rounding from growing.
    for _ in range(len(means)):
        stds = np.sqrt(np.maximum(covariance.diagonal(), 0) + floor)
        row = int(np.where(left, means / stds, np.inf).argmin())
        if (z := max(means[row] / stds[row], -_SURE)) >= _SURE:
            break
        hazard = np.exp(-z * z / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        moved, left[row] = covariance[row] / stds[row], False
        means += moved * hazard
        covariance = covariance - np.outer(moved, moved) * hazard * (z + hazard)
    return np.maximum(means, 0.0)


def _repeated(mask: np.ndarray) -> np.ndarray:
    return mask & (mask.sum() > 1)
