"""Probabilities held as standard normal scores, so that neither tail loses its digits."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from complement.arrays import Array


def by_tail(
    z: Array, lower: Callable[..., Array], upper: Callable[..., Array], *more: Any
) -> Array:
    """`lower(z)` below the median and `upper(-z)` above it, so that no digits go in 1 - p.

    Any `more` are handed on: numbers, or arrays with a member for each z.
    """
    x, below = np.empty_like(z), z < 0
    for side, function, sign in (below, lower, 1), (~below, upper, -1):
        if side.any():
            x[side] = function(sign * z[side], *(m[side] if np.size(m) > 1 else m for m in more))
    return x


def from_tails(below: Array, above: Array) -> Array:
    """The z that has these probabilities on its two sides, from the smaller of them."""
    return np.copysign(ndtri(np.minimum(below, above)), below - above)


def from_logs(log_below: Array, log_above: Array) -> Array:
    """The same, from their logarithms."""
    return np.copysign(ndtri_exp(np.minimum(log_below, log_above)), log_below - log_above)


def between(a: Any, b: Any, z: Any) -> Array:
    """The t from a to b that cuts their probability as z does the whole."""
    below, above = log_ndtr(z), log_ndtr(-z)
    return from_logs(
        np.logaddexp(log_ndtr(a) + above, log_ndtr(b) + below),
        np.logaddexp(log_ndtr(-a) + above, log_ndtr(-b) + below),
    )


def log_between(a: Any, b: Any) -> Array:
    """log(Phi(b) - Phi(a)), for a <= b."""
    mirror = np.add(a, b) > 0
    low = log_ndtr(np.where(mirror, np.negative(b), a))
    high = log_ndtr(np.where(mirror, np.negative(a), b))
    return np.where(low < high, high + np.log(-np.expm1(low - high)), -np.inf)
