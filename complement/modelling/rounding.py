"""Values of g that come in steps, as when a solver prints few digits.

They change sign up to half a step from where a smooth model of them is zero. Calls on the limit
state then all give one value, and confirm a model that is off by that much.
"""

import numpy as np

from complement.arrays import Array
from surrogates.gp import WarpedKriging

_LEAST, _NEAREST = 4, 8  # Distinct values: the fewest that show a step, and the most to go by.
_FINEST = 8  # The least gap between them may be so many steps.
_UNEVEN = 0.1  # Of a step: steps differ a little if g is not linear in what was rounded.
_INSIDE = 0.9  # Of half a step: how far a value may be moved.


def unrounded(points: Array, y: Array) -> Array:
    """`y` (n,), moved within their steps to what the other calls suggest. No sign changes."""
    if not (found := step_at_zero(y)):
        return y
    level, step = found
    residuals = WarpedKriging("matern").fit(points, y).loo_residuals_
    return y - level - np.clip(residuals, -_INSIDE * step / 2, _INSIDE * step / 2)


def step_at_zero(y: Array) -> tuple[float, float] | None:
    """The middle and the height of the step on which y changes sign, if values near it repeat."""
    values, counts = np.unique(y, return_counts=True)
    near = np.sort(np.argsort(abs(values))[:_NEAREST])
    counts[[0, -1]] = 1  # The outer ones may be plateaus.
    if len(values) < _LEAST or counts[near].max() < 2:
        return None
    gaps, nearest = np.diff(values[near]), values[abs(values).argmin()]
    steps = gaps.min() / np.arange(1, _FINEST + 1)
    multiples = gaps / steps[:, None]
    fits = (abs(multiples - multiples.round()) < _UNEVEN).all(axis=1)
    step = float(steps[fits.argmax()])
    if not fits.any() or abs(nearest) > (1 + _UNEVEN) * step:
        return None
    if nearest < -(1 - _UNEVEN) * step:  # Then zero is a step too, and counts as failure.
        return step / 2, step
    return float(nearest + (-step if nearest > 0 else step) / 2), step
