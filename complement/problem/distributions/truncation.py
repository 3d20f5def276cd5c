"""A distribution cut off at one end or both, with its far tails intact."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from complement.arrays import Array
from complement.problem.distributions.marginal import by_tail

Map = Callable[[Array], Array]


class Truncation:
    """The maps to and from normal space of a variable held between two bounds.

    With t the standard normal variable behind the whole distribution, the bounds lie at
    t = a and t = b, and Phi(t) = Phi(a) Phi(-z) + Phi(b) Phi(z).
    """

    def __init__(self, quantile: Map, score: Map, bounds: Array, a: float, b: float) -> None:
        self.quantile, self.score, self.a, self.b = quantile, score, a, b
        self.log_mass = float(_log_between(a, b))
        # Right beside a bound t has no digits left, but there x is linear in the probability.
        self.ends = []
        step = 1e-7 * min(1.0, b - a)
        for sign, bound, t in (1, bounds[0], a), (-1, bounds[1], b):
            if np.isfinite(t):
                knee = quantile(np.array([t + sign * step]))
                log_p = log_ndtr(sign * self._score(knee))
                self.ends.append((sign, bound, knee[0] - bound, log_p[0]))

    def from_normal(self, z: Array) -> Array:
        below, above = log_ndtr(z), log_ndtr(-z)
        x = self.quantile(
            _from_logs(
                np.logaddexp(log_ndtr(self.a) + above, log_ndtr(self.b) + below),
                np.logaddexp(log_ndtr(-self.a) + above, log_ndtr(-self.b) + below),
            )
        )
        for sign, bound, width, log_p in self.ends:
            share = np.exp((below if sign > 0 else above) - log_p)
            x = np.where(share < 1, bound + width * share, x)
        return x

    def to_normal(self, x: Array) -> Array:
        z = self._score(x)
        for sign, bound, width, log_p in self.ends:
            share = abs((x - bound) / width)
            z = np.where(share < 1, sign * ndtri_exp(log_p + np.log(share)), z)
        return z

    def _score(self, x: Array) -> Array:
        t = self.score(x).clip(self.a, self.b)
        return _from_logs(
            _log_between(self.a, t) - self.log_mass, _log_between(t, self.b) - self.log_mass
        )


def _from_logs(log_below: Array, log_above: Array) -> Array:
    """The z that has these log probabilities on its two sides, from the smaller of them."""
    signed = np.where(log_below < log_above, log_below, -log_above)
    return by_tail(signed, ndtri_exp, lambda log_p: -ndtri_exp(log_p))


def _log_between(a: Array | float, b: Array | float) -> Array:
    """log(Phi(b) - Phi(a)), for a <= b."""
    mirror = np.add(a, b) > 0
    low = log_ndtr(np.where(mirror, np.negative(b), a))
    high = log_ndtr(np.where(mirror, np.negative(a), b))
    return np.where(low < high, high + np.log(-np.expm1(low - high)), -np.inf)
