"""Continuous families that are not laws of extremes.

A new family is one class, as these are: `Family` says what it must give. That enters it in the
table from which the problem file, `distribution` and `check` take it. A test then asks for its
row in docs/inputs.md, and its name in the package.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special
from scipy.special import log_ndtr, ndtr

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions.family import POSITIVE
from complement.problem.distributions.parametric import Distribution
from complement.problem.distributions.tails import by_tail, from_tails

_NEARLY_NORMAL = 1e5
"""Above this shape SciPy's incomplete gamma function drifts in the lower tail."""


class Normal(Distribution):
    """`Normal(mean=, std= or cov=)`. `lower` and `upper` truncate; `count` makes a vector."""

    family, aliases = "normal", ("gaussian", "gauss", "norm", "n")

    def __init__(self, mean: Any = None, std: Any = None, **parameters: Any) -> None:
        super().__init__(mean=mean, std=std, **parameters)

    def _set(self, *native: Any) -> tuple[Any, Any]:
        self.location, self.scale = native
        return self.location, self.scale

    def _quantile(self, z: Array) -> Array:
        return z * self.scale + self.location

    def _score(self, x: Array) -> Array:
        return (x - self.location) / self.scale


class Lognormal(Distribution):
    """`Lognormal(mean=, std= or cov=)`, or `(log_mean=, log_std=)` of its natural logarithm."""

    family, aliases = "lognormal", ("lognorm", "ln", "logn")
    _native, _place, _range = ("log_mean", "log_std"), "log_mean", POSITIVE

    def _solve(self, mean: Any, std: Any) -> tuple[Any, ...]:
        variance = np.log1p((std / mean) ** 2)
        return np.log(mean) - variance / 2, np.sqrt(variance)

    def _set(self, *native: Any) -> tuple[Any, Any]:
        self.log_mean, self.log_std = native
        mean = np.exp(self.log_mean + self.log_std**2 / 2)
        return mean, mean * np.sqrt(np.expm1(self.log_std**2))

    def _quantile(self, z: Array) -> Array:
        return np.exp(z * self.log_std + self.log_mean)

    def _score(self, x: Array) -> Array:
        return (np.log(x) - self.log_mean) / self.log_std


class Gamma(Distribution):
    """`Gamma(mean=, std= or cov=)`, or `(shape=, scale=)`."""

    family, _native, _place, _range, _slow = "gamma", ("shape", "scale"), "scale", POSITIVE, True

    def _solve(self, mean: Any, std: Any) -> tuple[Any, ...]:
        return (mean / std) ** 2, std * (std / mean)

    def _set(self, *native: Any) -> tuple[Any, Any]:
        self.shape, self.scale = native
        return self.shape * self.scale, np.sqrt(self.shape) * self.scale

    def _quantile(self, z: Array) -> Array:
        y = by_tail(
            z,
            lambda z, shape: special.gammaincinv(shape, ndtr(z)),
            lambda z, shape: special.gammainccinv(shape, ndtr(z)),
            np.minimum(self.shape, _NEARLY_NORMAL),
        )
        series = self.shape + np.sqrt(self.shape) * (z + self._skew(z))
        return self.scale * np.where(self.shape > _NEARLY_NORMAL, series, y)

    def _score(self, x: Array) -> Array:
        y = x / self.scale
        exact = from_tails(special.gammainc(self.shape, y), special.gammaincc(self.shape, y))
        if np.all(self.shape <= _NEARLY_NORMAL):
            return exact
        z = standardised = ((y - self.shape) / np.sqrt(self.shape)).clip(-50, 50)
        for _ in range(15):
            z = standardised - self._skew(z)
        return np.where(self.shape > _NEARLY_NORMAL, z, exact)

    def _skew(self, z: Array) -> Array:
        """The Cornish-Fisher series: how far a standardised quantile lies above z."""
        r = self.shape**-0.5
        return r * (
            (z**2 - 1) / 3 + r * (z**3 - 7 * z) / 36 - r**2 * (3 * z**4 + 7 * z**2 - 16) / 810
        )


class _Bounded(Distribution):
    """A family in which `lower` and `upper` are parameters."""

    def _state(self, values: Mapping[str, Any]) -> tuple[Any, Any] | None:
        if {"lower", "upper"} <= set(values):
            self._span(values["lower"], values["upper"])
        elif "lower" not in self._native or not {"std", "cov"} & set(values):
            more = ", or else mean with std or cov" * (self.family == "uniform")
            raise InputError(f"{self.family} needs a finite lower and upper{more}")
        return super()._state(values)

    def first_guess(self, data: Array, held: Mapping[str, Any]) -> dict[str, Any]:
        if "lower" in self._native:
            raise InputError(
                f"{self.family} cannot be fitted, as data do not show where its bounds lie"
            )
        if not {"lower", "upper"} <= set(held):
            raise InputError(f"{self.family} needs a finite lower and upper")
        self._span(held["lower"], held["upper"])
        return super().first_guess(data, held)

    def _span(self, lower: Any, upper: Any) -> None:
        self._range = self.lower, self.upper = lower, upper
        self.width = upper - lower


