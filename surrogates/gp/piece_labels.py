"""Which of several smooth pieces each point lies on, when h is the least of them.

Given the other points, a point most probably lies on the piece whose hazard is greatest there: the
density of that piece at the point's value, over the chance that it lies above. All points are moved
at once, again and again. A supple covariance would confirm any labels, so a search from new labels
starts with a stiff and noisy one, and relaxes it by steps.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from surrogates._arrays import Array
from surrogates.gp.process import EXACT, Factor

Labels = NDArray[np.intp]

OFFSET = 4.0
"""The variance of a piece's constant, over that of its slope."""
JITTER = 1.5e-12
"""The share of a piece's variance that is taken for rounding error."""
_MOST = 8  # Pieces.
_PRICE = 3.0  # Of a piece, in log likelihood.
_SWEEPS = 2  # Of relabelling, under one covariance.
_SMOOTH = 3.0  # The length scale of the smooth rest, over the root of the number of inputs.
_FREE, _RIDGE = 100, 1e-3  # In the interpolant: a nearly free constant, and a little smoothing.
_FAR_BELOW = 6.0  # A piece this many standard deviations below a value costs all that it can.
_HOPELESS = 5.0  # A rung that loses this much log likelihood ends the climb.
# The chances, summed, that a try picks the side anew, groups by slope, or divides; else it merges.
_NEW_SIDE, _BY_SLOPE, _DIVIDE = 0.2, 0.45, 0.8
# From stiff to supple: the variances of curvature, of a smooth rest, and of noise.
_LADDER = (3e-3, 1e-4, 3e-2), (1e-2, 1e-2, 3e-3), (1e-2, 1e-1, 1e-4), (1e-2, 1e-2, 1e-7)


class Split:
    """Points with labels, under one covariance for every piece.

    Attributes
    ----------
    means, stds : (n, pieces). Each piece at each point, without that point's own value.
    scale : The most likely factor on the covariance.
    cost : Minus the log likelihood, with the chance that no other piece lies below a value.
    """

    def __init__(self, covariance: Array, h: Array, labels: Labels) -> None:
        numbers = np.cumsum(np.bincount(labels) > 0) - 1
        self.labels, self.count = numbers[labels], int(numbers[-1]) + 1
        self.covariance, self._h, self._prior, n = covariance, h, covariance.diagonal(), len(h)
        own = self.labels[:, None] == np.arange(self.count)
        factor = Factor(covariance * (labels[:, None] == labels), None, JITTER)
        weights, precisions = factor.weights(h), factor.precisions
        self.scale = max(float(h @ weights) / n, EXACT)
        self.means = covariance @ (own * weights[:, None])
        variances = self._prior[:, None] - (covariance @ factor.inverse.T) ** 2 @ own
        self.means[own], variances[own] = h - weights / precisions, 1 / precisions
        self.stds = np.sqrt(self.scale * np.maximum(variances, JITTER * self._prior[:, None]))
        below = np.minimum(np.maximum(h[:, None] - self.means, 0) / self.stds, _FAR_BELOW)[~own]
        self.cost = n / 2 * np.log(self.scale) + factor.log_volume
        self.cost += below @ below / 2 + _PRICE * self.count

    def at_own(self, table: Array) -> Array:
        """From `means` or `stds`, the entry of each point's own piece."""
        return table[np.arange(len(table)), self.labels]

    def relabelled(self) -> Labels:
        """Each point's most probable piece. A point that none explains starts a new one."""
        means = np.column_stack([self.means, np.zeros(len(self._h))])
        stds = np.column_stack([self.stds, np.sqrt(self.scale * self._prior)])
        above = np.clip((means - self._h[:, None]) / stds, -1e4, 1e4)
        hazards = -above * above / 2 - np.log(stds) - log_ndtr(above)
        hazards[:, -1] -= _PRICE if self.count < _MOST else np.inf
        # A piece of one point is no likelier there than a new one.
        alone = np.bincount(self.labels)[self.labels] == 1
        hazards[alone, self.labels[alone]] -= _PRICE - 1e-6
        return hazards.argmax(axis=1)


def settled(covariance: Array, h: Array, labels: Labels) -> Split:
    """The best split met on relabelling a few times."""
    best = split = Split(covariance, h, labels)
    for _ in range(_SWEEPS):
        if np.array_equal(labels := split.relabelled(), split.labels):
            break
        split = Split(covariance, h, labels)
        best = split if split.cost < best.cost else best
    return best


