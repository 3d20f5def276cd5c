"""Changes of the output under which a process may be simpler than y itself.

Capacities, stresses and deflections are close to products of powers, so their logarithms are close
to linear in the logarithms of the inputs. A margin is such a product less a limit, and the limit
may be a constant or a multiple of one input. `Logarithm` finds the limit and takes the logarithm.
"""

from dataclasses import dataclass

import numpy as np

from surrogates._arrays import Array

GAPS = -7.0, 4.0
"""Bounds on the log of the gap from the data to the pole, over the data's range."""


@dataclass(frozen=True)
class Identity:
    """No change. In every warp, `offsets` are the (n, d) inputs of which one may be the limit."""

    def forward(self, y: Array, offsets: Array) -> Array:
        return y

    def inverse(self, latent: Array, offsets: Array) -> Array:
        return latent


@dataclass(frozen=True)
class Squash(Identity):
    """Linear within `width` of `level`, and logarithmic beyond, which tames cliffs far from it."""

    level: float
    width: float

    def forward(self, y: Array, offsets: Array) -> Array:
        return np.arcsinh((y - self.level) / self.width)

    def inverse(self, latent: Array, offsets: Array) -> Array:
        return np.sinh(np.clip(latent, -40, 40)) * self.width + self.level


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

    def gap(self, y: Array, offsets: Array) -> float:
        """The inverse of `beside`, or a small gap if new data have passed the pole."""
        rest = self.side * (y - self.limit(offsets))
        return float(np.clip(np.log(rest.min() / np.ptp(rest)), *GAPS)) if rest.min() > 0 else -3.0

    def limit(self, offsets: Array) -> Array | float:
        return self.pole + (0.0 if self.column is None else self.slope * offsets[:, self.column])

    def forward(self, y: Array, offsets: Array) -> Array:
        return self.side * np.log(np.maximum(self.side * (y - self.limit(offsets)), 1e-30))

    def inverse(self, latent: Array, offsets: Array) -> Array:
        return self.limit(offsets) + self.side * np.exp(np.minimum(self.side * latent, 40))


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
