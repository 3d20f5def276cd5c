"""Exploration among the designs: calls in cheap parts of the box where none has been made.

The active model is chosen for its fit near the limit state of the best design. Far from there it
can be sure that nothing is safe, for want of any sign that something is. So the cheaper designs are
visited where they are far from every call, and where a plain Gaussian process, whose doubt grows
with that distance, allows that they are safe.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array
from complement.methods.auto import auto
from complement.methods.varying.rivals import Rival
from complement.methods.varying.search import Search
from complement.methods.varying.slicer import Slicer

_FAR, _APART = 0.9, 0.35  # From any call, in each constant: 15 % and 6 % of its range.
_WORTHWHILE = 0.04  # Of the box: so much must be far from every call to be visited unasked.
_PLAIN, _OPTIMISM = "gp-rough", 2.0
_MOST_VISITS = 4, 2  # a + b k, for k constants: in many, no number of calls fills the box.
_MOST_DESIGNS = 256


def find_unvisited(slicer: Slicer, search: Search, ceiling: float) -> Rival | None:
    """Designs of at most this cost that are worth a call at the inputs' medians, if any."""
    state, Z, d = slicer.state, search.box.designs, slicer.state.n_random
    columns, called = slicer.sources[slicer.sources >= d], state.calls.points
    left = _MOST_VISITS[0] + _MOST_VISITS[1] * len(columns) - (~called[:, :d].any(axis=1)).sum()
    points = np.hstack([np.zeros((len(Z), d)), Z])[search.cost(Z) <= ceiling]
    if left <= 0 or not len(columns) or not len(points):
        return None

    def distances(some: Array, others: Array) -> Array:
        return cdist(some[:, columns], others[:, columns]) / np.sqrt(len(columns))

    nearest = distances(points, called).min(axis=1)
    far, apart = points[nearest > _FAR], points[nearest > _APART][:_MOST_DESIGNS]
    gains = (distances(far, far) <= _FAR).sum(axis=1)
    ranked, spacing = far[np.argsort(-gains)][: (gains > _WORTHWHILE * len(Z)).sum()], _FAR
    if not len(ranked) and len(apart):
        margins = _plain(slicer, search).screened(apart[:, d:])
        ranked, spacing = apart[np.argsort(-margins)][: (margins > 0).sum()], _APART

    def calls(count: int, pending: Array) -> Array:
        chosen = pending
        for point in ranked:
            is_new = distances(point[None], chosen).min(initial=np.inf) > spacing
            if is_new and len(chosen) < len(pending) + min(count, left):
                chosen = np.vstack([chosen, point])
        return chosen[len(pending) :]

    return Rival(ranked[0, d:], False, calls) if len(ranked) else None


def _plain(slicer: Slicer, search: Search) -> Search:
    """The same search, on the upper bound of the plain process."""
    surrogate = auto(pool=_PLAIN).modeller.activate(replace(slicer.state, memory={})).surrogate
    posterior = slicer.restricted(surrogate, slicer.state.cut_sets)
    components = replace(search.components, posterior=posterior, optimism=_OPTIMISM)
    return replace(search, components=components)
