"""Hybrid least angle regression (Blatman and Sudret 2011).

Least angle regression puts the terms in order. Each leading part of that order is fitted by least
squares, and the one of least corrected leave-one-out error is kept. One growing QR factorisation
serves both, so a step costs one product with the candidates.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.linalg.blas import daxpy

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
    steps, best, errors = path.steps(), 0, np.array([path.y @ path.y / len(y)])
    # Errors are looked at once a stride. A short list is walked to its end, where a dense function
    # first fits.
    stride = max(min(_STRIDE // values.size, 3 * len(y) // 4), 16)
    stride = len(values) if len(values) < len(y) else stride
    while errors[best] > EXACT:
        ended = sum(1 for _ in islice(steps, stride)) < stride
        errors = path.errors()
        if handicap:
            errors *= np.where(errors > EXACT, handicap([0, *path.order]), 1.0)
        best = int(np.argmin(np.maximum(errors, EXACT)))
        if ended or errors[-10:].min() > 2 * errors[best]:
            break
        stride = max(stride, len(errors) // 3)
    return [0, *path.order[:best]], max(float(errors[best]), EXACT)


class Path:
    """The terms in the order in which they enter, with Q and R of their centred columns.

    Columns are scaled down to unit length, but never up: an orthonormal term that is small on the
    points is large somewhere else, and should need more evidence to enter.
    """

    def __init__(self, values: Array, y: Array) -> None:
        self.y = y - y.sum() / len(y)
        self.means = values.sum(axis=1) / len(y)
        self.unit = values - self.means[:, None]
        norms = np.sqrt(np.einsum("ij,ij->i", self.unit, self.unit))
        varies = norms > 1e-10 * (1 + abs(self.means))
        self.inverse_norms = varies / np.maximum(norms, len(y) ** 0.5)
        self.unit *= self.inverse_norms[:, None]
        size = min(len(values) - 1, len(y) - 2, _MOST_STEPS)
        self.q, self.r = np.empty((size, len(y))), np.zeros((size, size))
        self.order: list[int] = []

    def steps(self) -> Iterator[int]:
        """Enter one term after another.

        Along the direction u = Q z, where R' z holds the signs, the correlation of every active
        term with the residual falls at unit rate. The next term is the first to draw level.
        """
        unit, q, r, size = self.unit, self.q, self.r, len(self.unit)
        # Each term is here twice, once with each sign: how far it is behind, and how fast it gains.
        correlations = unit @ self.y
        level = float(abs(correlations).max())
        gaps = (level * _LONGER + 1e-300) - np.concatenate([correlations, -correlations])
        gaps[np.tile(self.inverse_norms == 0, 2)] = np.inf
        rates, urgency = np.ones(2 * size), np.empty(2 * size)
        positive, negative = rates[:size], rates[size:]
        while (k := len(self.order)) < len(q) and level > 1e-14:
            place = int(np.divide(rates, gaps, out=urgency).argmax())
            if not urgency.item(place) * level > 1:
                return
            step, term = 1 / (urgency.item(place) * _LONGER), place % size
            gaps[term] = gaps[term + size] = np.inf
            earlier, rest = q[:k], q[k]
            r[:k, k] = above = earlier.dot(unit[term])
            np.subtract(unit[term], above.dot(earlier), out=rest)
            if (square := float(rest.dot(rest))) < 1e-3:
                rest -= earlier.dot(rest).dot(earlier)
                if (square := float(rest.dot(rest))) < 1e-13:
                    continue
            r[k, k] = length = square**0.5
            rest *= 1 / length
            z = rates.item(place) / (length if place < size else -length)
            self.order.append(term)
            yield term

            level -= step
            change = unit.dot(rest)
            daxpy(rates, gaps, 2 * size, -step)
            daxpy(change, positive, size, -z)
            daxpy(change, negative, size, z)

    def errors(self) -> Array:
        """The corrected leave-one-out error with none of the terms, with one, and so on."""
        count, k = len(self.y), len(self.order)
        q = np.vstack([np.full(count, count**-0.5), self.q[:k]])
        residuals = self.y - np.cumsum((q @ self.y)[:, None] * q, axis=0)
        free = 1 - np.cumsum(q * q, axis=0)
        residuals /= np.maximum(free, 1e-11)
        errors = np.einsum("ij,ij->i", residuals, residuals) / count
        errors[free.min(axis=1) <= 1e-11] = np.inf
        traces = np.full(k + 1, 1 / count)
        if k:
            root = invert_triangle(self.r[:k, :k], lower=False)
            root *= self.inverse_norms[self.order, None]
            traces[1:] = np.einsum("ij,ij->j", root, root) + (self.means[self.order] @ root) ** 2
        return errors * correction(count, np.arange(1.0, k + 2), traces.cumsum())
