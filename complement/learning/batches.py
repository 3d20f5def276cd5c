"""From ranked candidates to a batch of new points."""

import warnings

import numpy as np

from complement.arrays import Array
from complement.learning.designs import in_ball
from complement.state import State

SAME_POINT = 1e-5


def distance_to(points: Array, others: Array) -> Array:
    """From each of `points` to the nearest of `others`."""
    halves = np.einsum("ij,ij->i", others, others)[:, None] / 2
    blocks = np.array_split(points, 1 + len(points) // 1024)
    gains = np.concatenate([(others @ block.T - halves).max(axis=0) for block in blocks])
    return np.sqrt(np.maximum(np.einsum("ij,ij->i", points, points) - 2 * gains, 0))


def select(
    state: State,
    candidates: Array,
    rank: Array,
    doubt: Array,
    count: int,
    pending: Array,
    among: int = 1000,
) -> Array:
    """`count` distinct candidates, none of them called or pending.

    One point is the candidate of lowest `rank`. For more, or while others are pending, the
    best `among` of them are split by k-means weighted by `doubt` (Schöbi 2016), and each cluster
    that no pending point stands for gives its best. Should candidates run out, points spread
    through a ball make up the count.

    Parameters
    ----------
    candidates, pending : (n, d) and (p, d), in standard normal space.
    rank, doubt : (n,).

    Returns
    -------
    (count, d), the best first.
    """
    taken = np.vstack([state.calls.points, pending])
    shortlist = np.argsort(rank, kind="stable")[: among + len(taken) + 10 * count]
    points, doubt = candidates[shortlist], doubt[shortlist]
    if count + len(pending) > 1:
        new = distance_to(points, taken) > SAME_POINT
        points, doubt = points[new], doubt[new]
        points = np.vstack([_best_of_clusters(state, points, doubt, count, pending), points])

    chosen = _first_new(points, taken, count)
    if len(chosen) < count:
        spare = in_ball(2 * count + len(taken), state.space.dimension, 5.0, state.rng("spare"))
        chosen = _first_new(np.vstack([chosen, spare]), taken, count)
    return chosen


def _best_of_clusters(
    state: State, points: Array, doubt: Array, count: int, pending: Array
) -> Array:
    """The first point of each free cluster. `points` come best first, and so do these."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    clusters = count + len(pending)
    if len(points) < clusters:
        return points[:0]
    doubtful = doubt > 1e-3 * doubt.max()
    if doubtful.sum() >= clusters:
        points, weights = points[doubtful], doubt[doubtful] / doubt.max()
    else:
        points, weights = points[: 20 * clusters], None

    seed = state.rng("clusters").integers(2**31)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Markov chains repeat points.
        means = KMeans(clusters, n_init=1, random_state=seed).fit(points, sample_weight=weights)
    labels, firsts = np.unique(means.labels_, return_index=True)
    busy = means.predict(pending) if len(pending) else []
    return points[np.sort(firsts[~np.isin(labels, busy)])]


def _first_new(points: Array, taken: Array, count: int) -> Array:
    known = taken
    for point in points:
        if len(known) == len(taken) + count:
            break
        if np.linalg.norm(known - point, axis=1).min(initial=np.inf) > SAME_POINT:
            known = np.vstack([known, point])
    return known[len(taken) :]
