"""The next calls: probes while the guard wants any, else those that narrow the interval most."""

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array
from complement.assessment import Assessment
from complement.methods.auto.assessor import Posterior
from complement.methods.auto.design import Simplex
from complement.methods.auto.posterior import Doubt

_SURE = 0.8  # An interval within this share of the tolerance needs testing, not narrowing.


class NarrowTheInterval:
    """Chooses each point as if those before it, and the pending ones, had been called."""

    def choose(self, assessment: Assessment, count: int, pending: Array) -> Array:
        assert isinstance(assessment, Posterior)
        state, guard = assessment.state, assessment.guard
        chosen = guard.after(pending).probes(count) if guard else pending[:0]
        called = state.calls.points
        if len(chosen) < count and not assessment.barren:
            taken = np.vstack([pending, chosen])
            # A model is not believed that there is failure until a call has shown one.
            wanted = not (state.calls.usable.g <= 0).any() and assessment.pf > 0
            sure = assessment.measures["half_width"] < _SURE * state.goal.tolerance
            pick = _least_tried if sure and not assessment.suspicious else _most_telling
            best = pick(assessment.doubt, count - len(chosen), called, taken, wanted)
            chosen = np.vstack([chosen, best])
        if len(chosen) < count:
            taken = np.vstack([called, pending, chosen])
            spare = Simplex().points(state, len(taken) + count)
            chosen = np.vstack([chosen, spare[cdist(spare, taken).min(axis=1) > 1e-6]])
        return chosen[:count]


def _least_tried(doubt: Doubt, count: int, called: Array, taken: Array, failing: bool) -> Array:
    """Points on the limit state far from any call, where a model that is sure could be wrong."""
    points, stakes = doubt.points, doubt.stakes
    if failing and (below := doubt.belief.mean(points) <= 0).any():
        points, stakes = points[below], stakes[below]
    distances = cdist(points, np.vstack([called, taken])).min(axis=1)
    chosen: list[int] = []
    while len(chosen) < count and (free := np.flatnonzero(distances > 1e-6)).size:
        order = free[np.argsort(distances[free])]
        shares = np.cumsum(stakes[order])
        chosen.append(order[np.searchsorted(shares, 0.9 * shares[-1])])
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return points[chosen]


def _most_telling(doubt: Doubt, count: int, called: Array, taken: Array, failing: bool) -> Array:
    """Up to `count` doubtful points.

    A call is worth the share of Pf's variance that it would remove if the model is right about
    how errors cancel, plus the share of the doubt that it would remove if they do not cancel.
    """
    points, stakes, size = doubt.points, doubt.stakes, len(doubt.points)
    distances = cdist(points, np.vstack([called, taken])).min(axis=1)
    free = distances > 1e-6
    if failing and (free & (below := doubt.belief.mean(points) <= 0)).any():
        free &= below
    covariance = doubt.correlation.copy()
    if len(taken):
        covariance = doubt.belief.correlation(np.vstack([points, taken]))
        for row in range(size, len(covariance)):
            _condition(covariance, row)
        covariance = covariance[:size, :size]
    chosen: list[int] = []
    while len(chosen) < count and free.any():
        shift = covariance @ stakes
        worth = shift**2 / (stakes @ shift + 1e-300) + covariance**2 @ stakes / stakes.sum()
        worth /= np.maximum(covariance.diagonal(), 0) + 1e-6
        # Where the model cannot tell points apart, the one farthest from any call is preferred.
        row = int(np.where(free, (worth + 1e-6) * distances**1e-3, -np.inf).argmax())
        chosen.append(row)
        free[row] = False
        distances = np.minimum(distances, np.linalg.norm(points - points[row], axis=1))
        _condition(covariance, row)
    return points[chosen]


def _condition(covariance: Array, row: int) -> None:
    """Update in place for a call at this row. A little noise keeps rounding from growing."""
    column = covariance[row].copy()
    covariance -= column[:, None] * (column / (max(column[row], 0) + 1e-3))
