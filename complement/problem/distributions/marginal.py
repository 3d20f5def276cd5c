"""One random variable, as an increasing function of a standard normal one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from complement.arrays import Array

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
    mean, std : Those of the variable as it is used, after any truncation.
    support : Its least and greatest values, which may be infinite.
    """

    support: tuple[float, float]
    _slow = True

    @abstractmethod
    def _from_normal(self, z: Array) -> Array: ...

    @abstractmethod
    def _to_normal(self, x: Array) -> Array: ...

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
        """The quantile at probability Phi(z): always finite, and strictly inside the support."""
        z = np.asarray(z, dtype=float)
        x = self._table(z.ravel()) if self._slow else self._exact(z.ravel())
        return x.reshape(z.shape)[()]

    def to_normal(self, x: ArrayLike) -> Array:
        """The inverse of `from_normal`. A value outside the support counts as on its edge."""
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            z = self._to_normal(x.ravel().clip(*self._inside))
        return z.clip(-REACH, REACH).reshape(x.shape)[()]

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def std(self) -> float:
        return self._moments[1]

    @cached_property
    def _moments(self) -> tuple[float, float]:
        x = self._exact(NODES)
        mean = float(WEIGHTS @ x)
        return mean, float(np.hypot.reduce(np.sqrt(WEIGHTS) * (x - mean)))

    def _exact(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            x = self._from_normal(z.clip(-REACH, REACH))
        return x.clip(*self._inside, out=x)

    @cached_property
    def _inside(self) -> tuple[float, float]:
        lower, upper = self.support
        return (
            max(float(np.nextafter(lower, upper)), -HUGE) if lower else TINY,
            min(float(np.nextafter(upper, lower)), HUGE) if upper else -TINY,
        )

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


def by_tail(z: Array, lower: Callable[[Array], Array], upper: Callable[[Array], Array]) -> Array:
    """`lower(z)` below the median and `upper(-z)` above it, so that no digits go in 1 - p."""
    x, below = np.empty_like(z), z < 0
    if below.any():
        x[below] = lower(z[below])
    if not below.all():
        x[~below] = upper(-z[~below])
    return x
