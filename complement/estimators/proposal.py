"""The density that importance sampling draws from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from complement.arrays import Array

_SEEDS = 6  # The most that are added at once.
_LEAST_SHARE = 0.15  # Relative; so that a small region is still sampled well enough to follow.


@dataclass(frozen=True)
class Proposal:
    """Centres (k, d), deviations (k,) and relative shares (k,) of the components."""

    centres: Array
    stds: Array
    shares: Array

    @classmethod
    def from_rows(cls, rows: Any, dimension: int) -> "Proposal":
        table = np.reshape(rows, (-1, dimension + 2))
        return cls(table[:, 2:], table[:, 0], table[:, 1])

    def rows(self) -> Array:
        """A row for each component: deviation, share, centre."""
        return np.column_stack([self.stds, self.shares, self.centres])

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Points, their log weights, and the log of each component's part in their density.

        A fifth come from a wide Gaussian, and a twentieth from the inputs' own distribution.
        """
        d, shares = self.centres.shape[1], self.shares / (self.shares.sum() or 1.0)
        radius = np.linalg.norm(self.centres, axis=1) @ shares if len(shares) else 3.0
        centres = np.vstack([self.centres, np.zeros((2, d))])
        stds = np.append(self.stds, [np.sqrt(1 + (radius + 0.5) ** 2 / d), 1.0])
        shares = np.append(0.75 * shares, [0.2, 0.05])
        counts = np.maximum((size * shares / shares.sum()).astype(int), 1)
        points = rng.standard_normal((counts.sum(), d)) * np.repeat(stds, counts)[:, None]
        points += np.repeat(centres, counts, axis=0)
        squares = np.einsum("ij,ij->i", points, points)
        parts = centres @ points.T - squares / 2 - (centres * centres).sum(axis=1)[:, None] / 2
        parts = parts / stds[:, None] ** 2 + (np.log(counts) - d * np.log(stds))[:, None]
        density = log_sum(parts)
        return points, -squares / 2 - density, parts[:-2] - density

    def seeded(self, points: Array) -> "Proposal":
        """With a new component at each of the first few of these points that none covers."""
        d, proposal = points.shape[1], self
        for point in points:
            is_far = proposal.distance(point) > d + 2 * np.sqrt(2 * d) - 2
            if is_far and len(proposal.centres) < len(self.centres) + _SEEDS:
                proposal = proposal.joined(point, 1.0, _LEAST_SHARE)
        return proposal

    def joined(self, centre: Array, std: float, share: float) -> "Proposal":
        rows = np.vstack([self.rows(), np.append([std, max(share, _LEAST_SHARE)], centre)])
        return Proposal.from_rows(rows, len(centre))

    def distance(self, point: Array) -> float:
        """The squared distance to the nearest centre."""
        return float(((self.centres - point) ** 2).sum(axis=1).min(initial=np.inf))


def log_sum(logs: Array) -> Array:
    top = logs.max(axis=0)
    return np.log(np.exp(logs - top).sum(axis=0)) + top
