"""The first calls: the median, and a simplex about it that reaches into the tails."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, unit
from complement.state import State


@dataclass(frozen=True)
class Simplex:
    """The origin, the d + 1 corners of a randomly turned simplex, then the emptiest places."""

    def size(self, dimension: int) -> int:
        return max(6, dimension + 3)

    def points(self, state: State, count: int) -> Array:
        d, rng = state.space.dimension, state.rng("design", fixed=True)
        radius = max(3.0, 1.3 * np.sqrt(d))
        frame = np.column_stack([np.ones(d + 1), rng.standard_normal((d + 1, d))])
        points = np.vstack([np.zeros(d), radius * unit(np.linalg.qr(frame)[0][:, 1:])])
        while len(points) < count:
            spare = unit(rng.standard_normal((50, d))) * rng.uniform(0.5, 1.2, (50, 1)) * radius
            points = np.vstack([points, spare[cdist(spare, points).min(axis=1).argmax()]])
        return points[:count]
