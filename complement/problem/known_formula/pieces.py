"""The components of a formula as minima and maxima over smooth pieces."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from complement.arrays import Array
from complement.problem.expressions.formulas import BLOCK
from complement.problem.known_formula.derivatives import Sweep
from complement.problem.known_formula.graph import Graph, Node, Program, as_slice, columns_read
from complement.problem.known_formula.splitting import Splitter
from complement.problem.known_formula.tree import Leaf, Tree

_SLOPES_PER_COLUMN = 8
"""Enough for `abs(N) + abs(My) + abs(Mz)` along a beam: 8 pieces a section, of 3 columns each."""
_SPARE_SLOPES = 2048
"""Shared by the components, so that a formula of few outputs is split in full."""


class Pieces:
    """`min(R - s, 0.02 - max(abs(d)))` as the least of `R - s`, `0.02 - d[i]` and `0.02 + d[i]`.

    `combine(values(X, Y))` has the sign of each component, wherever its terms are finite, and its
    value too, unless an extremum is a divisor or lies inside a function such as `sqrt` or `log`.
    X is (n, d), in the inputs' own units, and Y is (n, m). Nothing raises or warns.

    Attributes
    ----------
    count : p, the number of pieces.
    reads : Sparse, (p, m). The output columns on which each piece depends; there may be none.
    piece, column : (e,). The row and the column of each entry of `reads`, in order.
    is_switch : (p,). Pieces whose sign only picks a branch, as that of `fy` in `max(s) / fy` does.
    is_smooth : (p,). False where a kink or a step stayed inside, as in `sum(abs(v))`. The slopes
        are then those on the side where the point lies.
    """

    def __init__(self, graph: Graph, components: Sequence[Node], n_columns: int) -> None:
        splitter, spare = Splitter(graph), _SPARE_SLOPES // len(components)
        self._trees: list[Tree] = []
        self._sweeps: dict[Leaf, Sweep] = {}
        for root in components:
            limit = _SLOPES_PER_COLUMN * len(columns_read([root], "output")) + spare
            tree, sweeps = splitter.split(root, limit)
            self._trees.append(tree)
            self._sweeps |= sweeps
        widths = [leaf.node.width for leaf in self._sweeps]
        ends = zip(self._sweeps, np.cumsum(widths).tolist(), strict=True)
        self._places = {leaf: slice(end - leaf.node.width, end) for leaf, end in ends}
        self._program = Program(leaf.node for leaf in self._sweeps)
        self.count = sum(widths)
        self.is_switch = np.repeat([leaf.is_switch for leaf in self._sweeps], widths)
        self.is_smooth = np.repeat([sweep.is_smooth for sweep in self._sweeps.values()], widths)
        self._lay_out_slopes(n_columns)

    def _lay_out_slopes(self, m: int) -> None:
        pieces = np.arange(self.count)[:, None]
        cells = {
            (leaf, visit): (m * pieces[self._places[leaf]] + sweep.columns(visit)).ravel()
            for leaf, sweep in self._sweeps.items()
            for visit in sweep.leaves
        }
        entries = np.unique(np.concatenate([np.empty(0, np.intp), *cells.values()]))
        self._entries = {key: as_slice(np.searchsorted(entries, v)) for key, v in cells.items()}
        self.piece, self.column = np.divmod(entries, max(m, 1))
        ones = np.ones(len(entries), bool)
        self.reads = sparse.csr_array((ones, (self.piece, self.column)), (self.count, m))

    def values(self, X: Array, Y: Array) -> Array:
        """Every piece at every point, (n, p)."""
        return self._evaluate(X, Y, None)

    def linearised(self, X: Array, Y: Array) -> tuple[Array, Array]:
        """The values, (n, p), and the slope of `piece[i]` by `column[i]` for each i, (n, e).

        A slope that does not exist, or overflows, is 0.
        """
        slopes = np.zeros((len(X), len(self.piece)))
        return self._evaluate(X, Y, slopes), slopes

    def std(self, slopes: Array, errors: Array) -> Array:
        """The pieces' standard deviations, (n, p), from those of independent outputs, (n, m)."""
        std = np.zeros((len(slopes), self.count))
        reading, starts = np.unique(self.piece, return_index=True)
        with np.errstate(all="ignore"):
            for rows in _blocks(len(slopes), len(self.piece)) if len(reading) else ():
                terms = abs(slopes[rows] * errors[rows].take(self.column, axis=1))
                if len(reading) < len(self.piece):
                    terms = np.sqrt(np.add.reduceat(terms * terms, starts, axis=1))
                std[rows, as_slice(reading)] = terms
        return std

    def combine(self, values: Array) -> Array:
        """The components, (..., k), from any numbers with the signs of the pieces, (..., p)."""
        return np.concatenate([tree.combine(values, self._places) for tree in self._trees], axis=-1)

    def _evaluate(self, X: Array, Y: Array, slopes: Array | None) -> Array:
        found = np.empty((len(X), self.count))
        with np.errstate(all="ignore"):
            for rows in _blocks(len(X), self._program.cost + len(self.piece)):
                values = self._program.run(X[rows], Y[rows])
                for leaf, place in self._places.items():
                    found[rows, place] = values[leaf.node]
                if slopes is not None:
                    self._differentiate(values, slopes[rows])
        return found

    def _differentiate(self, values: dict[Node, Array], slopes: Array) -> None:
        for leaf, sweep in self._sweeps.items():
            for visit, adjoint in sweep.slopes(values):
                each = np.broadcast_to(adjoint, (len(adjoint), *sweep.columns(visit).shape))
                slopes[:, self._entries[leaf, visit]] += each.reshape(len(adjoint), -1)
        slopes[~np.isfinite(slopes)] = 0


def _blocks(n: int, cost: int) -> Iterator[slice]:
    rows = max(1, BLOCK // max(cost, 1))
    return (slice(start, start + rows) for start in range(0, n, rows))
