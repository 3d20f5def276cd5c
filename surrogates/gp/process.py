"""A Gaussian process with a linear trend, conditioned on data at given length scales.

With correlations R = L L' and trend columns F, everything follows from the matrix

    P = inv(R) - inv(R) F inv(F' inv(R) F) F' inv(R).

The weights are P y, the variance is y' P y / (n - p), and the residual at point i of a fit
without it is (P y)_i / P_ii, with the trend estimated again.
"""

from functools import cached_property

import numpy as np

from surrogates._arrays import Array
from surrogates._linalg import cholesky, invert_triangle, solve_lower, squared_norms, thin_qr
from surrogates.gp.kernels import Kernel

_EXACT = 1e-24  # A variance this small, for y of order one, is rounding error.


class Process:
    """The process through values y (n,) at points (n, d), with independent `trend` columns (n, p).

    Attributes
    ----------
    nugget : What was added to the diagonal of the correlations; more than asked, if need be.
    variance : The variance of the process about its trend.
    cost : Minus the log of the restricted likelihood, less a constant.
    """

    def __init__(
        self, points: Array, y: Array, trend: Array, kernel: Kernel, lengths: Array, nugget: float
    ) -> None:
        self.kernel, self.lengths = kernel, lengths
        self._points = points / lengths
        self._anchors = kernel.anchors(self._points)
        self._argument = kernel.argument(self._points, self._anchors)
        self._argument.ravel()[:: len(y) + 1] = 0.0
        self._correlation = kernel.value(self._argument.copy())
        self._factor, self.nugget = cholesky(self._correlation, nugget)

        self._q, self._r = thin_qr(solve_lower(self._factor, trend))
        whitened = solve_lower(self._factor, y)
        self._explained = whitened @ self._q
        self._rest = whitened - self._q @ self._explained
        self._freedom = len(y) - trend.shape[1]
        self.variance = max(float(self._rest @ self._rest) / self._freedom, _EXACT)
        self.cost = float(
            self._freedom / 2 * np.log(self.variance)
            + np.log(self._factor.diagonal()).sum()
            + np.log(abs(self._r.diagonal())).sum()
        )

    @property
    def is_exact(self) -> bool:
        """Whether the trend alone fits the data."""
        return self.variance <= _EXACT

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient of `cost` by the logs of the lengths and the nugget, and its curvature.

        The curvature is the average of the observed and the expected information. It is never
        negative, and takes no product of two (n, n) matrices.
        """
        x, weights, root = self._points, self.weights, self._root
        slope = self.kernel.slope(self._argument, self._correlation)
        squares, column = x * x, weights[:, None]
        # Column k is the derivative of R by parameter k, times the weights.
        moved = np.empty((len(x), x.shape[1] + 1))
        moved[:, :-1] = (
            squares * (slope @ column) - 2 * x * (slope @ (x * column)) + slope @ (squares * column)
        )
        moved[:, -1] = self.nugget * weights

        precision = root.T @ root
        traces = np.empty(x.shape[1] + 1)
        traces[-1] = self.nugget * precision.trace()
        precision *= slope
        precision.ravel()[:: len(x) + 1] = 0.0
        traces[:-1] = 2 * (precision.sum(axis=0) @ squares - (x * (precision @ x)).sum(axis=0))

        fits, whitened = weights @ moved / self.variance, root @ moved
        curvature = whitened.T @ whitened / self.variance - fits[:, None] * fits / self._freedom
        return (traces - fits) / 2, curvature / 2

    @cached_property
    def weights(self) -> Array:
        """(n,). The mean is the trend plus the correlations times these."""
        return self._rest @ self._inverse

    @cached_property
    def coefficients(self) -> Array:
        """(p,). Those of the trend."""
        return self._trend_root @ self._explained

    @property
    def significance(self) -> Array:
        """(p,). Each coefficient of the trend over its standard error, without its sign."""
        variances = self.variance * np.einsum("ij,ij->i", self._trend_root, self._trend_root)
        return abs(self.coefficients) / np.sqrt(variances)

    def leave_one_out(self) -> tuple[Array, Array]:
        """The residual and the predicted variance at each point, from the other points."""
        precision = np.maximum(np.einsum("ij,ij->j", self._root, self._root), 1e-20)
        return self.weights / precision, self.variance / precision

    def predict(
        self, points: Array, trend: Array, with_variance: bool
    ) -> tuple[Array, Array | None]:
        """The mean and, if asked, the variance at points (m, d) with trend columns (m, p)."""
        near = self.kernel.between(points / self.lengths, self._anchors)
        # Unlike `@`, `dot` lets other threads run however few the points are.
        mean = near.dot(self.weights) + trend.dot(self.coefficients)
        if not with_variance:
            return mean, None
        doubt = self._trend_doubt(near, trend)
        left = 1 - squared_norms(self._inverse, near) + np.einsum("ij,ij->i", doubt, doubt)
        # At a known point the variance is about the nugget; anything far lower is rounding error.
        return mean, self.variance * np.maximum(left, min(self.nugget, 1e-12) / 10)

    def covariance(self, points: Array, trend: Array) -> Array:
        """(m, m). The covariance between the predictions at these points."""
        scaled = points / self.lengths
        near = self.kernel.between(scaled, self._anchors)
        known, doubt = near @ self._inverse.T, self._trend_doubt(near, trend)
        prior = self.kernel.between(scaled, self.kernel.anchors(scaled))
        return self.variance * ((prior + prior.T) / 2 - known @ known.T + doubt @ doubt.T)

    def _trend_doubt(self, near: Array, trend: Array) -> Array:
        return trend.dot(self._trend_root) - near.dot(self._trend_weights)

    @cached_property
    def _inverse(self) -> Array:
        return invert_triangle(self._factor, lower=True)

    @cached_property
    def _trend_root(self) -> Array:
        return invert_triangle(self._r, lower=False)

    @cached_property
    def _trend_weights(self) -> Array:
        return self._inverse.T @ self._q

    @cached_property
    def _root(self) -> Array:
        """A matrix whose product with itself, root' root, is P."""
        return self._inverse - (self._trend_weights @ self._q.T).T