def extended(covariance: Array, h: Array, labels: Labels) -> Labels:
    """These labels of the first points, and the most probable ones of the rest."""
    apart = np.append(labels, labels.max() + 1 + np.arange(len(h) - len(labels)))
    split = Split(covariance, h, apart)
    return np.append(split.labels[: len(labels)], split.relabelled()[len(labels) :])


def rungs(points: Array) -> list[Array]:
    """Covariances of a piece at these points, from stiff and noisy to supple."""
    n, d = points.shape
    linear = points @ points.T / d
    smooth = np.exp(-cdist(points, points, "sqeuclidean") / (2 * _SMOOTH**2 * d))
    return [
        OFFSET + linear + bend * linear**2 + rest * smooth + noise * np.eye(n)
        for bend, rest, noise in _LADDER
    ]


class LabelSearch:
    """Looks for other labels of values y, which are the least (side 1) or greatest (-1) piece."""

    def __init__(self, points: Array, y: Array) -> None:
        self._points, self._y, n = points, y, len(points)
        self._rng, self._squares = np.random.default_rng(n), cdist(points, points, "sqeuclidean")
        self._rungs = rungs(points)

    def rival(self, split: Split, side: int, tries: int) -> tuple[Labels, int] | None:
        """The best labels and side from so many tries, unless they are plainly no better."""
        tried = [self._tried(split, side) for _ in range(tries)]
        found, new_side = min(tried, key=lambda pair: pair[0].cost)
        if np.array_equal(*(s.labels[:, None] == s.labels for s in (found, split))):
            return None
        held = min(Split(rung, side * self._y, split.labels).cost for rung in self._rungs[1:])
        return (found.labels, new_side) if found.cost < held + _PRICE else None

    def _tried(self, split: Split, side: int) -> tuple[Split, int]:
        h, chance, ladder = side * self._y, self._rng.random(), self._rungs[1:]
        if split.count == 1 or chance < _BY_SLOPE:
            if split.count == 1 or chance < _NEW_SIDE:
                centred = self._points - self._points.mean(axis=0)
                side = 1 if np.vdot(self._slopes, centred) < 0 else -1
            labels, ladder = self._by_slope(), self._rungs
        elif chance < _DIVIDE and split.count < _MOST:
            labels = self._divided(split, h)
        else:
            labels = self._merged(split, h)
        best = settled(ladder[0], side * self._y, labels)
        for rung in ladder[1:]:
            if (split := settled(rung, side * self._y, best.labels)).cost > best.cost + _HOPELESS:
                break
            best = split if split.cost < best.cost else best
        return best, side

    @cached_property
    def _slopes(self) -> Array:
        """(n, d). Those of a multiquadric interpolant, which keeps kinks, less its plane."""
        points, roots = self._points, np.sqrt(self._squares + 1)
        system = _FREE + points @ points.T - roots + _RIDGE * np.eye(len(points))
        pulls = np.linalg.solve(system, self._y) / roots
        return pulls @ points - points * pulls.sum(axis=1, keepdims=True)

    def _by_slope(self) -> Labels:
        """Two to five groups of points with like slopes, by k-means."""
        slopes, (n, d) = self._slopes, self._points.shape
        centres = slopes[[self._rng.integers(n)]]
        for _ in range(self._rng.integers(1, np.clip(1 + n // (d + 4), 2, 5))):
            row = self._drawn(cdist(slopes, centres).min(axis=1) ** 4)
            centres = np.vstack([centres, slopes[row]])
        for _ in range(3):
            labels = cdist(slopes, centres).argmin(axis=1)
            own = labels == np.unique(labels)[:, None]
            centres = own @ slopes / own.sum(axis=1, keepdims=True)
        return labels

    def _divided(self, split: Split, h: Array) -> Labels:
        """With a new piece for the side of an old one on which it fits a point badly."""
        row = self._drawn(((h - split.at_own(split.means)) / split.at_own(split.stds)) ** 2)
        own = split.labels == split.labels[row]
        along = self._points @ (self._points[row] - self._points[own].mean(axis=0))
        beyond = along >= np.quantile(along[own], self._rng.uniform(0.5, 0.9))
        return np.where(own & beyond, split.count, split.labels)

    def _merged(self, split: Split, h: Array) -> Labels:
        """Without one piece, most often a small one."""
        gone, misses = self._drawn(1 / np.bincount(split.labels)), abs(split.means - h[:, None])
        misses[:, gone] = np.inf
        return np.where(split.labels == gone, misses.argmin(axis=1), split.labels)

    def _drawn(self, weights: Array) -> int:
        totals = np.cumsum(weights)
        return int(np.searchsorted(totals, self._rng.random() * totals[-1]))
