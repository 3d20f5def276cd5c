"""The families of copulas, each as a map from independent normal variables to dependent scores.

The map is Rosenblatt's: the first variable stays, and each next one is drawn from its distribution
given those before. All is worked in normal scores and logarithms of probabilities, so that both
tails keep their digits.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special
from scipy.special import log_ndtr, ndtr, ndtri_exp

from complement.arrays import Array
from complement.problem.distributions.marginal import REACH, Marginal
from complement.problem.distributions.roots import solve
from complement.problem.distributions.tails import from_logs, from_tails

_FARTHEST = 20.0  # Standard deviations. Further out, products of two tails underflow.
_NEWTON_STEPS = 30


class Copula(ABC):
    """The dependence of two variables, with one `parameter`.

    Attributes
    ----------
    name : Its family in a problem file.
    tau : Kendall's rank correlation.
    tails : The lower and the upper tail dependence: the limit, far out, of the probability that
        one variable is beyond a fractile given that the other is.
    """

    name: str
    takes_negative = True
    tails = (0.0, 0.0)

    def __init__(self, parameter: Any, degrees: float | None = None) -> None:
        self.parameter, self.degrees = parameter, degrees

    @property
    @abstractmethod
    def tau(self) -> float: ...

    @staticmethod
    @abstractmethod
    def parameter_for(tau: float) -> float: ...

    @abstractmethod
    def forward(self, U: Array) -> Array:
        """Scores (k, n) from k independent standard normal variables. The first row stays."""

    @abstractmethod
    def inverse(self, Z: Array) -> Array: ...

    def describe(self) -> str:
        degrees = f", degrees={self.degrees:g}" if self.degrees else ""
        return f"{self.name}({self.parameter:.6g}{degrees})"

    @property
    def matrix(self) -> Array:
        """The correlations of the Gaussian copula that has the same tau."""
        r = math.sin(math.pi / 2 * self.tau)
        return np.array([[1.0, r], [r, 1.0]])


class _Archimedean(Copula):
    @abstractmethod
    def _second(self, first: Array, u: Array) -> Array:
        """The second score, given the first and an independent standard normal variable."""

    @abstractmethod
    def _given(self, first: Array, second: Array) -> Array:
        """The inverse of `_second`."""

    def forward(self, U: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array(
                [U[0], self._second(*U.clip(-_FARTHEST, _FARTHEST)).clip(-REACH, REACH)]
            )

    def inverse(self, Z: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array([Z[0], self._given(*Z.clip(-_FARTHEST, _FARTHEST)).clip(-REACH, REACH)])


class Gumbel(_Archimedean):
    """High values come together. With a and b minus the logarithms of the two probabilities,
    -log C = (a^theta + b^theta)^(1 / theta), which is written a e^t."""

    name, takes_negative = "gumbel", False

    @property
    def tau(self) -> float:
        return 1 - 1 / self.parameter

    @property
    def tails(self) -> tuple[float, float]:  # type: ignore[override]
        return 0.0, 2 - 2 ** (1 / self.parameter)

    @staticmethod
    def parameter_for(tau: float) -> float:
        return 1 / (1 - tau)

    def _second(self, first: Array, u: Array) -> Array:
        theta, a, c = self.parameter, -log_ndtr(first), -log_ndtr(u)
        # The equation of `_given` is convex in t, so Newton's method falls straight from above.
        t = np.minimum(np.log1p(c / a), c / (a + theta - 1))
        for _ in range(_NEWTON_STEPS):
            rise = a * np.expm1(t)
            t -= (step := (rise + (theta - 1) * t - c) / (rise + a + theta - 1))
            if not (step > 1e-9 * t).any():
                break
        return ndtri_exp(-a * np.exp(_log_expm1(theta * t) / theta))

    def _given(self, first: Array, second: Array) -> Array:
        theta, a, b = self.parameter, -log_ndtr(first), -log_ndtr(second)
        t = np.logaddexp(0, theta * np.log(b / a)) / theta
        return ndtri_exp(-a * np.expm1(t) - (theta - 1) * t)


class Clayton(_Archimedean):
    """Low values come together: C = (p^-theta + q^-theta - 1)^(-1 / theta)."""

    name, takes_negative = "clayton", False

    @property
    def tau(self) -> float:
        return self.parameter / (self.parameter + 2)

    @property
    def tails(self) -> tuple[float, float]:  # type: ignore[override]
        return 2 ** (-1 / self.parameter), 0.0

    @staticmethod
    def parameter_for(tau: float) -> float:
        return 2 * tau / (1 - tau)

    def _second(self, first: Array, u: Array) -> Array:
        theta = self.parameter
        excess = _log_expm1(-log_ndtr(u) * theta / (1 + theta)) - theta * log_ndtr(first)
        return ndtri_exp(-np.logaddexp(0, excess) / theta)

    def _given(self, first: Array, second: Array) -> Array:
        theta = self.parameter
        excess = _log_expm1(-theta * log_ndtr(second)) + theta * log_ndtr(first)
        return ndtri_exp(-np.logaddexp(0, excess) * (1 + theta) / theta)


class Frank(_Archimedean):
    """No tail dependence, and either sign. Given p, the odds of q or less are
    e^(theta (q - p)) (1 - e^(-theta q)) / (1 - e^(-theta (1 - q)))."""

    name = "frank"

    @property
    def tau(self) -> float:
        theta = abs(self.parameter)
        gap = -math.expm1(-theta)
        debye = (math.pi**2 / 6 + theta * math.log(gap) - special.spence(gap)) / theta
        size = theta / 9 - theta**3 / 900 if theta < 0.05 else 1 + 4 * (debye - 1) / theta
        return math.copysign(size, self.parameter)

    @staticmethod
    def parameter_for(tau: float) -> float:
        def error(log_theta: float) -> float:
            return math.log(Frank(math.exp(log_theta)).tau / abs(tau))

        start = math.log(9 * abs(tau) / (1 - tau**2))
        return math.copysign(math.exp(solve(error, start, 0.01)), tau)

    def _second(self, first: Array, u: Array) -> Array:
        theta, first = abs(self.parameter), first * np.sign(self.parameter)

        def below(first: Array, u: Array) -> Array:
            odds = log_ndtr(-u) - log_ndtr(u)
            ratio = math.log(-math.expm1(-theta)) - np.logaddexp(-theta, odds - theta * ndtr(first))
            return np.logaddexp(0, ratio) / theta

        return from_tails(below(first, u), below(-first, -u))  # It is the same turned about.

    def _given(self, first: Array, second: Array) -> Array:
        theta, first = abs(self.parameter), first * np.sign(self.parameter)
        odds = _log_expm1(theta * ndtr(second)) - theta * ndtr(first)
        odds -= np.log(-np.expm1(-theta * ndtr(-second)))
        return from_logs(special.log_expit(odds), special.log_expit(-odds))


class Gaussian(Copula):
    """No tail dependence. It may join more than two variables, by their `matrix`."""

    name = "gaussian"

    @property
    def tau(self) -> float:
        return 2 / math.pi * math.asin(self.parameter)

    @staticmethod
    def parameter_for(tau: float) -> float:
        return math.sin(math.pi / 2 * tau)

    @property
    def matrix(self) -> Array:
        r = self.parameter
        return r if np.ndim(r) else np.array([[1.0, r], [r, 1.0]])

    @cached_property
    def _factor(self) -> Array:
        return np.asarray(np.linalg.cholesky(self.matrix), float)

    def forward(self, U: Array) -> Array:
        return self._factor @ U

    def inverse(self, Z: Array) -> Array:
        from scipy.linalg import solve_triangular

        return solve_triangular(self._factor, Z, lower=True, check_finite=False)


class Student(Gaussian):
    """Extremes of both signs come together, the more so for few `degrees` of freedom.

    Given k uncorrelated Student variables y, the next is one with k more degrees, scaled by the
    root of (degrees + sum(y^2)) / (degrees + k).
    """

    name = "student"
    degrees: float

    @property
    def tails(self) -> tuple[float, float]:  # type: ignore[override]
        degrees, r = self.degrees + 1, self.parameter
        both = 2 * float(special.stdtr(degrees, -math.sqrt(degrees * (1 - r) / (1 + r))))
        return both, both

    def forward(self, U: Array) -> Array:
        Y, squares = np.empty_like(U), self.degrees
        for k, u in enumerate(U.clip(-_FARTHEST, _FARTHEST)):
            Y[k] = _student(self.degrees + k).from_normal(u) * np.sqrt(squares / (self.degrees + k))
            squares = squares + Y[k] ** 2
        return np.vstack([U[:1], _student(self.degrees).to_normal(super().forward(Y)[1:])])

    def inverse(self, Z: Array) -> Array:
        U, squares = Z.copy(), self.degrees
        for k, y in enumerate(super().inverse(_student(self.degrees).from_normal(Z))):
            scaled = y * np.sqrt((self.degrees + k) / squares)
            U[k], squares = (
                _student(self.degrees + k).to_normal(scaled) if k else Z[0],
                squares + y**2,
            )
        return U


COPULAS = {kind.name: kind for kind in (Gaussian, Student, Gumbel, Clayton, Frank)}


class _StudentLaw(Marginal):
    """Student's t, as a `Marginal` for the sake of its fast table of quantiles."""

    support = (-1e100, 1e100)

    def __init__(self, degrees: float) -> None:
        self.degrees = degrees

    def describe(self) -> str:
        return f"t({self.degrees:g})"

    def to_dict(self) -> dict[str, Any]:
        return {"distribution": "scipy:t", "df": self.degrees}

    def _from_normal(self, z: Array) -> Array:
        return np.copysign(special.stdtrit(self.degrees, ndtr(-abs(z).clip(max=_FARTHEST))), z)

    def _to_normal(self, x: Array) -> Array:
        return np.copysign(special.ndtri(special.stdtr(self.degrees, -abs(x))), x)


_student = lru_cache(maxsize=256)(_StudentLaw)


def _log_expm1(x: Array) -> Array:
    return x + np.log(-np.expm1(-x))
