"""Small regions of failure: finding them by the local minima of f, and their size."""

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Function
from complement.estimators.modes import NARROW
from complement.estimators.population import Rows
from complement.estimators.proposal import Proposal

_MOST_POINTS = 2000  # Every distance between them is held.
_NEIGHBOURS = 5  # A point lower than so many of its nearest lies in a local minimum.
_MOVES, _STEPS = 8, 12  # Tries at each step down, and steps: a hundred values a minimum.
_TRIES = 20  # Draws about a centre, enough to tell whether a tenth fail.


def failures_at_minima(
    f: Function, points: Array, values: Array, reach: float, rng: np.random.Generator
) -> Array:
    """Descend from each local minimum of the `values` of f, and give the failing points reached.

    All go down together, each by the best of a few random moves, and no further than `reach` from
    the origin. That takes at most about as many values of f as there are `points`.
    """
    near = np.flatnonzero(np.linalg.norm(points, axis=1) < reach)[:_MOST_POINTS]
    rows, strides = _local_minima(points[near], values[near])
    points, values = points[near[rows]], values[near[rows]]
    for _ in range(_STEPS):
        if not len(going := np.flatnonzero(values > 0)):
            break
        steps = rng.standard_normal((len(going), _MOVES, points.shape[1]))
        steps *= strides[going, None, None] / np.linalg.norm(steps, axis=2, keepdims=True)
        moves = points[going, None] + steps
        moves /= np.maximum(np.linalg.norm(moves, axis=2, keepdims=True) / reach, 1)
        found = f(np.concatenate(moves)).reshape(len(going), _MOVES)
        lower = found.min(axis=1) < values[going]
        points[going[lower]] = moves[lower, found[lower].argmin(axis=1)]
        values[going[lower]] = found[lower].min(axis=1)
        strides[going[~lower]] /= 2
    return points[values <= 0]


def _local_minima(points: Array, values: Array) -> tuple[Rows, Array]:
    """The safe points that are lower than most neighbours, and how far their nearest one is."""
    if len(points) <= _NEIGHBOURS:
        return np.empty(0, np.intp), np.empty(0)
    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    to_lower = distances.min(axis=1, where=values <= values[:, None], initial=np.inf)
    higher = np.count_nonzero(distances < to_lower[:, None], axis=1)
    rows = np.flatnonzero((higher >= _NEIGHBOURS) & (values > 0))
    rows = rows[np.argsort(-higher[rows], kind="stable")][: len(points) // (_MOVES * _STEPS) + 1]
    return rows, distances[rows].min(axis=1)


def tiny_regions(f: Function, modes: Proposal, rng: np.random.Generator) -> Proposal:
    """A mode, of no share, for each region that is too small for draws about its mode to hit.

    Draws about each centre close in, until a tenth of them fail.
    """
    left, found = modes.centres, Proposal.at(modes.centres[:0])
    for scale in NARROW / 3.0 ** np.arange(5):
        if not len(left):
            break
        points = left[:, None] + scale * rng.standard_normal((len(left), _TRIES, left.shape[1]))
        failed = f(np.concatenate(points)).reshape(len(left), _TRIES) <= 0
        hit = failed.mean(axis=1) >= 0.1
        for row in np.flatnonzero(hit) if scale < NARROW else ():
            found += Proposal.at(points[row, failed[row]].mean(axis=0)[None], scale, share=0.0)
        left = left[~hit]
    return found
