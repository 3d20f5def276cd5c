"""Many outputs that share one covariance, and so one factorisation."""

import numpy as np
from numpy.typing import NDArray

from surrogates._arrays import Array, centre_and_scale
from surrogates._blocks import in_blocks
from surrogates._linalg import solve_lower
from surrogates.gp.process import Process, constant


class SharedKernel:
    """A process for each of m outputs, with its own constant and variance. See `WarpedKriging`.

    Attributes
    ----------
    loo_residuals : (n, m). Observed minus predicted without that point.
    scales : (m,). Output j's standard deviation is `scales[j]` times the unit one of `predict`.
    """

    def __init__(self, like: Process, Y: Array, copies: NDArray[np.intp], optimism: float) -> None:
        self._centres, spreads = centre_and_scale(Y)
        self._y, self._copies, self._optimism = (Y - self._centres) / spreads, copies, optimism
        self._process = Process(like.prior, like.factor, self._y)
        self._spreads = np.where(spreads < np.inf, spreads, 0.0)
        self.loo_residuals = self._spreads * self._process.loo_residuals[copies]
        self.scales = self._spreads * optimism * np.sqrt(self._process.variance)

    def mean(self, X: Array) -> Array:
        """(k, m). Each output's prediction at points X (k, d)."""
        return self.predict(X, with_std=False)[0]

    def predict(self, X: Array, with_std: bool = True) -> tuple[Array, Array]:
        """The predictions (k, m) at points X (k, d), and the unit standard deviation (k,)."""
        mean, variance = np.empty((len(X), len(self.scales))), np.empty(len(X) * with_std)

        def work(rows: slice) -> None:
            means, variance[rows] = self._process.predict(X[rows], constant(X[rows]), with_std)
            mean[rows] = means.T * self._spreads + self._centres

        in_blocks(work, len(X), max(self._process.weights.shape))
        return mean, np.sqrt(variance)

    def one_step_errors(self) -> tuple[Array, Array]:
        """Each point's error when predicted from those before it, and the standard deviation then.

        Both are (n, m). They are the innovations of the Cholesky factor, so the kernel and the
        constants are those of all the points. The variances are of the earlier points alone.
        """
        lower = self._process.factor.lower
        white = solve_lower(lower, self._y - self._process.coefficients.T)
        earlier = np.cumsum(white * white, axis=0) - white * white
        stds = self._optimism * np.sqrt(earlier / np.arange(len(white)).clip(1)[:, None])
        units = np.outer(lower.diagonal(), self._spreads)
        return (units * white)[self._copies], (units * stds)[self._copies]

    def correlation(self, X: Array) -> Array:
        """(k, k). That between the errors of any one output's predictions at these points."""
        return self._process.correlation(X, constant(X))
