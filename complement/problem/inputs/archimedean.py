"""The copulas of Gumbel, Clayton and Frank, which join two variables."""

import math
from abc import abstractmethod

import numpy as np
from scipy import special
from scipy.special import log_ndtr, ndtr, ndtri_exp

from complement.arrays import Array
from complement.problem.distributions.marginal import REACH
from complement.problem.distributions.roots import solve
from complement.problem.distributions.tails import from_logs, from_tails
from complement.problem.inputs.copulas import FARTHEST, Copula

_NEWTON_STEPS = 30


class _Archimedean(Copula):
    @abstractmethod
    def _second(self, first: Array, u: Array) -> Array:
        """The second score, given the first and an independent standard normal variable."""

    @abstractmethod
    def _given(self, first: Array, second: Array) -> Array:
        """The inverse of `_second`."""

    def forward(self, U: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array([U[0], self._second(*U.clip(-FARTHEST, FARTHEST)).clip(-REACH, REACH)])

    def inverse(self, Z: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array([Z[0], self._given(*Z.clip(-FARTHEST, FARTHEST)).clip(-REACH, REACH)])


class GumbelCopula(_Archimedean):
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


class ClaytonCopula(_Archimedean):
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


class FrankCopula(_Archimedean):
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
            return math.log(FrankCopula(math.exp(log_theta)).tau / abs(tau))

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


def _log_expm1(x: Array) -> Array:
    return x + np.log(-np.expm1(-x))
