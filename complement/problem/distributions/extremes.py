"""The laws of maxima, minima and excesses, and their special cases."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special
from scipy.special import log_ndtr, ndtr, ndtri_exp

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions.family import POSITIVE
from complement.problem.distributions.parametric import Distribution
from complement.problem.distributions.roots import solve

_GUMBEL_STD = math.pi / math.sqrt(6)


class Gumbel(Distribution):
    """The law of maxima: `Gumbel(mean=, std= or cov=)`, or `(location=, scale=)`."""

    family, _native, _place, _sign, _slow = "gumbel", ("location", "scale"), "location", 1, True
    aliases: tuple[str, ...] = (
        "gumbel-max", "ev1", "type 1 largest", "gumbel-r", "gumbel-right", "gumbel-largest",
        "gumbel-maxima", "ev-i", "ev1-max", "extreme value i", "extreme value 1",
        "extreme value type i", "extreme value type 1", "type i largest",
    )  # fmt: skip

    def _solve(self, mean: Any, std: Any) -> tuple[Any, ...]:
        scale = std * math.sqrt(6) / math.pi
        return mean - self._sign * np.euler_gamma * scale, scale

    def _set(self, *native: Any) -> tuple[Any, Any]:
        self.location, self.scale = native
        return self.location + self._sign * np.euler_gamma * self.scale, self.scale * _GUMBEL_STD

    def _quantile(self, z: Array) -> Array:
        return self.location - self._sign * self.scale * np.log(-log_ndtr(self._sign * z))

    def _score(self, x: Array) -> Array:
        return self._sign * ndtri_exp(-np.exp(self._sign * (self.location - x) / self.scale))


class GumbelMin(Gumbel):
    """The law of minima: `GumbelMin(mean=, std= or cov=)`, or `(location=, scale=)`."""

    family, _sign = "gumbel-min", -1
    aliases = (
        "type 1 smallest", "gumbel-l", "gumbel-left", "gumbel-smallest", "gumbel-minima",
        "ev1-min", "type i smallest",
    )  # fmt: skip


class Weibull(Distribution):
    """The law of minima from 0: `Weibull(mean=, std= or cov=)`, or `(shape=, scale=)`."""

    family, _place, _range, _sign, _slow = "weibull", "scale", POSITIVE, 1, True
    aliases: tuple[str, ...] = ("weibull-min", "weibull2", "weibull2p")
    _native: tuple[str, ...] = ("shape", "scale")

    def _solve(self, mean: Any, std: Any) -> tuple[Any, ...]:
        cov = std / mean
        start = np.log1p(cov / _GUMBEL_STD) if self._sign > 0 else cov / (_GUMBEL_STD + 2 * cov)
        r = np.exp(solve(lambda t: np.log(self._cov(np.exp(t)) / cov), np.log(start), -0.01))
        return 1 / r, mean / special.gamma(1 + self._sign * r)

    def _set(self, *native: Any) -> tuple[Any, Any] | None:
        self.shape, self.scale = native
        mean = self.scale * special.gamma(1 + self._sign / self.shape)
        has_moments = self._sign > 0 or np.all(self.shape > 2)
        return (mean, mean * self._cov(1 / self.shape)) if has_moments else None

    def _cov(self, inverse_shape: Any) -> Any:
        r = self._sign * inverse_shape
        # For small r the series, as the two logarithms would cancel.
        series = abs(r) * np.sqrt(_GUMBEL_STD**2 - 2 * special.zeta(3) * r)
        exact = np.sqrt(np.expm1(special.gammaln(1 + 2 * r) - 2 * special.gammaln(1 + r)))
        return np.where(abs(r) < 1e-4, series, np.where(r > -0.5, exact, np.nan))

    def _quantile(self, z: Array) -> Array:
        return self.scale * (-log_ndtr(-self._sign * z)) ** (self._sign / self.shape)

    def _score(self, x: Array) -> Array:
        return -self._sign * ndtri_exp(-((x / self.scale) ** (self._sign * self.shape)))


class Frechet(Weibull):
    """The heavy-tailed law of maxima: `Frechet(mean=, std= or cov=)`, or `(shape=, scale=)`."""

    family, _sign = "frechet", -1
    aliases = ("ev2", "type 2 largest", "fr\u00e9chet", "ev-ii", "type ii largest")


class Exponential(Weibull):
    """`Exponential(mean=)`, or `(rate=)`."""

    family, aliases = "exponential", ("exp", "expon")
    _native, _by_moments, _place = ("rate",), ("mean",), None  # type: ignore[assignment]

    def _solve(self, mean: Any, std: Any) -> tuple[Any, ...]:
        return (1 / mean,)

    def _set(self, *native: Any) -> tuple[Any, Any]:
        self.shape, self.scale = 1.0, 1 / native[0]
        return self.scale, self.scale


class Rayleigh(Weibull):
    """`Rayleigh(mean=)`, or `(scale=)`, which is its mode."""

    family, aliases = "rayleigh", ()
    _native, _by_moments, _place = ("scale",), ("mean",), None  # type: ignore[assignment]

    def _solve(self, mean: Any, std: Any) -> tuple[Any, ...]:
        return (mean / math.sqrt(math.pi / 2),)

    def _set(self, *native: Any) -> tuple[Any, Any] | None:
        return super()._set(2.0, math.sqrt(2) * native[0])


class GEV(Distribution):
    """The generalised law of maxima: `GEV(location=, scale=, shape=)`.

    A shape above 0 is the heavy tail, and one below 0 a bounded one. SciPy's sign is the opposite.
    """

    family, _native, _by_moments, _slow = "gev", ("location", "scale", "shape"), (), True
    aliases: tuple[str, ...] = ("generalized extreme value", "generalised extreme value")
    _place: str | None = "location"
    _signed = ("location", "shape")

    def _solve(self, mean: Any, std: Any) -> tuple[Any, ...]:
        return mean - np.euler_gamma * std / _GUMBEL_STD, std / _GUMBEL_STD, 0.0

    def _set(self, *native: Any) -> None:
        self.location, self.scale, self.shape = native
        end = self.location - self.scale / self.shape
        self._range = np.where(self.shape > 0, end, -np.inf), np.where(self.shape < 0, end, np.inf)

    def _quantile(self, z: Array) -> Array:
        return self.location + self.scale * special.boxcox(-1 / log_ndtr(z), self.shape)

    def _score(self, x: Array) -> Array:
        period = special.inv_boxcox((x - self.location) / self.scale, self.shape)
        return np.where(np.isnan(period), -self.shape * np.inf, ndtri_exp(-1 / period))


class Pareto(GEV):
    """The generalised law of excesses over `location`: `Pareto(location=, scale=, shape=)`."""

    family, _place = "pareto", "scale"
    aliases = ("gpd", "generalized pareto", "generalised pareto", "genpareto")

    def first_guess(self, data: Array, held: Mapping[str, Any]) -> dict[str, Any]:
        if "location" not in held:
            raise InputError("to fit pareto, give its location: the threshold that the data exceed")
        return {"scale": data.mean() - held["location"], "shape": 0.0}

    def _set(self, *native: Any) -> None:
        super()._set(*native)
        self._range = self.location, self._range[1]

    def _quantile(self, z: Array) -> Array:
        return self.location + self.scale * special.boxcox1p(ndtr(z) / ndtr(-z), self.shape)

    def _score(self, x: Array) -> Array:
        odds = special.inv_boxcox1p((x - self.location) / self.scale, self.shape)
        return np.where(np.isnan(odds), np.inf, -ndtri_exp(-np.log1p(odds)))
