"""The density that importance sampling draws from: a mixture of isotropic normal densities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import ArrayLike

from complement.arrays import Array
from complement.estimators.resampling import resample

_WIDE_SHARE = 0.15  # Of the draws, for regions that no mode covers.
_EVEN_SHARE = 0.2  # Of the modes' draws, split evenly so that a small mode is sampled too.
_LARGEST_LOG = 600.0  # Below the overflow of exp. The weight of such a point is nil anyway.


@dataclass(frozen=True)
class Proposal:
    """A mixture of k isotropic normal densities in standard normal space.

    Attributes
    ----------
    centres : (k, d).
    stds : (k,). Each component's standard deviation, the same in every direction.
    shares : (k,). Relative: they need not add up to one.
    """

    centres: Array
    stds: Array
    shares: Array

    @classmethod
    def at(cls, centres: Array, std: ArrayLike = 1.0, share: ArrayLike = 1.0) -> "Proposal":
        """A component at each of the (k, d) `centres`."""
        return cls(centres, np.full(len(centres), std, float), np.full(len(centres), share, float))

    @classmethod
    def wide(cls, radius: float, dimension: int) -> "Proposal":
        """The density about the origin that best hits a half-space `radius` away, in any direction.

        With a radius of zero, it is that of the inputs.
        """
        return cls.at(np.zeros((1, dimension)), np.sqrt(1 + radius**2 / max(dimension, 1)))

    @classmethod
    def from_rows(cls, rows: ArrayLike, dimension: int) -> "Proposal":
        """The inverse of `rows`. No rows give a mixture with no component yet."""
        table = np.reshape(rows, (-1, dimension + 2))
        return cls(table[:, 2:], table[:, 0], table[:, 1])

    def rows(self) -> Array:
        """(k, d + 2): each component's standard deviation, share and centre."""
        return np.column_stack([self.stds, self.shares, self.centres])

    def to_json(self) -> list[list[float]]:
        """Its `rows`, short enough for the journal. Rounding may make no width or share zero."""
        rows = self.rows().round(3)
        rows[:, :2] = np.maximum(rows[:, :2], 1e-3)
        return rows.tolist()

    def __len__(self) -> int:
        return len(self.centres)

    def __add__(self, other: "Proposal") -> "Proposal":
        """The components of both, each with the share that it has."""
        return self.from_rows(np.vstack([self.rows(), other.rows()]), self.centres.shape[1])

    def scaled(self, total: float = 1.0) -> "Proposal":
        """The same density, with shares that add up to `total`."""
        return replace(self, shares=self.shares * total / (self.shares.sum() or 1.0))

    @property
    def radius(self) -> float:
        """The mean distance of the centres from the origin."""
        return float(np.linalg.norm(self.centres, axis=1) @ self.scaled().shares)

    def defensive(self, radius: float | None = None) -> "Proposal":
        """A mixture that is safe to sample from, if these components are the modes of failure.

        Each comes twice: as it is, and with the inputs' own standard deviation, which keeps the
        weights in bounds. The last component is wide, and reaches `radius`, or else the modes.
        """
        shares = self.scaled(1 - _EVEN_SHARE).shares + _EVEN_SHARE / len(self)
        both = replace(self, shares=shares) + self.at(self.centres, share=shares)
        wide = self.wide(self.radius if radius is None else radius, self.centres.shape[1])
        return both.scaled(1 - _WIDE_SHARE) + wide.scaled(_WIDE_SHARE)

    def draw(
        self, count: int, rng: np.random.Generator, *, stratified: bool = False
    ) -> tuple[Array, Array]:
        """Draw points, and weigh them.

        Parameters
        ----------
        stratified : Give each component its exact share of the points. Estimates then scatter
            less, but the points come in order, and are not independent.

        Returns
        -------
        points : (count, d).
        weights : (count,). The standard normal density over this one.
        """
        shares = self.scaled().shares
        own = resample(shares, count, rng) if stratified else rng.choice(len(self), count, p=shares)
        points = rng.standard_normal((count, self.centres.shape[1]))
        points *= self.stds[own, None]
        points += self.centres[own]
        return points, 1 / np.exp(self.log_ratios(points)).sum(axis=0)

    def log_ratios(self, points: Array) -> Array:
        """(k, n): the log of each component's part of the density, over the standard normal one."""
        half_squares = np.einsum("ij,ij->i", points, points) / 2
        logs = self.centres @ points.T
        logs -= half_squares
        logs -= np.sum(self.centres**2, axis=1, keepdims=True) / 2
        logs /= self.stds[:, None] ** 2
        logs += half_squares
        logs += (np.log(self.scaled().shares) - points.shape[1] * np.log(self.stds))[:, None]
        return np.minimum(logs, _LARGEST_LOG, out=logs)


def joined(several: Sequence[Proposal]) -> Proposal:
    """One mixture of several, each with the same share."""
    return reduce(add, (proposal.scaled() for proposal in several))
