"""Splitting a weighted sample of failing points into modes."""

import numpy as np
from scipy.special import chdtri

from complement.arrays import Array
from complement.estimators.proposal import Proposal
from complement.estimators.resampling import effective_size, thinned

_MOST_MODES, _MOST_ADDED = 16, 6  # From clusters, and at single points. Each slows every draw.
_CLOSE = 1.5  # A unit normal density has a third of its peak so far from its centre.
NARROW = 0.4  # The standard deviation of a mode whose region may be small.


def find_modes(points: Array, weights: Array, repeats: float = 1.0) -> Proposal:
    """Halve each cluster that is wider, in some direction, than the normal density can explain.

    Beyond a plane or any convex surface, the density has a variance of at most one in every
    direction. Chance adds to that as Marchenko and Pastur found.

    Parameters
    ----------
    points, weights : (n, d) and (n,).
    repeats : How many points are worth one independent point, as in a Markov chain.

    Returns
    -------
    A component for each cluster, with its share of the weights.
    """
    points, weights = thinned(points, weights)
    waiting, clusters = [np.arange(len(points))], list[np.ndarray]()
    while waiting:
        rows = waiting.pop(0)
        room = len(waiting) + len(clusters) + 2 <= _MOST_MODES
        side = _halves(points[rows], weights[rows], repeats) if room else None
        if side is None:
            clusters.append(rows)
        else:
            waiting += [rows[side], rows[~side]]

    # A cut may have gone through a mode, so each point now joins the nearest centre.
    centres = np.array([np.average(points[rows], 0, weights[rows]) for rows in clusters])
    labels = nearest(points, centres)
    members = [labels == label for label in np.unique(labels)]
    fits = [_fit(points[rows], weights[rows], repeats) for rows in members]
    return Proposal(*(np.array(column) for column in zip(*fits, strict=True)))


def covering(modes: Proposal, failing: Array, pf: float) -> Proposal:
    """Add narrow modes, of no share, at the likeliest `failing` points that no mode covers.

    A small region hardly widens a cluster, so it may get no mode of its own. Draws then meet it
    too seldom for their variance to show it. A centre covers the points that are close to it, and
    those at which a draw from about it would weigh less than a hundred times `pf`.
    """
    radii = np.linalg.norm(failing, axis=1)
    left = failing[np.argsort(radii)[: np.count_nonzero(radii <= reach(pf, failing.shape[1]))]]

    def uncovered(centre: Array) -> Array:
        heavy = left[centre @ centre / 2 - left @ centre > np.log(100 * pf)]
        return heavy[np.linalg.norm(heavy - centre, axis=1) > _CLOSE]

    for centre in modes.centres:
        left = uncovered(centre)
    added: list[Array] = []
    while len(left) and len(added) < _MOST_ADDED:
        added.append(left[0])
        left = uncovered(left[0])
    return modes + Proposal.at(np.reshape(added, (-1, failing.shape[1])), NARROW, share=0.0)


def reach(pf: float, dimension: int) -> float:
    """The distance from the origin beyond which lies a thousandth of `pf`."""
    return float(np.sqrt(chdtri(dimension, 1e-3 * pf)))


def nearest(points: Array, centres: Array) -> np.ndarray:
    """For each point, the row of the nearest centre."""
    return np.argmax(points @ centres.T - 0.5 * np.sum(centres**2, axis=1), axis=1)


def _halves(points: Array, weights: Array, repeats: float) -> np.ndarray | None:
    offsets = points - np.average(points, 0, weights)
    scaled = offsets * np.sqrt(weights / weights.sum())[:, None]
    is_wide = len(scaled) < scaled.shape[1]  # The smaller product has the same eigenvalues.
    variances, axes = np.linalg.eigh(scaled @ scaled.T if is_wide else scaled.T @ scaled)
    size = max(effective_size(weights) / repeats, 1.0)
    if variances[-1] < 1.2 * (1 + np.sqrt(points.shape[1] / size)) ** 2:
        return None
    axis = axes[:, -1] @ scaled if is_wide else axes[:, -1]
    return offsets @ axis * np.sign(axis.sum() or 1.0) > 0


def _fit(points: Array, weights: Array, repeats: float) -> tuple[Array, float, float]:
    """Coordinates of the centre that may be mere noise are shrunk: many of them would add up."""
    centre = np.average(points, 0, weights)
    variances = np.average((points - centre) ** 2, 0, weights)
    size = max(effective_size(weights) / repeats, 1.0)
    variance = (size * variances.mean() + 2) / (size + 1)
    noise = variance / size * min(len(centre) / 20, 1.0)
    centre *= np.maximum(1 - noise / np.maximum(centre**2, 1e-300), 0)
    return centre, float(np.sqrt(variance)), float(weights.sum())
