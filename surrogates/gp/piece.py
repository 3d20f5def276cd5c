"""One piece of a function that is the least of several: equal to some values, and above the rest.

A bound that the piece would break is taken in as a noisy value, whose size and noise give the mean
and variance of the truncated normal distribution. The worst is taken first, and each only once.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from surrogates._arrays import Array
from surrogates.gp.piece_labels import JITTER
from surrogates.gp.process import Factor

_SLACK = 1.6  # A bound that the piece clears by this many standard deviations says little.
_DEEPEST = 30.0  # One broken by more counts as this, where the truncated moments are still exact.


@dataclass(frozen=True)
class Piece:
    """The points that it rests on, their weights, and the factor of their covariance."""

    rows: NDArray[np.intp]
    weights: Array
    factor: Factor

    @classmethod
    def fitted(cls, covariance: Array, scale: float, h: Array, own: NDArray[np.bool_]) -> "Piece":
        """The process with `scale` times this covariance, through h at its own points."""
        rows, others = np.flatnonzero(own), np.flatnonzero(~own)
        values, factor = h[rows], Factor(covariance[rows][:, rows], None, JITTER)
        white = covariance[others][:, rows] @ factor.inverse.T
        rest = covariance[others][:, others] - white @ white.T
        rest.ravel()[:: len(others) + 1] += factor.jitter
        if bounds := _as_values(white @ factor.whiten(values) - h[others], scale * rest):
            places, gaps, noises = map(np.array, zip(*bounds, strict=True))
            noise = np.diag(np.append(np.zeros(len(rows)), noises / scale))
            rows = np.append(rows, others[places])
            values = np.append(values, h[others[places]] + gaps)
            factor = Factor(covariance[rows][:, rows] + noise, None, JITTER)
        return cls(rows, factor.weights(values), factor)


def _as_values(gaps: Array, covariance: Array) -> list[tuple[int, float, float]]:
    """For normal gaps that must be positive: which to observe, as what, and with what variance."""
    found: list[tuple[int, float, float]] = []
    variances, roots = covariance.diagonal().copy(), np.empty_like(covariance)
    for step in range(len(gaps)):
        stds = np.sqrt(np.maximum(variances, 1e-30))
        row = int((gaps / stds).argmin())
        if (z := max(gaps[row] / stds[row], -_DEEPEST)) > _SLACK:
            break
        pull = np.exp(-z * z / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        # The share of the variance that is left. The bound stays two standard deviations away.
        left = min(1 - pull * (z + pull), (z + pull) ** 2 / 4)
        shift = (stds[row] * (z + pull) - gaps[row]) / (1 - left)
        found.append((row, gaps[row] + shift, stds[row] ** 2 * left / (1 - left)))
        spread = stds[row] / np.sqrt(1 - left)
        roots[step] = (covariance[row] - roots[:step, row] @ roots[:step]) / spread
        gaps, variances = gaps + roots[step] * (shift / spread), variances - roots[step] ** 2
        gaps[row] = np.inf
    return found
