"""Least squares, with or without a penalty on each coefficient, and its leave-one-out."""

import numpy as np

from surrogates._arrays import Array
from surrogates._linalg import independent_qr, invert_triangle, thin_qr


class LeastSquares:
    """The fit of y (n,) on terms, whose `values` at the points are (terms, n).

    The fit is H y for a matrix H that does not depend on y. Putting the prediction made without
    point i in the place of y_i leaves that prediction as it is, so the residual without the point
    is the ordinary one over 1 - H_ii.

    Attributes
    ----------
    kept : The terms that are used. With no penalties, one that adds nothing is left out.
    root : `root @ root.T` is the covariance of the coefficients, for noise of unit variance.
    q : (n, kept). `q @ q.T` is H.
    misfit : The sum of the squared residuals and the penalties.
    """

    def __init__(self, values: Array, y: Array, penalties: Array | None = None) -> None:
        if penalties is None:
            self.kept, q, r = independent_qr(values.T)
        else:
            self.kept = list(range(len(values)))
            q, r = thin_qr(np.hstack([values, np.diag(np.sqrt(penalties))]).T)
        self.q, self.root = q[: len(y)], invert_triangle(r, lower=False)
        explained = y @ self.q
        self.coefficients = self.root @ explained
        self.residuals = y - self.q @ explained
        self.misfit = float(self.residuals @ self.residuals)
        if penalties is not None:
            self.misfit += float(penalties @ self.coefficients**2)
        self._y = y

    def leave_one_out(self) -> tuple[Array, float]:
        """The residuals without each point, and the variance of the noise that they imply."""
        free = 1 - np.einsum("ij,ij->i", self.q, self.q)
        # Without a point that alone settles a coefficient, there is only the mean to go by.
        residuals = np.divide(self.residuals, free, out=self._y.copy(), where=free > 1e-11)
        return residuals, float(np.mean(residuals**2 * np.maximum(free, 1e-11)))

    def corrected_error(self) -> float:
        """The mean squared leave-one-out residual, times `correction`."""
        error = np.mean(self.leave_one_out()[0] ** 2)
        return float(error * correction(len(self._y), len(self.kept), np.sum(self.root**2)))


def correction(points: int, terms: Array | int, trace: Array | float) -> Array:
    """The factor by which an error on few points understates the true one (Chapelle 2002).

    `trace` is that of the inverse of the Gram matrix, for orthonormal terms.
    """
    return np.asarray(points / (points - terms) * (1 + trace))
