"""Inputs in their own units, brought to about unit standard deviation, with or without a logarithm.

The `gp-` members state their priors in such units. A scaling needs only quantiles, so it serves a
table of points as well as known distributions.
"""

import numpy as np

from surrogates._arrays import Array

LEVELS = np.array([-6.0, -3.0, -1.0, 0.0, 1.0, 3.0, 6.0])
"""The standard normal values at which a scaling wants each input's quantiles."""
_LOG_FLOOR = 0.04  # Below this share of the median, the logarithm turns into a straight line.
_LINEAR = 0.05  # Quantiles this many standard deviations from a normal's are as good as normal.


class Scaling:
    """Maps of points X (n, d) in their own units, given `quantiles` (levels, d) at `LEVELS`.

    Attributes
    ----------
    is_normal : Whether every input is so nearly normal that `scaled` gives its normal score.
    """

    def __init__(self, quantiles: Array) -> None:
        self._median, self._std = quantiles[3], _spread(quantiles)
        self._signed = np.sign(quantiles[1]) * np.sign(quantiles[-2]) > 0
        self._log_std = _spread(self._logarithm(quantiles)) * np.sign(self._median[self._signed])
        self.is_normal = np.allclose(self.scaled(quantiles[1:-1]), LEVELS[1:-1, None], atol=_LINEAR)

    def scaled(self, X: Array) -> Array:
        """(n, d). Each input less its median, over its spread."""
        return (X - self._median) / self._std

    def logarithmic(self, X: Array) -> Array:
        """(n, d). The same, but of the logarithm of each input that keeps one sign."""
        scaled = self.scaled(X)
        scaled[:, self._signed] = self._logarithm(X) / self._log_std
        return scaled

    def both(self, X: Array) -> Array:
        """(n, 2 d). `logarithmic`, then `scaled`."""
        return np.hstack([self.logarithmic(X), self.scaled(X)])

    def _logarithm(self, X: Array) -> Array:
        ratios = X[:, self._signed] / self._median[self._signed]
        return np.arcsinh(ratios / _LOG_FLOOR) - np.arcsinh(1 / _LOG_FLOOR)


def _spread(quantiles: Array) -> Array:
    """The slope of each quantile function about the median: a normal's standard deviation.

    Where quantiles coincide, as a discrete input's do, the slope is taken over a wider range.
    """
    far, wide, near = abs(quantiles[:3:-1] - quantiles[:3]) / (2 * LEVELS[:3:-1, None])
    tied = (quantiles[2] == quantiles[3]) | (quantiles[3] == quantiles[4])
    spread = np.where(tied, np.maximum(near, wide), near)
    return np.where(spread > 0, spread, np.where(far > 0, far, 1.0))
