"""Calls that follow up a trace of a failure region which the model has not believed.

A region that no call has reached still lowers g about it. So from every safe call there must be a
way down to a lower call, and in the end to a failed one. A call with no way down lies in a valley
of its own, which is followed until it fails, joins another, or has shown its floor.

A model may also take one low call for a dent. Such a call gets a neighbour nearer the origin.
"""

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, unit
from complement.estimators.proposal import Proposal
from complement.methods.auto.belief import Belief
from complement.state import State

_NEIGHBOURS = 8  # The lower calls to which a way is tried.
_STEPS = np.array([0.25, 0.5, 0.75])  # Where along a way the model is asked.
_BUMP = 1.02  # A way may rise to this many times the g at its start.
_PROMISE = 0.85  # A valley is followed while g may fall to this share of its lowest call.
_HOPE = 3.0  # That is judged with this many deviations.
_SPOTS = 300
_SURPRISE = 0.15  # A call that falls short of its prediction by this share is a dent.


def descents(state: State, belief: Belief, radius: float) -> Array:
    """The next call in each valley within this distance of the origin, the deepest first.

    A way down must end within it too, or in a region that the estimate already counts.
    """
    calls, rng, d = state.calls.usable, state.rng("valleys"), state.space.dimension
    inside = np.linalg.norm(calls.points, axis=1) <= 1.001 * radius
    counted = Proposal.from_rows(state.memory.get("assessment", {}).get("proposal", []), d).centres
    points = np.vstack([calls.points[inside], counted])
    g = np.append(calls.g[inside], np.zeros(len(counted)))
    heights = np.where(g > 0, belief.mean(points), g)
    usual = abs(np.quantile(calls.g, 0.9)) or 1.0
    # Next to the limit state, the interval answers for what lies there.
    starts = np.flatnonzero((g > 0) & (heights > 0.05 * usual))
    found = []
    for row in _pits(belief, points, heights, starts):
        pit, height = points[row], heights[row]
        steps = rng.random((_SPOTS, 1)) * np.partition(cdist(pit[None], calls.points)[0], 2)[2]
        spots = pit + steps * unit(rng.standard_normal((_SPOTS, d)))
        spots /= np.maximum(np.linalg.norm(spots, axis=1, keepdims=True) / radius, 1)
        # The higher the floor, the farther off any failure must be.
        spacing = 0.15 + min(float(height / usual), 0.8)
        is_apart = cdist(spots, state.calls.points).min(axis=1) > spacing
        spots = spots[is_apart & belief.allows(spots)]
        mean, std = belief.predict(spots)
        is_downhill = np.maximum(mean, _crest(belief, pit, spots)) <= _BUMP * height + std / 2
        hopes = np.where(is_downhill, mean - _HOPE * std, np.inf)
        if hopes.min(initial=np.inf) < _PROMISE * height:
            found.append(spots[hopes.argmin()])
    return np.reshape(found, (-1, d))


def _pits(belief: Belief, points: Array, heights: Array, rows: np.ndarray) -> np.ndarray:
    """Those of these rows with no way down to a lower call, the lowest first."""
    distances = np.where(heights < heights[rows, None], cdist(points[rows], points), np.inf)
    order = np.argsort(distances, axis=1)[:, :_NEIGHBOURS]
    stuck = np.arange(len(rows))
    for tried in (order[:, :1], order[:, 1:]):  # Most calls need only their nearest.
        ends, own = tried[stuck], rows[stuck, None]
        is_open = _crest(belief, points[own], points[ends]) <= _BUMP * heights[own]
        stuck = stuck[~(is_open & (heights[ends] < heights[own])).any(axis=1)]
    return rows[stuck][np.argsort(heights[rows[stuck]])]


def _crest(belief: Belief, starts: Array, ends: Array) -> Array:
    """The highest g on each straight way."""
    ways = starts + np.multiply.outer(_STEPS, ends - starts)
    return belief.mean(ways.reshape(-1, ways.shape[-1])).reshape(ways.shape[:-1]).max(axis=0)


def beside_dents(state: State, belief: Belief, distance: float) -> Array:
    """Calls within this distance, on the way to those that were far lower than they should be.

    A distant call is one if it failed so deeply that a straight g would have failed by here.
    """
    calls = state.calls.usable
    radii = np.linalg.norm(calls.points, axis=1)
    central = calls.g[radii.argmin()]
    is_deep = (radii > distance + 1) & (calls.g * distance < central * (distance - radii))
    is_low = (belief.shortfalls > _SURPRISE) & (radii > 2) & (radii < 1.15 * distance)
    rows = np.where(calls.g > 0, is_low, is_deep)
    spots = unit(calls.points[rows]) * np.minimum(radii[rows, None] - 1, distance)
    return spots[belief.holds_safe(spots) & (cdist(spots, state.calls.points).min(axis=1) > 0.5)]
