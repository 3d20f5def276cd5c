"""Hybrid least angle regression (Blatman and Sudret 2011).

Least angle regression puts the terms in order. Each leading part of that order is fitted by least
squares, and the one of least corrected leave-one-out error is kept. One growing QR factorisation
serves both, so a step costs one product with the candidates.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.linalg.blas import daxpy, ddot, dscal

from surrogates._arrays import Array
from surrogates._least_squares import correction
from surrogates._linalg import invert_triangle

EXACT = 1e-22
"""A mean squared error this small, for y of order one, is rounding error."""
_MOST_STEPS = 400
_STRIDE = 2_000_000  # Multiplications.
_LONGER = 1 + 1e-10  # Steps stop this much short, so that a term that ties is still behind.


def hybrid_lars(
    values: Array, y: Array, handicap: Callable[[list[int]], Array] | None = None
) -> tuple[list[int], float]:
    """The rows of `values` (terms, n) to use, in order, and their corrected error.

    The first row is the constant, which is always used. Given an order of rows, `handicap` gives
    a further factor on the error of each leading part.
    """
    path = Path(values, y)
    steps, best, errors = path.steps(), 0, np.array([path.y.dot(path.y) / len(y)])
    # Errors are looked at once a stride. A short list is walked to its end, where a dense function
    # first fits.
    stride = max(min(_STRIDE // values.size, 3 * len(y) // 4), 16)
    stride = len(values) if len(values) < len(y) else stride
    while errors[best] > EXACT:
        ended = len(list(islice(steps, stride))) < stride
        errors = path.errors()
        if handicap:
            np.multiply(errors, handicap([0, *path.order]), out=errors, where=errors > EXACT)
        best = int(np.maximum(errors, EXACT).argmin())
        if ended or errors[-10:].min() > 2 * errors[best]:
            break
        stride = max(stride, len(errors) // 3)
    return [0, *path.order[:best]], max(float(errors[best]), EXACT)


class Path:
    """The terms in the order in which they enter, with a QR factorisation of their centred columns.

    Columns are scaled down to unit length, but never up: an orthonormal term that is small on the
    points is large somewhere else, and should need more evidence to enter.

    Attributes
    ----------
    q : Orthonormal rows: the constant, then what each term adds to those before it.
    overlaps : Row k is every column's product with what term k adds. The active ones make up R.
    """

    def __init__(self, values: Array, y: Array) -> None:
        self.y = y - y.sum() / len(y)
        self.means = values.dot(np.full(len(y), 1 / len(y)))
        self.unit = values - self.means[:, None]
        norms = np.sqrt(np.vecdot(self.unit, self.unit))
        varies = norms > 1e-10 * (1 + abs(self.means))
        self.inverse_norms = varies / np.maximum(norms, len(y) ** 0.5)
        # Of terms that are alike on the points, as x and x^3 on three levels, the first must win.
        self.inverse_norms *= 1 - 1e-10 * np.arange(len(values))
        self.unit *= self.inverse_norms[:, None]
        most = min(len(values) - 1, len(y) - 2, _MOST_STEPS)
        self.q, self.overlaps = np.empty((1 + most, len(y))), np.empty((most, len(values)))
        self.q[0] = len(y) ** -0.5
        self.order: list[int] = []

    def steps(self) -> Iterator[int]:
        """Enter one term after another.

        Along the direction u = Q z, where R' z holds the signs, the correlation of every active
        term with the residual falls at unit rate. The next term is the first to draw level.
        """
        unit, q, overlaps, order = self.unit, self.q[1:], self.overlaps, self.order
        size, count = unit.shape
        # Each term is here twice, once with each sign: how far it is behind, and how fast it gains.
        correlations = unit.dot(self.y)
        level = float(abs(correlations).max())
        gaps = (level * _LONGER + 1e-300) - np.concatenate([correlations, -correlations])
        gaps.reshape(2, size)[:, self.inverse_norms == 0] = np.inf
        rates, urgency = np.ones(2 * size), np.empty(2 * size)
        positive, negative = rates[:size], rates[size:]
        # BLAS is called directly, since at these sizes a NumPy operator costs more than its work.
        while (k := len(order)) < len(q) and level > 1e-14:
            place = int(np.divide(rates, gaps, urgency).argmax())
            if not (soonest := urgency.item(place)) * level > 1:
                return
            step, term = 1 / (soonest * _LONGER), place % size
            gaps[term] = gaps[term + size] = np.inf
            # The column's projection on the earlier ones, less the column.
            rest = daxpy(unit[term], overlaps[:k, term].dot(q[:k], q[k]), count, -1.0)
            if (square := ddot(rest, rest)) < 1e-3:
                rest -= q[:k].dot(rest).dot(q[:k])
                if (square := ddot(rest, rest)) < 1e-13:
                    continue
            length = square**0.5
            change = unit.dot(dscal(-1 / length, rest), overlaps[k])
            z = rates.item(place) / (length if place < size else -length)
            order.append(term)
            yield term

            level -= step
            daxpy(rates, gaps, 2 * size, -step)
            daxpy(change, positive, size, -z)
            daxpy(change, negative, size, z)

    def errors(self) -> Array:
        """The corrected leave-one-out error with none of the terms, with one, and so on."""
        count, k, order = len(self.y), len(self.order), np.array(self.order, dtype=np.intp)
        q = self.q[: k + 1]
        # As complex numbers, the fit and the leverage are summed in one pass.
        sums = np.empty(q.shape, complex)
        np.multiply(q, q.dot(self.y)[:, None], out=sums.real)
        np.square(q, out=sums.imag)
        np.add.accumulate(sums, out=sums)
        residuals, free = self.y - sums.real, 1 - sums.imag
        residuals /= np.maximum(free, 1e-11)
        errors = np.vecdot(residuals, residuals) / count
        if free[-1].min() <= 1e-11:
            errors[free.min(axis=1) <= 1e-11] = np.inf
        traces = np.full(k + 1, 1 / count)
        if k:
            # Below its diagonal, R is zero but for rounding.
            root = invert_triangle(self.overlaps[:k, order], lower=False)
            root *= self.inverse_norms[order, None]
            traces[1:] = np.vecdot(root.T, root.T) + self.means[order].dot(root) ** 2
        return errors * correction(count, np.arange(1.0, k + 2), traces.cumsum())
