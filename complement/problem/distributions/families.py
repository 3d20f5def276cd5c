"""The distributions that a problem file can name."""

import math
from typing import Any

import numpy as np
from scipy import special
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions.marginal import by_tail
from complement.problem.distributions.parametric import Distribution

_POSITIVE = (0.0, math.inf)
_NEARLY_NORMAL = 1e5
"""Above this shape SciPy's incomplete gamma function drifts in the lower tail."""


class Normal(Distribution):
    """`Normal(mean=, std= or cov=)`. `lower` and `upper` truncate; `count` makes a vector."""

    family = "normal"

    def __init__(self, mean: Any = None, std: Any = None, **parameters: Any) -> None:
        super().__init__(mean=mean, std=std, **parameters)

    def _set(self, *native: float) -> tuple[float, float]:
        self.location, self.scale = native
        return self.location, self.scale

    def _quantile(self, z: Array) -> Array:
        return z * self.scale + self.location

    def _score(self, x: Array) -> Array:
        return (x - self.location) / self.scale


class Lognormal(Distribution):
    """`Lognormal(mean=, std= or cov=)`, or `(log_mean=, log_std=)` of its natural logarithm."""

    family, _native, _range = "lognormal", ("log_mean", "log_std"), _POSITIVE

    def _solve(self, mean: float, std: float) -> tuple[float, ...]:
        variance = math.log1p((std / mean) ** 2)
        return math.log(mean) - variance / 2, math.sqrt(variance)

    def _set(self, *native: float) -> tuple[float, float]:
        self.log_mean, self.log_std = native
        mean = math.exp(self.log_mean + self.log_std**2 / 2)
        return mean, mean * math.sqrt(math.expm1(self.log_std**2))

    def _quantile(self, z: Array) -> Array:
        return np.exp(z * self.log_std + self.log_mean)

    def _score(self, x: Array) -> Array:
        return (np.log(x) - self.log_mean) / self.log_std


class Gumbel(Distribution):
    """The law of maxima: `Gumbel(mean=, std= or cov=)`, or `(location=, scale=)`."""

    family, _native, _sign, _slow = "gumbel", ("location", "scale"), 1, True

    def _solve(self, mean: float, std: float) -> tuple[float, ...]:
        scale = std * math.sqrt(6) / math.pi
        return mean - self._sign * np.euler_gamma * scale, scale

    def _set(self, *native: float) -> tuple[float, float]:
        self.location, self.scale = native
        mean = self.location + self._sign * np.euler_gamma * self.scale
        return mean, self.scale * math.pi / math.sqrt(6)

    def _quantile(self, z: Array) -> Array:
        return self.location - self._sign * self.scale * np.log(-log_ndtr(self._sign * z))

    def _score(self, x: Array) -> Array:
        return self._sign * ndtri_exp(-np.exp(self._sign * (self.location - x) / self.scale))


class GumbelMin(Gumbel):
    """The law of minima: `GumbelMin(mean=, std= or cov=)`, or `(location=, scale=)`."""

    family, _sign = "gumbel-min", -1


class Weibull(Distribution):
    """The two-parameter law of minima: `Weibull(mean=, std= or cov=)`, or `(shape=, scale=)`."""

    family, _native, _range, _slow = "weibull", ("shape", "scale"), _POSITIVE, True

    def _solve(self, mean: float, std: float) -> tuple[float, ...]:
        low, high = 1e-20, 50.0  # 1 / shape, with which the cov rises
        if not self._cov(low) < std / mean < self._cov(high):
            raise OverflowError
        for _ in range(64):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self._cov(middle) < std / mean else (low, middle)
        return 1 / low, mean / math.gamma(1 + low)

    def _set(self, *native: float) -> tuple[float, float]:
        self.shape, self.scale = native
        mean = self.scale * math.gamma(1 + 1 / self.shape)
        return mean, mean * self._cov(1 / self.shape)

    @staticmethod
    def _cov(r: float) -> float:
        if r < 1e-4:  # the series, where the two logarithms would cancel
            return r * math.sqrt(math.pi**2 / 6 - 2 * special.zeta(3) * r)
        return math.sqrt(math.expm1(math.lgamma(1 + 2 * r) - 2 * math.lgamma(1 + r)))

    def _quantile(self, z: Array) -> Array:
        return self.scale * (-log_ndtr(-z)) ** (1 / self.shape)

    def _score(self, x: Array) -> Array:
        return -ndtri_exp(-((x / self.scale) ** self.shape))


class Exponential(Weibull):
    """`Exponential(mean=)`, or `(rate=)`."""

    family, _native, _by_moments = "exponential", ("rate",), ("mean",)  # type: ignore[assignment]

    def _solve(self, mean: float, std: float) -> tuple[float, ...]:
        return (1 / mean,)

    def _set(self, *native: float) -> tuple[float, float]:
        self.shape, self.scale = 1.0, 1 / native[0]
        return self.scale, self.scale


