"""Values that say only which side of a level g lies on, and what to fit in their place.

A solver may clamp its answer, return a fixed number once the structure has failed, or drop off a
cliff there. A smooth model of such values puts the limit state in the wrong place, and is slow to
learn better. So they are replaced by what the other calls suggest, kept on their own side.
"""

import numpy as np

from complement.arrays import Array
from surrogates._warped import WarpedKriging

_CLIFF = 3.0  # How many times nearer to zero four values of one side come than any of the other.


def uncensored(points: Array, y: Array) -> Array:
    """`y`, with values on a plateau or beyond a cliff replaced. No sign changes."""
    low, high = np.full(len(y), -np.inf), np.full(len(y), np.inf)
    censored = np.zeros(len(y), bool)
    for side, extreme, bound in ((y <= 0, y.min(), high), (y > 0, y.max(), low)):
        if (flat := side & (y == extreme)).sum() > 1:
            censored |= flat
            bound[flat] = extreme
        near, far = np.sort(abs(y[~side])), np.sort(abs(y[side]))
        if len(near) > points.shape[1] + 5 and len(far) and far[0] > _CLIFF * near[3]:
            censored |= side
            bound[side] = np.sign(extreme) * near[1]
    kept = y[~censored]
    if not censored.any() or len(kept) < points.shape[1] + 3 or not np.ptp(kept):
        # Zero itself is failure, but a model of a plateau at zero would not know which side it is.
        return np.where(censored & (y == 0), -0.2 * abs(y).max() or -1.0, y)
    model = WarpedKriging("matern").fit(points[~censored], kept)
    high[high == 0] = -1e-3 * np.ptp(kept)
    return np.where(censored, np.clip(model.predict(points), low, high), y)
