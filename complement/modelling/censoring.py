"""Values that say only which side of a level g lies on, and what to fit in their place.

A solver may clamp its answer, return a fixed number once the structure has failed, or drop off a
cliff there. A smooth model of such values puts the limit state in the wrong place, and is slow to
learn better. So they are replaced by what the other calls suggest, kept on their own side.
"""

import numpy as np

from complement.arrays import Array
from complement.settings import Settings
from surrogates.gp import WarpedKriging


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

    expected = WarpedKriging("matern").fit(points[~censored], kept).predict(points)
    highest = -safe[1] if is_cliff else y.min() or -1e-3 * np.ptp(kept)
    # A failure where the other calls promise ample safety is news, and is left as it came.
    is_news = is_cliff & (expected > depth)
    replaced = np.where(failed, np.minimum(expected, highest), np.maximum(expected, y))
    return np.where(censored & ~(failed & is_news), replaced, y)


def _repeated(mask: np.ndarray) -> np.ndarray:
    return mask & (mask.sum() > 1)
