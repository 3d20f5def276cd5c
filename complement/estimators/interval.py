"""Arithmetic on an estimate of Pf and its interval."""

import numpy as np
from scipy.special import ndtr, ndtri

Interval = tuple[float, float]

SAMPLING_ERRORS = 2.5
"""Standard errors in half an interval: more than 95 %, as the error is itself estimated."""


def beta_of(pf: float) -> float:
    """The reliability index. Adding zero keeps a minus sign off that of a Pf of one half."""
    return float(-ndtri(pf)) + 0.0


def half_width(pf: float, interval: Interval) -> float:
    """Relative to Pf. It is capped, so that it can be stored when Pf is zero."""
    return min((interval[1] - interval[0]) / (2 * pf), 1e9) if pf > 0 else 1e9


def stretched(pf: float, interval: Interval, factor: float) -> Interval:
    """So many times as wide, on a logarithmic scale."""
    if pf <= 0:
        return interval
    low, high = (pf * min(end / pf, 1e50) ** factor for end in interval)
    return low, min(high, 1.0)


def side_of_target(target_beta: float | None, pf: float, interval: Interval) -> str | None:
    """Whether the target is "met" or "missed", if twice the interval settles it.

    An interval that has not closed has had few tests.
    """
    if target_beta is None:
        return None
    target, interval = ndtr(-target_beta), stretched(pf, interval, 2)
    return "met" if interval[1] < target else "missed" if interval[0] > target else None


def holding(interval: Interval, *values: float) -> Interval:
    """The least interval that holds this one and these probabilities."""
    return min(interval[0], *values), min(max(interval[1], *values), 1.0)


def with_sampling_error(pf: float, interval: Interval, cov: float) -> Interval:
    """The interval with that error added, in quadrature and on a logarithmic scale."""
    lower, upper = holding(interval, pf)
    if pf <= 0:
        return 0.0, upper
    ratios = [1 / max(lower / pf, 1e-30), min(upper / pf, 1e300)]
    down, up = np.hypot(np.log(ratios), SAMPLING_ERRORS * cov)
    return float(pf * np.exp(-down)) if lower > 0 else 0.0, float(min(pf * np.exp(up), 1.0))
