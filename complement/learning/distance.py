"""The learning function of Teixeira 2021, which needs no standard deviation."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.stats import chi

from complement.arrays import Array
from complement.assessment import Assessment
from complement.learning.batches import distance_to, select
from complement.learning.designs import in_ball
from complement.problem import combine


@dataclass(frozen=True)
class DistanceWeighted:
    """The least |G| over squared distance to the nearest call (Teixeira 2021, Eq. 20).

    The candidates are Halton points in the ball that leaves out `neglected` times Pf: 10,000 for
    every three inputs, up to 40,000. While no failure has been seen, Pf is taken as 1e-7.
    """

    neglected: float = 0.05

    def choose(self, assessment: Assessment, count: int, pending: Array) -> Array:
        state = assessment.state
        dimension = state.space.dimension
        radius = chi.isf(self.neglected * (assessment.pf or 1e-7), dimension)
        seed = int(state.rng("candidates", fixed=True).integers(2**63))
        candidates = radius * _unit_ball(dimension, seed)

        room = distance_to(candidates, np.vstack([state.calls.points, pending]))
        rank = np.abs(_margins(assessment, candidates)) / np.maximum(room, 1e-12) ** 2
        return select(state, candidates, rank, room, count, pending)


def _margins(assessment: Assessment, points: Array) -> Array:
    """G. Components that have their own models are scaled first, so that units favour none."""
    state, models = assessment.state, assessment.activation.components
    if not models:
        return assessment.surrogate.mean(points)
    scales = state.calls.usable.components.std(axis=0)
    means = np.column_stack([model.mean(points) for model in models.values()])
    return combine(means / np.where(scales > 0, scales, 1.0), state.cut_sets)


@lru_cache(maxsize=1)
def _unit_ball(dimension: int, seed: int) -> Array:
    count = 10_000 * min((dimension + 2) // 3, 4)
    return in_ball(count, dimension, 1.0, np.random.default_rng(seed))
