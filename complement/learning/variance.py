"""The calls that narrow the interval most, or that test it hardest once it is narrow."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Mask
from complement.assessment import Assessment
from complement.estimators.interval import half_width
from complement.learning.designs import Simplex, unused_points
from complement.modelling.integration import IntegrationPoints
from complement.settings import Settings


@dataclass(frozen=True)
class VarianceReduction:
    """Chooses each point as if those before it, and the pending ones, had been called."""

    settings: Settings = Settings()

    def choose(self, assessment: Assessment, count: int, pending: Array) -> Array:
        state, s = assessment.state, self.settings
        integration = assessment.integration or assessment.draws(s)[1]
        width = half_width(assessment.pf, assessment.attainable or assessment.interval)
        if width < s.narrow_enough * state.goal.tolerance:
            points = _least_tried(assessment, integration, count, pending, s.remote_share)
        else:
            points = most_informative(assessment, integration, count, pending)
        if len(points) < count:
            spare = unused_points(Simplex(s), state, count, np.vstack([pending, points]))
            points = np.vstack([points, spare])
        return points[:count]


def most_informative(
    assessment: Assessment, integration: IntegrationPoints, count: int, pending: Array
) -> Array:
    """Up to `count` of the integration points, (count, d).

    A call is worth the share of Pf's variance that it would remove if the model is right about
    how errors cancel, plus the share of the doubt that it would remove if they do not cancel.
    """
    weights, size = integration.weights, len(integration.points)
    places, distances, free = _candidates(assessment, integration, pending)
    apart = cdist(places, pending[:, assessment.state.coordinates]).min(axis=1, initial=np.inf)
    covariance = integration.correlation.copy()
    if len(pending):
        covariance = integration.posterior.correlation(np.vstack([integration.points, pending]))
        for row in range(size, len(covariance)):
            _condition(covariance, row)
        covariance = covariance[:size, :size]
    chosen: list[int] = []
    while len(chosen) < count and free.any():
        shift = covariance @ weights
        worth = shift**2 / (weights @ shift + 1e-300) + covariance**2 @ weights / weights.sum()
        worth /= np.maximum(covariance.diagonal(), 0) + 1e-6
        # Where the model cannot tell points apart, the one farthest from any call is preferred.
        # Nor is it trusted to call two at once that are within a standard deviation.
        worth = (worth + 1e-6) * distances**1e-3 * np.minimum(apart, 1) ** 2
        chosen.append(int(np.where(free, worth, -np.inf).argmax()))
        apart = np.minimum(apart, np.linalg.norm(places - places[chosen[-1]], axis=1))
        distances = np.minimum(distances, apart)
        free &= distances > 1e-6
        _condition(covariance, chosen[-1])
    return integration.points[chosen]


def _least_tried(
    assessment: Assessment, integration: IntegrationPoints, count: int, pending: Array, share: float
) -> Array:
    """Points on the limit state far from any call, where a model that is sure could be wrong."""
    places, distances, free = _candidates(assessment, integration, pending)
    chosen: list[int] = []
    while len(chosen) < count and (rows := np.flatnonzero(free & (distances > 1e-6))).size:
        order = rows[np.argsort(distances[rows])]
        shares = np.cumsum(integration.weights[order])
        chosen.append(order[np.searchsorted(shares, share * shares[-1])])
        distances = np.minimum(distances, np.linalg.norm(places - places[chosen[-1]], axis=1))
    return integration.points[chosen]


def _candidates(
    assessment: Assessment, integration: IntegrationPoints, pending: Array
) -> tuple[Array, Array, Mask]:
    """The points as a call sees them, their distance from any call, and which may be chosen.

    A model is not believed that there is failure until a call has shown one. So until then, only
    points that it holds to fail are chosen.
    """
    state, points = assessment.state, integration.points
    places = points[:, state.coordinates]
    distances = cdist(places, np.vstack([state.calls.points, pending])[:, state.coordinates])
    free = distances.min(axis=1) > 1e-6
    if assessment.pf > 0 and not (state.calls.g <= 0).any():
        failing = free & (integration.posterior.mean(points) <= 0)
        free = failing if failing.any() else free
    return places, distances.min(axis=1), free


def _condition(covariance: Array, row: int) -> None:
    """Update in place for a call at this row. A little noise keeps rounding from growing."""
    column = covariance[row].copy()
    covariance -= column[:, None] * (column / (max(column[row], 0) + 1e-3))
