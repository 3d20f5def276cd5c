"""What may be done to a distribution: `shift`, `lower` and `upper`, `occurs` and `maximum_of`.

Each takes a law and is one. Their parameters are numbers, or arrays with a member for each point.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from complement.arrays import Array
from complement.problem.distributions.marginal import REACH
from complement.problem.distributions.tails import between, from_logs, log_between

Map = Callable[[Array], Array]


class Law(Protocol):
    def quantile(self, z: Array) -> Array:
        """The value below which lies the probability Phi(z)."""

    def score(self, x: Array) -> Array:
        """The z at which Phi(z) is the probability of x or less; infinite outside the support."""


@dataclass
class Shifted:
    """A family's own two maps, which hold from `lower` to `upper`, moved up by `shift`."""

    own_quantile: Map
    own_score: Map
    lower: Any
    upper: Any
    shift: Any

    def quantile(self, z: Array) -> Array:
        return self.own_quantile(z) + self.shift

    def score(self, x: Array) -> Array:
        x = x - self.shift
        z = self.own_score(x.clip(self.lower, self.upper))
        return np.where(x < self.lower, -np.inf, np.where(x > self.upper, np.inf, z))


class Truncated:
    """A variable held between two bounds, with its far tails intact.

    With t the standard normal variable behind the whole distribution, the bounds lie at
    t = a and t = b, and Phi(t) = Phi(a) Phi(-z) + Phi(b) Phi(z).
    """

    def __init__(self, whole: Law, a: Array, b: Array) -> None:
        self.whole, self.a, self.b = whole, a, b
        self.log_mass = log_between(a, b)

    def quantile(self, z: Array) -> Array:
        # A hair inside, as t = a itself gives a discrete law's value below the bound.
        return self.whole.quantile(between(self.a, self.b, z).clip(self.a + 1e-13, self.b))

    def score(self, x: Array) -> Array:
        t = self.whole.score(x).clip(self.a, self.b)
        return from_logs(
            log_between(self.a, t) - self.log_mass, log_between(t, self.b) - self.log_mass
        )


class Straightened:
    """A truncated continuous law. Right beside a bound t has no digits left, but there x is
    linear in the probability."""

    def __init__(self, cut: Truncated, lower: Any, upper: Any) -> None:
        self.cut, self.lower, self.upper, self.ends = cut, lower, upper, []
        step = 1e-7 * np.minimum(1.0, cut.b - cut.a)
        for sign, bound, t in (1, lower, cut.a), (-1, upper, cut.b):
            if np.isfinite(t).any():
                knee = np.where(np.isfinite(t), cut.whole.quantile(t + sign * step), np.nan)
                self.ends.append((sign, bound, knee - bound, log_ndtr(sign * cut.score(knee))))

    def quantile(self, z: Array) -> Array:
        x = self.cut.quantile(z)
        for sign, bound, width, log_p in self.ends:
            share = np.exp(log_ndtr(sign * z) - log_p)
            x = np.where(share < 1, bound + width * share, x)
        return x

    def score(self, x: Array) -> Array:
        x = x.clip(self.lower, self.upper)
        z = self.cut.score(x)
        for sign, bound, width, log_p in self.ends:
            share = abs((x - bound) / width)
            z = np.where(share < 1, sign * ndtri_exp(log_p + np.log(share)), z)
        return z


@dataclass
class Occasional:
    """A variable that occurs with this probability, and is zero otherwise."""

    present: Law
    probability: Any

    def quantile(self, z: Array) -> Array:
        x = np.zeros_like(z)
        for sign, pick in (1, np.minimum), (-1, np.maximum):  # the values below 0, and those above
            log_share = log_ndtr(sign * z) - np.log(self.probability)
            t = sign * ndtri_exp(np.minimum(log_share, 0.0)).clip(-REACH, REACH)
            x += np.where(log_share < 0, pick(self.present.quantile(t), 0.0), 0.0)
        return x

    def score(self, x: Array) -> Array:
        sign = np.where(x < 0, 1, -1)
        return sign * ndtri_exp(np.log(self.probability) + log_ndtr(sign * self.present.score(x)))


@dataclass
class Greatest:
    """The greatest of `count` independent values: F(x) to that power."""

    single: Law
    count: Any

    def quantile(self, z: Array) -> Array:
        return self.single.quantile(ndtri_exp(log_ndtr(z) / self.count).clip(-REACH, REACH))

    def score(self, x: Array) -> Array:
        return ndtri_exp(log_ndtr(self.single.score(x)) * self.count)
