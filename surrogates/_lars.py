"""Hybrid least angle regression (Blatman and Sudret 2011).

Least angle regression puts the terms in order. Each leading part of that order is fitted by least
squares, and the one of least corrected leave-one-out error is kept. One growing QR factorisation
serves both, so a step costs one product with the candidates.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from surrogates._arrays import Array
from surrogates._least_squares import correction
from surrogates._linalg import invert_triangle

EXACT = 1e-22
"""A mean squared error this small, for y of order one, is rounding error."""
_MOST_STEPS = 400


def hybrid_lars(
    values: Array, y: Array, handicap: Callable[[list[int]], Array] | None = None
) -> tuple[list[int], float]:
    """The rows of `values` (terms, n) to use, in order, and their corrected error.

    The first row is the constant, which is always used. Given an order of rows, `handicap` gives
    a further factor on the error of each leading part.
    """
    path = Path(values, y)
    steps, best, errors = path.steps(), 0, path.errors()
    # A short list is walked to its end, where a dense function first fits.
    wanted = len(values) if len(values) < len(y) else 16
    while errors[best] > EXACT and sum(1 for _ in islice(steps, wanted)):
        errors = path.errors()
        if handicap:
            errors *= np.where(errors > EXACT, handicap([0, *path.order]), 1.0)
        best = int(np.argmin(np.maximum(errors, EXACT)))
        wanted = max(best + 10 + best // 3 - len(path.order), 0)
        wanted = wanted and max(wanted, 8, best // 3)
    return [0, *path.order[:best]], max(float(errors[best]), EXACT)


class Path:
    """The terms in the order in which they enter, with Q and R of their centred, unit columns."""

    def __init__(self, values: Array, y: Array) -> None:
        self.y = y - y.sum() / len(y)
        self.means = values.sum(axis=1) / len(y)
        self.unit = values - self.means[:, None]
        norms = np.sqrt(np.einsum("ij,ij->i", self.unit, self.unit))
        self.inverse_norms = 1 / np.where(norms > 1e-10 * (1 + abs(self.means)), norms, np.inf)
        self.unit *= self.inverse_norms[:, None]
        size = min(len(values) - 1, len(y) - 2, _MOST_STEPS)
        self.q, self.r = np.empty((size, len(y))), np.zeros((size, size))
        self.order: list[int] = []

    def steps(self) -> Iterator[int]:
        """Enter one term after another.

        Along the direction u = Q z, where R' z holds the signs, the correlation of every active
        term with the residual falls at unit rate. The next term is the first to draw level.
        """
        unit, q, r = self.unit, self.q, self.r
        # Each term is here twice, once with each sign.
        gaps, rates = np.empty((2, len(unit))), np.ones((2, len(unit)))
        gaps[0] = -(unit @ self.y)
        gaps[1] = -gaps[0]
        level = gaps.max()
        gaps += level
        gaps[:, self.inverse_norms == 0] = np.inf
        z, reach = np.zeros(len(q)), gaps.copy()
        while (k := len(self.order)) < len(q) and level > 1e-14:
            side, term = divmod(int(reach.argmin()), len(unit))
            step = reach[side, term]
            if not step < level:
                return
            gaps[:, term] = reach[:, term] = np.inf
            above = q[:k] @ unit[term]
            rest = unit[term] - above @ q[:k]
            if (square := rest @ rest) < 1e-2:
                rest -= (q[:k] @ rest) @ q[:k]
                if (square := rest @ rest) < 1e-13:
                    continue
            r[k, k] = length = square**0.5
            r[:k, k], q[k] = above, rest / length
            z[k] = (1 - 2 * side - above @ z[:k]) / length
            self.order.append(term)
            yield term

            level -= step
            gaps -= step * rates
            change = unit @ (z[k] * q[k])
            rates[0] -= change
            rates[1] += change
            np.divide(gaps, np.maximum(rates, 1e-100), out=reach)
            reach[rates < 1e-12] = np.inf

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
        return errors * correction(count, np.arange(1, k + 2), traces.cumsum())