class Uniform(_Bounded):
    """`Uniform(lower=, upper=)`, or `(mean=, std= or cov=)`."""

    family, aliases, _native = "uniform", ("rectangular", "unif", "u"), ("lower", "upper")

    def __init__(self, lower: Any = None, upper: Any = None, **parameters: Any) -> None:
        super().__init__(lower=lower, upper=upper, **parameters)

    def _solve(self, mean: Any, std: Any) -> tuple[Any, ...]:
        return mean - math.sqrt(3) * std, mean + math.sqrt(3) * std

    def _set(self, *native: Any) -> tuple[Any, Any]:
        self._span(*native)
        return (self.lower + self.upper) / 2, self.width / math.sqrt(12)

    def _quantile(self, z: Array) -> Array:
        gap = ndtr(-abs(z)) * self.width
        return np.where(z < 0, self.lower + gap, self.upper - gap)

    def _score(self, x: Array) -> Array:
        return from_tails((x - self.lower) / self.width, (self.upper - x) / self.width)


class Loguniform(_Bounded):
    """`Loguniform(lower=, upper=)`: its logarithm is uniform between those of the bounds."""

    family, aliases = "loguniform", ("reciprocal",)
    _native, _by_moments, _signed = ("lower", "upper"), (), ()

    def _set(self, *native: Any) -> None:
        self.log_width = np.log1p(self.width / self.lower)

    def _quantile(self, z: Array) -> Array:
        gap = ndtr(-abs(z)) * self.log_width
        return np.where(z < 0, self.lower * np.exp(gap), self.upper * np.exp(-gap))

    def _score(self, x: Array) -> Array:
        below, above = np.log1p((x - self.lower) / self.lower), np.log1p((self.upper - x) / x)
        return from_tails(below / self.log_width, above / self.log_width)


class Triangular(_Bounded):
    """`Triangular(lower=, mode=, upper=)`."""

    family, aliases = "triangular", ("triangle", "triang")
    _native, _by_moments = ("lower", "mode", "upper"), ()

    def _set(self, *native: Any) -> tuple[Any, Any]:
        lower, mode, upper = native
        if self._refuses((mode < lower) | (mode > upper)):
            raise InputError(f"mode must be from {lower:g} to {upper:g}, got {mode:g}")
        self.rise, self.fall = (mode - lower) / self.width, (upper - mode) / self.width
        return sum(native) / 3, self.width * np.sqrt((1 - self.rise * self.fall) / 18)

    def _quantile(self, z: Array) -> Array:
        p, near = ndtr(-abs(z)), np.where(z < 0, self.rise, self.fall)
        root = np.sqrt((1 - p) * (1 - near))
        gap = np.where(p < near, np.sqrt(p * near), (p + near - p * near) / (1 + root))
        return np.where(z < 0, self.lower + gap * self.width, self.upper - gap * self.width)

    def _score(self, x: Array) -> Array:
        def tail(gap: Array, near: Any) -> Array:
            return np.where(gap < near, gap**2 / near, (gap * (2 - gap) - near) / (1 - near))

        below = tail((x - self.lower) / self.width, self.rise)
        above = tail((self.upper - x) / self.width, self.fall)
        return from_tails(np.nan_to_num(below, nan=1.0), np.nan_to_num(above, nan=1.0))


class Beta(_Bounded):
    """`Beta(mean=, std= or cov=, lower=, upper=)`, or `(alpha=, beta=, lower=, upper=)`."""

    family, _native, _slow = "beta", ("alpha", "beta"), True

    def _limits(self) -> tuple[Any, Any]:
        return self.lower, self.upper

    def _solve(self, mean: Any, std: Any) -> tuple[Any, ...]:
        widest = np.sqrt((mean - self.lower) * (self.upper - mean))
        if self._refuses(std >= widest):
            raise InputError(f"with these bounds and mean, std must be below {widest:g}")
        total, share = (widest / std) ** 2 - 1, (mean - self.lower) / self.width
        return total * share, total * (1 - share)

    def _set(self, *native: Any) -> tuple[Any, Any]:
        a, b = self.alpha, self.beta = native
        std = self.width * np.sqrt(a * b / (a + b + 1)) / (a + b)
        return self.lower + self.width * a / (a + b), std

    def _quantile(self, z: Array) -> Array:
        gap = by_tail(z, _beta_tail, lambda z, a, b: _beta_tail(z, b, a), self.alpha, self.beta)
        return np.where(z < 0, self.lower + self.width * gap, self.upper - self.width * gap)

    def _score(self, x: Array) -> Array:
        return from_tails(
            special.betainc(self.alpha, self.beta, (x - self.lower) / self.width),
            special.betainc(self.beta, self.alpha, (self.upper - x) / self.width),
        )


def _beta_tail(z: Array, a: Any, b: Any) -> Array:
    """The lower quantiles. Near 0, where SciPy's search can fail, p = x^a / (a B(a, b))."""
    leading = np.exp((log_ndtr(z) + np.log(a) + special.betaln(a, b)) / a)
    found = special.betaincinv(a, b, ndtr(z))
    return np.where((leading * (1 + b) < 1e-15) | np.isnan(found), leading, found)
