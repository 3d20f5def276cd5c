"""One random variable, as an increasing function of a standard normal one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from complement.arrays import Array
from complement.problem.distributions.tails import between, log_between

REACH = 37.5
"""The tail probability underflows beyond this many standard deviations, so the maps stop here."""
HUGE, TINY = 1e300, 1e-300

NODES = np.arange(-14 * 32, 14 * 32 + 1) / 32
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
"""The trapezoid rule for a standard normal variable, which converges exponentially."""


class Marginal(ABC):
    """The distribution of one input.

    Attributes
    ----------
    mean, std : Those of the variable as it is used, after any truncation. If it has no variance,
        they hold the median and half the width of the central 68 %.
    support : Its least and greatest values, which may be infinite.
    atoms : The values that have more than zero probability, in order.
    is_discrete : Whether it takes no other values.
    unit, description : The user's words, which change nothing.
    characteristic : The value to which a partial factor refers, if one was given.
    fit : How it was fitted to data, if it was.
    """

    support: tuple[float, float]
    atoms: Array = np.empty(0)
    is_discrete = False
    unit = description = ""
    characteristic: float | None = None
    fit: Any = None
    _slow = True

    @abstractmethod
    def _from_normal(self, z: Array) -> Array: ...

    @abstractmethod
    def _to_normal(self, x: Array) -> Array:
        """The z at which Phi(z) is the probability of x or less."""

    @abstractmethod
    def describe(self) -> str:
        """The distribution in a few words, as it was given."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The distribution as strict JSON."""

    def fingerprint(self) -> str:
        """Words that change if the distribution does."""
        return self.describe()

    def from_normal(self, z: ArrayLike) -> Array:
        """The quantile at probability Phi(z): finite, and on a bound only if that is an atom."""
        z = np.asarray(z, dtype=float)
        x = self._table(z.ravel()) if self._slow else self._exact(z.ravel())
        return x.reshape(z.shape)[()]

    def to_normal(self, x: ArrayLike) -> Array:
        """The inverse of `from_normal`. A value outside the support counts as on its edge.

        An atom gives the z that halves its probability. For a discrete variable, any other value
        counts as the nearest atom.
        """
        x = np.asarray(x, dtype=float)
        inside = x.ravel().clip(*self._inside)
        if self.is_discrete and len(self.atoms):
            inside = self.atoms[np.searchsorted((self.atoms[1:] + self.atoms[:-1]) / 2, inside)]
        with np.errstate(all="ignore"):
            z = between(*self._step(inside), 0.0) if self.has_atoms else self._to_normal(inside)
        return z.clip(-REACH, REACH).reshape(x.shape)[()]

    def given(self, X: Array) -> "Marginal":
        """Its distribution at the points X (n, d), if that depends on other inputs."""
        return self

    def mass(self, x: Array) -> Array:
        """The probability of exactly x."""
        with np.errstate(all="ignore"):
            return np.exp(log_between(*self._step(x)))

    def rates(self, x: Array) -> tuple[Array, Array]:
        """How the quantiles now at x move with the mean, and with the standard deviation."""
        return np.ones_like(x), (x - self.mean) / self.std

    @property
    def has_atoms(self) -> bool:
        return self.is_discrete or len(self.atoms) > 0

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def std(self) -> float:
        return self._moments[1]

    @cached_property
    def has_variance(self) -> bool:
        """Whether the terms of its variance die out in the tails."""
        x = self._exact(NODES)
        terms = np.sqrt(WEIGHTS) * abs(x - np.median(x))
        return self.is_discrete or bool(max(terms[0], terms[-1]) < 1e-2 * terms.max())

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if not self.has_variance:
            low, median, high = self._exact(np.array([-1.0, 0.0, 1.0]))
            return float(median), float(high - low) / 2 or float(np.ptp(self._exact(NODES / 3)))
        x, weights = self._with_atoms() if self.has_atoms else (self._exact(NODES), WEIGHTS)
        mean = float(weights @ x)
        return mean, float(np.hypot.reduce(np.sqrt(weights) * (x - mean)))

    def _with_atoms(self) -> tuple[Array, Array]:
        """Values and their weights: each atom, and the usual rule in each gap between them."""
        with np.errstate(all="ignore"):
            low, high = self._step(self.atoms)
            x, weights = [self.atoms], [self.mass(self.atoms)]
            gaps = zip([-np.inf, *high], [*low, np.inf], strict=True)
            for a, b in () if self.is_discrete else gaps:
                x.append(self._exact(between(a, b, NODES)))
                weights.append(WEIGHTS * np.exp(log_between(a, b)))
        return np.concatenate(x), np.concatenate(weights)

    def _step(self, x: Array) -> tuple[Array, Array]:
        """The range of z that gives x, which is one point unless x is an atom."""
        return self._to_normal(self._before(x)), self._to_normal(x)

    def _before(self, x: Array) -> Array:
        """Just below x, and above any lower atom."""
        return np.nextafter(x, -np.inf)

    def _exact(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            x = self._from_normal(z.clip(-REACH, REACH))
        return x.clip(*self._inside, out=x)

    @cached_property
    def _inside(self) -> tuple[Any, Any]:
        lower: Any
        upper: Any
        lower, upper = self.support
        if not self.has_atoms:
            lower, upper = (
                np.where(lower == 0, TINY, np.nextafter(lower, upper))[()],
                np.where(upper == 0, -TINY, np.nextafter(upper, lower))[()],
            )
        return np.maximum(lower, -HUGE), np.minimum(upper, HUGE)

    @cached_property
    def _table(self) -> "_Table":
        return _Table(self._exact, self._inside)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_table"}

    def __repr__(self) -> str:
        return self.describe()


class _Table:
    """Piecewise cubics through a slow quantile function, on an even grid of z.

    Each piece is checked at its middle, where its error is largest. A piece that is off by more
    than `TOLERANCE` standard deviations, as at a kink, leaves its points to the exact function;
    so does all that lies beyond the grid.
    """

    EDGE, PER_UNIT, TOLERANCE = 8, 256, 1e-8

    def __init__(self, exact: Callable[[Array], Array], inside: tuple[float, float]) -> None:
        self.exact, self.inside = exact, inside
        self.half = self.EDGE * self.PER_UNIT
        knots = np.arange(-self.half - 1, self.half + 2)
        x = exact(knots / self.PER_UNIT)
        before, start, after = x[:-3] - x[1:-2], x[1:-2], x[3:] - x[1:-2]
        rise = x[2:-1] - start
        square = (before + rise) / 2
        cube = (after - before) / 6 - rise / 2
        pieces = np.array([cube, square, rise - square - cube, start])
        error = np.polyval(pieces, 0.5) - exact((knots[1:-2] + 0.5) / self.PER_UNIT)
        allowed = self.TOLERANCE * self.PER_UNIT * rise + 2 * np.spacing(abs(start))
        pieces[:, ~(abs(error) <= allowed)] = np.nan
        self.pieces = np.pad(pieces, [(0, 0), (1, 1)], constant_values=np.nan)

    def __call__(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            t = z * self.PER_UNIT
            whole = np.floor(t)
            t -= whole
            whole += self.half + 1
            piece = whole.astype(np.intp)
            x = self.pieces[0].take(piece, mode="clip")
            for coefficients in self.pieces[1:]:
                x *= t
                x += coefficients.take(piece, mode="clip")
        if (left := np.isnan(x)).any():
            x[left] = self.exact(z[left])
        return x.clip(*self.inside, out=x)
