"""Solving many equations in one unknown at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

_MOST_STEPS = 60
_EXACT, _CLOSE = 1e-14, 1e-7


def solve(error: Callable[[Any], Any], start: Any, step: Any) -> Any:
    """Where `error`, which is of order one, is zero; NaN where no such place is found.

    It is the secant method from `start` and `start + step`, member by member. A step that lands
    where `error` is not finite is halved, so a function may mark its own limits by NaN.
    """
    last, at_last = start, error(start)
    new, best, least = start + step, start, np.where(np.isfinite(at_last), abs(at_last), np.inf)
    for _ in range(_MOST_STEPS):
        at_new = error(new)
        best, least = np.where(abs(at_new) < least, new, best), np.fmin(abs(at_new), least)
        if np.all((least < _EXACT) | (at_new == at_last)):
            break
        lost = ~np.isfinite(at_new)
        ahead = np.where(at_new == at_last, new, new - at_new * (new - last) / (at_new - at_last))
        last, at_last = np.where(lost, last, new), np.where(lost, at_last, at_new)
        new = np.where(lost, (last + new) / 2, ahead)
    return np.where(least < _CLOSE, best, np.nan)[()]
