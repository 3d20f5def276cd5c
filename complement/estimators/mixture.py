"""The density that importance sampling draws from."""

from dataclasses import dataclass

import numpy as np

from complement.arrays import Array
from complement.estimators.modes import Modes

_WIDE_SHARE = 0.15


@dataclass(frozen=True)
class Mixture:
    """Round normal densities, with `centres` (k, d), `scales` and `shares` that add up to one."""

    centres: Array
    scales: Array
    shares: Array

    @classmethod
    def around(cls, modes: Modes, radius: float) -> "Mixture":
        """Each mode with its own scale and with scale one, which keeps the weights in bounds.

        One wide density reaches `radius` in every direction, for regions that no mode covers.
        """
        count, dimension = modes.centres.shape
        shares = 0.8 * modes.shares / modes.shares.sum() + 0.2 / count
        shares *= (1 - _WIDE_SHARE) / 2
        return cls(
            np.vstack([modes.centres, modes.centres, np.zeros(dimension)]),
            np.r_[modes.scales, np.ones(count), _wide_scale(radius, dimension)],
            np.r_[shares, shares, _WIDE_SHARE],
        )

    @classmethod
    def wide(cls, radius: float, dimension: int) -> "Mixture":
        """The wide density alone."""
        return cls(np.zeros((1, dimension)), np.array([_wide_scale(radius, dimension)]), np.ones(1))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points, and at each the standard normal density over this one."""
        dimension = self.centres.shape[1]
        parts = rng.choice(len(self.shares), count, p=self.shares)
        points = rng.standard_normal((count, dimension))
        points *= self.scales[parts, None]
        points += self.centres[parts]

        squares = np.einsum("ij,ij->i", points, points)
        ratio = np.zeros(count)
        for centre, scale, share in zip(self.centres, self.scales, self.shares, strict=True):
            distances = (squares - 2 * (points @ centre) + centre @ centre) / scale**2
            exponent = (squares - distances) / 2 - dimension * np.log(scale)
            ratio += share * np.exp(np.minimum(exponent, 600))
        return points, 1 / ratio


def _wide_scale(radius: float, dimension: int) -> float:
    """The deviation that best hits a half-space at this distance, in an unknown direction."""
    return float(np.sqrt(1 + radius**2 / max(dimension, 1)))
