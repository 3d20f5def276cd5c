"""Learning functions that choose among the points of the population."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.assessment import Assessment
from complement.learning.batches import distance_to, select
from complement.learning.doubt import (
    deviation_number,
    expected_feasibility,
    has_replicates,
    replicates_failing,
)


class _AmongThePopulation:
    def rate(self, assessment: Assessment) -> tuple[Array, Array]:
        """Each point's rank, lowest first, and its weight when a batch is clustered."""
        raise NotImplementedError

    def choose(self, assessment: Assessment, count: int, pending: Array) -> Array:
        rank, doubt = self.rate(assessment)
        return select(assessment.state, assessment.population.points, rank, doubt, count, pending)


@dataclass(frozen=True)
class DeviationNumber(_AmongThePopulation):
    """U: the point whose sign is most likely wrong (Echard 2011)."""

    def rate(self, assessment: Assessment) -> tuple[Array, Array]:
        u = deviation_number(assessment)
        return u, ndtr(-u)


@dataclass(frozen=True)
class ExpectedFeasibility(_AmongThePopulation):
    """EFF: a point that is both near g = 0 and little known (Bichon 2008)."""

    def rate(self, assessment: Assessment) -> tuple[Array, Array]:
        eff = expected_feasibility(assessment)
        # Where it vanishes everywhere, the points nearest to g = 0 come first.
        return np.where(eff > 0, -eff, np.abs(assessment.mean)), eff


@dataclass(frozen=True)
class BootstrapDisagreement:
    """FBR: the point at which bootstrap replicates are most evenly split (Marelli 2018, Eq. 10).

    For a batch, every disputed point is clustered, and all with the same weight (Eq. 12). For
    a surrogate with no replicates, its posterior says how a hundred would be split.
    """

    def choose(self, assessment: Assessment, count: int, pending: Array) -> Array:
        if has_replicates(assessment):
            failing = replicates_failing(assessment).mean(axis=1)
        else:
            failing = ndtr(-assessment.scores).round(2)
        agreement = np.abs(1 - 2 * failing)
        disputed, points = agreement < 1, assessment.population.points
        ties = 1e-6 * assessment.state.rng("ties").random(len(agreement))
        rank = np.where(disputed, agreement + ties, 1 + np.abs(assessment.mean))
        among = int(disputed.sum())
        return select(assessment.state, points, rank, 1.0 * disputed, count, pending, among)


@dataclass(frozen=True)
class ConstrainedMinMax(_AmongThePopulation):
    """CMM: of the hundredth of the points nearest to g = 0, the farthest from any call."""

    def rate(self, assessment: Assessment) -> tuple[Array, Array]:
        size = np.abs(assessment.mean)
        near = size <= np.quantile(size, 0.01)
        room = np.zeros(len(size))
        room[near] = distance_to(assessment.population.points[near], assessment.state.calls.points)
        return np.where(near, -room, size), room
