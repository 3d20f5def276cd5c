"""The search for local minima of g: traces of a failure region that the model has not believed.

A region that no call has reached still lowers g about it. So from every safe call there must be a
way down to a lower call, and in the end to a failed one. A call with no way down lies near a local
minimum, which is followed until it fails, joins another, or has shown its floor.
"""

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, unit
from complement.estimators.proposal import Proposal
from complement.stopping.exploration.domain import Domain

_STEPS = np.array([0.25, 0.5, 0.75])  # Where along a way the model is asked.


def descents(domain: Domain, distance: float) -> Array:
    """The next call toward each local minimum about this near to the origin, lowest first.

    A way down must end as near, or in a region that the estimate already counts.
    """
    state, s, d, rng = domain.state, domain.settings, domain.dimension, domain.state.rng("valleys")
    # An enclosed region has its floor beyond the distance. In many inputs, it would hold no mass.
    radius = s.overshoot * distance
    farthest = radius if d <= s.enclosed_inputs else distance
    inside = np.linalg.norm(domain.points, axis=1) <= 1.001 * radius
    rows = state.memory.get("assessment", {}).get("proposal", [])
    counted = domain.part(Proposal.from_rows(rows, state.space.dimension).centres)
    points = np.vstack([domain.points[inside], counted])
    g = np.append(domain.values[inside], np.zeros(len(counted)))
    heights = np.where(g > 0, domain.mean(points), g)
    typical = abs(np.quantile(domain.values, 0.9)) or 1.0
    starts = np.flatnonzero((g > 0) & (heights > s.near_failure * typical))
    found = []
    for row in _with_no_way_down(domain, points, heights, starts):
        start, height = points[row], heights[row]
        steps = rng.random((300, 1)) * np.partition(cdist(start[None], domain.points)[0], 2)[2]
        spots = start + steps * unit(rng.standard_normal((len(steps), d)))
        spots /= np.maximum(np.linalg.norm(spots, axis=1, keepdims=True) / farthest, 1)
        spacing = min(s.spacing[0] + height / typical, s.spacing[1])
        spots = spots[(cdist(spots, domain.called).min(axis=1) > spacing) & domain.allows(spots)]
        mean, std = domain.predict(spots)
        is_downhill = np.maximum(mean, _crest(domain, start, spots)) <= s.bump * height + std / 2
        hopes = np.where(is_downhill, mean - s.hope * std, np.inf)
        if hopes.min(initial=np.inf) < s.promise * height:
            found.append(spots[hopes.argmin()])
    return np.reshape(found, (-1, d))


def _with_no_way_down(
    domain: Domain, points: Array, heights: Array, rows: np.ndarray
) -> np.ndarray:
    """Those of these rows with no way down to a lower call, the lowest first."""
    distances = np.where(heights < heights[rows, None], cdist(points[rows], points), np.inf)
    order = np.argsort(distances, axis=1)[:, : domain.settings.lower_neighbours]
    stuck = np.arange(len(rows))
    for tried in (order[:, :1], order[:, 1:]):  # Most calls need only their nearest.
        ends, own = tried[stuck], rows[stuck, None]
        is_open = _crest(domain, points[own], points[ends]) <= domain.settings.bump * heights[own]
        stuck = stuck[~(is_open & (heights[ends] < heights[own])).any(axis=1)]
    return rows[stuck][np.argsort(heights[rows[stuck]])]


def _crest(domain: Domain, starts: Array, ends: Array) -> Array:
    """The highest g on each straight way."""
    ways = starts + np.multiply.outer(_STEPS, ends - starts)
    return domain.mean(ways.reshape(-1, ways.shape[-1])).reshape(ways.shape[:-1]).max(axis=0)


def lowest(domain: Domain, distance: float) -> Array:
    """With no failure known: the point where g may be lowest, if that is below every call."""
    d, s, rng = domain.dimension, domain.settings, domain.state.rng("lowest")
    radius = np.hypot(distance, np.sqrt(d - 1))
    values = np.where(np.linalg.norm(domain.points, axis=1) <= radius, domain.values, np.inf)
    if domain.state.n_calls > s.lowest_calls[0] + s.lowest_calls[1] * d or values.min() <= 0:
        return np.empty((0, d))
    anywhere = unit(rng.standard_normal((2000, d))) * rng.random((2000, 1)) ** (1 / d) * radius
    around = domain.points[values.argmin()] + rng.standard_normal((500, d)) * rng.random((500, 1))
    spots = np.vstack([anywhere, around[np.linalg.norm(around, axis=1) <= radius]])
    mean, std = domain.predict(spots)
    hopes = mean - 2 * std
    return spots[[hopes.argmin()]][: int(hopes.min() < (1 - s.lowest_gain) * values.min())]
