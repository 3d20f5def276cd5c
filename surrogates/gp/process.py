"""The algebra of a Gaussian process, which every model in this package rests on.

With covariance K = L L' and trend columns F, whose coefficients are unknown, all follows from

    P = inv(K) - inv(K) F inv(F' inv(K) F) F' inv(K).

The weights are P y, the variance is y' P y / (n - p), and the residual at point i of a fit without
it is (P y)_i / P_ii, with the trend estimated again. The predictor is that of universal Kriging
(Santner, Williams and Notz 2003; Rasmussen and Williams 2006).
"""

from functools import cached_property
from typing import Any

import numpy as np

from surrogates._arrays import Array
from surrogates._linalg import cholesky, invert_triangle, solve_lower, squared_norms, thin_qr
from surrogates.gp.covariance import Covariance, as_correlation

JITTER = 1e-13
"""Any more blurs a smooth function, whose process has a vast variance. Any less, and rounding error
shows in the standard deviation."""
EXACT = 1e-24
"""A variance this small, for y of order one, is rounding error."""


class Factor:
    """A factorised `covariance` (n, n), beside independent `trend` columns (n, p), if any.

    Attributes
    ----------
    jitter : What was added to the diagonal: the share asked for of its mean, or more if need be.
    freedom : n - p.
    log_volume : (log|K| + log|F' inv(K) F|) / 2.
    """

    def __init__(self, covariance: Array, trend: Array | None, jitter: float = JITTER) -> None:
        self.lower, self.jitter = cholesky(covariance, jitter)
        self.freedom, self.log_volume = len(covariance), np.log(self.lower.diagonal()).sum()
        self._q: Any = None
        if trend is not None:
            self._q, self._r = thin_qr(solve_lower(self.lower, trend))
            self.freedom -= len(self._r)
            self.log_volume += np.log(abs(self._r.diagonal())).sum()

    def whiten(self, y: Array) -> Array:
        """For y (n,) or (n, k), as many columns, whose squared lengths are y' P y."""
        return self._less_trend(solve_lower(self.lower, y))

    def weights(self, y: Array) -> Array:
        """(n,) or (k, n). P y."""
        return self.whiten(y).T @ self.root

    def coefficients(self, y: Array) -> Array:
        """(p,) or (k, p). Those of the trend, by generalised least squares."""
        return solve_lower(self.lower, y).T @ self._q @ self.trend_root.T

    def trend_error(self, between: Array, trend: Array) -> Array:
        """(p, m). A root of the covariance that estimating the trend adds at m other points."""
        # Unlike `@`, `dot` lets other threads run however few the points are.
        return self.trend_root.T.dot(trend.T) - self._trend_weights.dot(between)

    @cached_property
    def inverse(self) -> Array:
        """inv(L)."""
        return invert_triangle(self.lower, lower=True)

    @cached_property
    def root(self) -> Array:
        """A matrix whose product with itself, root' root, is P."""
        return self._less_trend(self.inverse)

    @cached_property
    def precisions(self) -> Array:
        """(n,). The diagonal of P: one over the variance at each point, given the others."""
        return np.maximum(np.einsum("ij,ij->j", self.root, self.root), 1e-20)

    @cached_property
    def trend_root(self) -> Array:
        """(p, p). Its product with its transpose is the covariance of the coefficients."""
        return invert_triangle(self._r, lower=False)

    @cached_property
    def _trend_weights(self) -> Array:
        return (self.inverse.T @ self._q).T

    def _less_trend(self, white: Array) -> Array:
        return white if self._q is None else white - self._q.dot(self._q.T.dot(white))


class Process:
    """A process conditioned on y (n,), or on each column of y (n, k), with no new factorisation.

    Attributes
    ----------
    variance : () or (k,). The most likely factor on the covariance.
    loo_residuals : Shaped as y. Observed minus predicted without that point.
    noise : What every predicted variance includes, before that factor.
    """

    def __init__(self, prior: Covariance, factor: Factor, y: Array) -> None:
        self.prior, self.factor, self.noise = prior, factor, prior.noise + factor.jitter
        white = factor.whiten(y)
        self.weights, self.coefficients = white.T @ factor.root, factor.coefficients(y)
        self.variance = np.maximum((white * white).sum(axis=0) / factor.freedom, EXACT)
        self.loo_residuals = (self.weights / factor.precisions).T

    def predict(self, points: Array, trend: Array, with_variance: bool) -> tuple[Array, Array]:
        """Predict at points (m, d) with trend columns (m, p).

        Returns
        -------
        mean : (m,) or (k, m).
        variance : (m,), still to be multiplied by `variance`. Empty unless it was asked for.
        """
        between, own = self.prior(points)
        mean = self.weights.dot(between) + self.coefficients.dot(trend.T)
        if not with_variance:
            return mean, own[:0]
        error = self.factor.trend_error(between, trend)
        own += np.einsum("ij,ij->j", error, error) - squared_norms(self.factor.inverse, between)
        return mean, np.maximum(own, 0) + self.noise

    def covariance(self, points: Array, trend: Array) -> Array:
        """(m, m). That of the predictions, with no noise, still to be multiplied by `variance`."""
        between = self.prior(points)[0]
        known, error = self.factor.inverse @ between, self.factor.trend_error(between, trend)
        covariance = self.prior.among(points)
        covariance += np.vstack([error, known]).T @ np.vstack([error, -known])
        return covariance

    def correlation(self, points: Array, trend: Array) -> Array:
        """(m, m). The correlation between the errors of the predictions."""
        return as_correlation(self.covariance(points, trend), self.noise)


def constant(points: Array) -> Array:
    """(m, 1). The trend column of an unknown constant."""
    return np.ones((len(points), 1))