class Gamma(Distribution):
    """`Gamma(mean=, std= or cov=)`, or `(shape=, scale=)`."""

    family, _native, _range, _slow = "gamma", ("shape", "scale"), _POSITIVE, True

    def _solve(self, mean: float, std: float) -> tuple[float, ...]:
        return (mean / std) ** 2, std * (std / mean)

    def _set(self, *native: float) -> tuple[float, float]:
        self.shape, self.scale = native
        return self.shape * self.scale, math.sqrt(self.shape) * self.scale

    def _quantile(self, z: Array) -> Array:
        if self.shape > _NEARLY_NORMAL:
            return self.scale * (self.shape + math.sqrt(self.shape) * (z + self._skew(z)))
        return self.scale * by_tail(
            z,
            lambda z: special.gammaincinv(self.shape, ndtr(z)),
            lambda z: special.gammainccinv(self.shape, ndtr(z)),
        )

    def _score(self, x: Array) -> Array:
        y = x / self.scale
        if self.shape <= _NEARLY_NORMAL:
            return from_tails(special.gammainc(self.shape, y), special.gammaincc(self.shape, y))
        z = standardised = ((y - self.shape) / math.sqrt(self.shape)).clip(-50, 50)
        for _ in range(15):
            z = standardised - self._skew(z)
        return z

    def _skew(self, z: Array) -> Array:
        """The Cornish-Fisher series: how far a standardised quantile lies above z."""
        r = self.shape**-0.5
        return r * (
            (z**2 - 1) / 3 + r * (z**3 - 7 * z) / 36 - r**2 * (3 * z**4 + 7 * z**2 - 16) / 810
        )


class _Bounded(Distribution):
    """A family in which `lower` and `upper` are parameters, and must be given."""

    def _fit(self) -> None:
        if not {"lower", "upper"} <= set(self.parameters):
            raise InputError(f"{self.family} needs a finite lower and upper")
        self._range = self.lower, self.upper = self.parameters["lower"], self.parameters["upper"]
        self.width = self.upper - self.lower
        super()._fit()


class Uniform(_Bounded):
    """`Uniform(lower=, upper=)`."""

    family, _by_moments = "uniform", ()

    def __init__(self, lower: Any = None, upper: Any = None, **parameters: Any) -> None:
        super().__init__(lower=lower, upper=upper, **parameters)

    def _set(self, *native: float) -> tuple[float, float]:
        return (self.lower + self.upper) / 2, self.width / math.sqrt(12)

    def _quantile(self, z: Array) -> Array:
        gap = ndtr(-abs(z)) * self.width
        return np.where(z < 0, self.lower + gap, self.upper - gap)

    def _score(self, x: Array) -> Array:
        return from_tails((x - self.lower) / self.width, (self.upper - x) / self.width)


class Beta(_Bounded):
    """`Beta(mean=, std= or cov=, lower=, upper=)`, or `(alpha=, beta=, lower=, upper=)`."""

    family, _native, _slow = "beta", ("alpha", "beta"), True

    def _solve(self, mean: float, std: float) -> tuple[float, ...]:
        widest = math.sqrt((mean - self.lower) * (self.upper - mean))
        if std >= widest:
            raise InputError(f"with these bounds and mean, std must be below {widest:g}")
        total, share = (widest / std) ** 2 - 1, (mean - self.lower) / self.width
        return total * share, total * (1 - share)

    def _set(self, *native: float) -> tuple[float, float]:
        a, b = self.alpha, self.beta = native
        std = self.width * math.sqrt(a * b / (a + b + 1)) / (a + b)
        return self.lower + self.width * a / (a + b), std

    def _quantile(self, z: Array) -> Array:
        return by_tail(
            z,
            lambda z: self.lower + self.width * _beta_tail(self.alpha, self.beta, z),
            lambda z: self.upper - self.width * _beta_tail(self.beta, self.alpha, z),
        )

    def _score(self, x: Array) -> Array:
        return from_tails(
            special.betainc(self.alpha, self.beta, (x - self.lower) / self.width),
            special.betainc(self.beta, self.alpha, (self.upper - x) / self.width),
        )


def _beta_tail(a: float, b: float, z: Array) -> Array:
    """The lower quantiles. Near 0, where SciPy's search can fail, p = x^a / (a B(a, b))."""
    leading = np.exp((log_ndtr(z) + math.log(a) + special.betaln(a, b)) / a)
    found = special.betaincinv(a, b, ndtr(z))
    return np.where((leading * (1 + b) < 1e-15) | np.isnan(found), leading, found)


def from_tails(below: Array, above: Array) -> Array:
    """The z that has these probabilities on its two sides, from the smaller of them."""
    return np.copysign(ndtri(np.minimum(below, above)), below - above)
