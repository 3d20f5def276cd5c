"""A copula as a map from independent normal variables to dependent scores; the elliptical ones.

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
from scipy.special import ndtr

from complement.arrays import Array
from complement.problem.distributions.marginal import Marginal

FARTHEST = 20.0  # Standard deviations. Further out, products of two tails underflow.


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
        for k, u in enumerate(U.clip(-FARTHEST, FARTHEST)):
            Y[k] = _student(self.degrees + k).from_normal(u) * np.sqrt(squares / (self.degrees + k))
            squares = squares + Y[k] ** 2
        return np.vstack([U[:1], _student(self.degrees).to_normal(super().forward(Y)[1:])])

    def inverse(self, Z: Array) -> Array:
        U, squares = Z.copy(), self.degrees
        for k, y in enumerate(super().inverse(_student(self.degrees).from_normal(Z))):
            scaled = y * np.sqrt((self.degrees + k) / squares)
            U[k] = _student(self.degrees + k).to_normal(scaled) if k else Z[0]
            squares = squares + y**2
        return U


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
        return np.copysign(special.stdtrit(self.degrees, ndtr(-abs(z).clip(max=FARTHEST))), z)

    def _to_normal(self, x: Array) -> Array:
        return np.copysign(special.ndtri(special.stdtr(self.degrees, -abs(x))), x)


_student = lru_cache(maxsize=256)(_StudentLaw)
