"""Following up a call at which g was far lower than the other calls predict.

Such a call is a trace of a mechanism that the model does not know. If it lies far out, a model can
explain it away in many directions. So further calls find the inputs that it needs, and then move
toward the origin, until the mechanism is either out of reach or among the calls that count.
"""

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Mask, unit
from complement.stopping.exploration.domain import Domain

_SAME = 1e-7  # A value that has only been through the inputs' own units and back.
_HALF = 0.4  # The share of sets that must stay whole. They go several at once, so it is less.


def toward_shortfalls(domain: Domain, distance: float) -> Array:
    """Calls within this distance, on the way to those that were far lower than they should be.

    A distant call is one if it failed so deeply that a straight g would have failed by here.
    """
    g, radii = domain.values, _radii(domain.points)
    is_deep = (radii > distance + 1) & (g * distance < g[radii.argmin()] * (distance - radii))
    usual = domain.settings.outlying * np.median(abs(domain.shortfalls))
    is_low = (domain.shortfalls > max(domain.settings.shortfall, usual)) & (radii > 2)
    rows = np.where(g > 0, is_low & (radii < 1.15 * distance), is_deep)
    spots = unit(domain.points[rows]) * np.minimum(radii[rows, None] - 1, distance)
    return spots[domain.holds_safe(spots) & (cdist(spots, domain.called).min(axis=1) > 0.5)]


def with_fewer_inputs(domain: Domain, distance: float) -> Array:
    """For each unexpected failure, the same call with some of its inputs back at their medians.

    This is group testing. Any few of the inputs that were far out may be the cause, unless they
    were as far out in a safe call. The next call keeps half of the sets that remain.
    """
    s, points, found = domain.settings, domain.points, []
    if domain.dimension <= s.few_inputs:
        return points[:0]
    failed = points[domain.values <= 0]
    for point in points[(domain.values <= 0) & (domain.shortfalls > s.surprise)]:
        # What points toward the known failure is kept, as mechanisms share their loads.
        along = domain.main * max(point @ domain.main, 0.0)
        is_out = abs(point - along) > s.far_out * distance
        as_far = (points * np.sign(point) >= s.as_far * abs(point))[:, is_out]
        # A failure that has some of the same values came of this one, and is followed instead.
        nearer = failed[_radii(failed) < _radii(point)]
        if is_out.sum() <= 2 or (abs(nearer - point)[:, is_out] < _SAME).any():
            continue
        sets = few_inputs(s.directions, int(is_out.sum()), domain.state.rng("sets", fixed=True))
        sets = sets[(sets @ ~as_far[domain.values > 0].T).all(axis=1)]
        if len(sets) > s.unexplained * s.directions:
            is_dropped = is_out.copy()
            is_dropped[is_out] = ~_holding_half(sets)
            if is_dropped.any():
                found.append(np.where(is_dropped, along, point))
    spots = np.reshape(found, (-1, domain.dimension))
    return spots[domain.allows(spots) & (cdist(spots, domain.called).min(axis=1) > s.same_place)]


def _radii(points: Array) -> Array:
    return np.linalg.norm(points, axis=-1)


def few_inputs(count: int, dimension: int, rng: np.random.Generator) -> Mask:
    """(count, dimension). Random sets of one to three inputs, most often of two."""
    sizes = rng.choice([1, 2, 2, 2, 3], (count, 1))
    return rng.random((count, dimension)).argsort(axis=1) < sizes


def _holding_half(sets: Mask) -> Mask:
    """The inputs that are left when the rarest are dropped, while half of the sets stay whole."""
    kept, whole = np.ones(sets.shape[1], bool), sets
    while kept.sum() > 1:
        rarest = np.where(kept, whole.sum(axis=0), np.inf).argmin()
        if len(rest := whole[~whole[:, rarest]]) < _HALF * len(sets):
            break
        kept[rarest], whole = False, rest
    return kept
