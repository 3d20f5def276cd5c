"""Changes of the output under which a process may be simpler than y itself.

Capacities, stresses and deflections are close to products of powers, so their logarithms are close
to linear in the logarithms of the inputs. A margin is such a product less a limit, and the limit
may be a constant or a multiple of one input. `Logarithm` finds the limit and takes the logarithm.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from surrogates._arrays import Array
from surrogates.gp.process import Factor, constant

_GAPS = -7.0, 4.0
WARP_BOUNDS = np.array([_GAPS, (-1e3, 1e3)])
"""On the log of the gap from the data to the pole, over the data's range; and on the slope."""
_PASSED = -3.0  # The gap to search from when new data have passed the pole.
_LARGEST = 40  # The largest exponent, which keeps squares of predictions finite.
# The grid on which a first logarithm is chosen: gaps, and factors on the least-squares slope.
_FIRST_GAPS, _FIRST_SLOPES = np.linspace(-5, 3, 9), np.linspace(0.3, 1.7, 15)
_RIDGE = 1e-2  # Settles the slopes of a plane through too few points.
_FIRST_LIMITS = 5  # How many of the steepest inputs are tried as the limit.
_NONLINEAR = 1e-5  # The variance of curvature and of noise on that grid, over the linear term's.


@dataclass(frozen=True)
class Identity:
    """No change. In every warp, `offsets` are the (n, d) inputs of which one may be the limit."""

    def forward(self, y: Array, offsets: Array) -> Array:
        return y

    def inverse(self, latent: Array, offsets: Array) -> Array:
        return latent

    def stored(self, centre: float, scale: float) -> dict[str, Any] | None:
        """What a fit chose of it, if anything, in the units from which y was standardised."""
        return None


@dataclass(frozen=True)
class Squash(Identity):
    """Linear within `width` of `level`, and logarithmic beyond, which tames cliffs far from it."""

    level: float
    width: float

    def forward(self, y: Array, offsets: Array) -> Array:
        return np.arcsinh((y - self.level) / self.width)

    def inverse(self, latent: Array, offsets: Array) -> Array:
        return np.sinh(np.clip(latent, -_LARGEST, _LARGEST)) * self.width + self.level


@dataclass(frozen=True)
class Logarithm(Identity):
    """y = limit + side * exp(side * latent), where limit = pole + slope * offsets[:, column]."""

    side: int
    pole: float
    slope: float = 0.0
    column: int | None = None

    @classmethod
    def beside(
        cls, y: Array, offsets: Array, side: int, column: int | None, gap: float, slope: float = 0.0
    ) -> "Logarithm":
        """The warp whose pole lies exp(gap) ranges of the data beyond them."""
        rest = side * (y - cls(side, 0.0, slope, column).limit(offsets))
        return cls(side, float(side * (rest.min() - np.exp(gap) * np.ptp(rest))), slope, column)

    @classmethod
    def restored(cls, stored: Mapping[str, Any], centre: float, scale: float) -> "Logarithm":
        """The inverse of `stored`, for a y that may have been standardised otherwise."""
        warp = cls(**stored)
        return replace(warp, pole=(warp.pole - centre) / scale, slope=warp.slope / scale)

    def stored(self, centre: float, scale: float) -> dict[str, Any]:
        return asdict(replace(self, pole=self.pole * scale + centre, slope=self.slope * scale))

    def gap(self, y: Array, offsets: Array) -> float:
        """The inverse of `beside`, or a small gap if new data have passed the pole."""
        rest = self.side * (y - self.limit(offsets))
        if rest.min() <= 0:
            return _PASSED
        return float(np.clip(np.log(rest.min() / np.ptp(rest)), *_GAPS))

    def limit(self, offsets: Array) -> Array | float:
        return self.pole + (0.0 if self.column is None else self.slope * offsets[:, self.column])

    def forward(self, y: Array, offsets: Array) -> Array:
        return self.side * np.log(np.maximum(self.side * (y - self.limit(offsets)), 1e-30))

    def inverse(self, latent: Array, offsets: Array) -> Array:
        return self.limit(offsets) + self.side * np.exp(np.minimum(self.side * latent, _LARGEST))


def level_logarithm(values: Array, side: int, gap: Array | float) -> Array:
    """The logarithmic warp of each row, over the geometric mean of its slope.

    The Jacobian is then one, so the likelihoods of different warps can be compared directly.
    """
    values = side * values
    values = values - values.min(axis=-1, keepdims=True)
    span = values.max(axis=-1, keepdims=True) + 1e-300
    logs = np.log(values / span + np.exp(gap))
    mean = logs.sum(axis=-1, keepdims=True) / logs.shape[-1]
    return (logs - mean) * (side * np.exp(mean) * span)


def first_logarithm(points: Array, offsets: Array, y: Array, *, margin: bool) -> Logarithm:
    """The best of a grid of logarithms, under a process that is nearly linear in the points."""
    slopes, found = plane_slopes(offsets, y), []
    for column in np.argsort(-abs(slopes))[:_FIRST_LIMITS].tolist() if margin else [None]:
        used = points if column is None else np.delete(points, column, axis=1)
        linear = used @ used.T / used.shape[1]
        factor = Factor(linear + _NONLINEAR * (linear * linear + np.eye(len(y))), constant(y))
        tried = np.zeros(1) if column is None else slopes[column] * _FIRST_SLOPES
        rests = y - tried[:, None] * offsets[:, column or 0]
        for side in (-1, 1):
            white = level_logarithm(rests, side, _FIRST_GAPS[:, None, None]) @ factor.root.T
            misfit = (white * white).sum(axis=-1) + 1e-300
            gap, slope = np.unravel_index(misfit.argmin(), misfit.shape)
            cost = factor.freedom / 2 * np.log(misfit.min()) + factor.log_volume
            found.append((cost, side, column, float(_FIRST_GAPS[gap]), float(tried[slope])))
    return Logarithm.beside(y, offsets, *min(found)[1:])


def plane_slopes(points: Array, values: Array) -> Array:
    """(d,). Those of the least-squares plane."""
    centred = points - points.mean(axis=0)
    return np.linalg.solve(centred.T @ centred + _RIDGE * np.eye(points.shape[1]), values @ centred)
