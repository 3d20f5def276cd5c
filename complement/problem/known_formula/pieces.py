"""The components of a formula as minima and maxima over smooth pieces."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from complement.arrays import Array
from complement.problem.expressions.formulas import BLOCK
from complement.problem.known_formula.graph import Graph, Node, Program, columns_read, reads
from complement.problem.known_formula.splitting import Splitter
from complement.problem.known_formula.tree import Leaf, Tree

_PIECES_PER_COLUMN = 4
"""Enough for `abs(N) + abs(My) + abs(Mz)` along a beam: 8 pieces for the 3 columns of a section."""
_SPARE_PIECES = 1024
"""Shared by the components, so that a formula of few outputs is split in full."""


class Pieces:
    """`min(R - s, 0.02 - max(abs(d)))` as the least of `R - s`, `0.02 - d[i]` and `0.02 + d[i]`.

    `combine(values(X, Y))` has the sign of each component, wherever its terms are finite. It has
    its value too, unless an extremum is a divisor or lies inside a function such as `sqrt`. A kink
    stays inside a piece if it cannot be moved outside, as in `sum(abs(v))`, or if that would take
    too many pieces.

    Attributes
    ----------
    count : p, the number of pieces.
    reads : Sparse, (p, m). The output columns on which each piece depends; there may be none.
    is_switch : (p,). Pieces whose sign only picks a branch, as that of `fy` in `max(s) / fy` does.
    """

    def __init__(self, graph: Graph, components: Sequence[Node], n_columns: int) -> None:
        splitter, spare = Splitter(graph), _SPARE_PIECES // len(components)
        self._trees: list[Tree] = []
        self._places: dict[Leaf, slice] = {}
        self.count = 0
        for root in components:
            limit = _PIECES_PER_COLUMN * len(columns_read([root], "output")) + spare
            tree, leaves = splitter.split(root, limit)
            self._trees.append(tree)
            for leaf in (leaf for leaf in leaves if leaf not in self._places):
                self._places[leaf] = slice(self.count, self.count + leaf.node.width)
                self.count += leaf.node.width
        nodes = [leaf.node for leaf in self._places]
        self._program = Program(nodes)
        self.is_switch = np.repeat(
            [leaf.is_switch for leaf in self._places], [n.width for n in nodes]
        )
        self.reads = sparse.vstack([_pattern(node, n_columns) for node in nodes], format="csr")

    def values(self, X: Array, Y: Array) -> Array:
        """Every piece, (n, p), at inputs X, (n, d), and outputs Y, (n, m). It never warns."""
        found = np.empty((len(X), self.count))
        rows = max(1, BLOCK // max(self._program.cost, 4 * self.count))  # to stay in the cache
        with np.errstate(all="ignore"):
            for block in (slice(start, start + rows) for start in range(0, len(X), rows)):
                values = self._program.run(X[block], Y[block])
                for leaf, place in self._places.items():
                    found[block, place] = values[leaf.node]
        return found

    def combine(self, values: Array) -> Array:
        """The components, (..., k), from any numbers with the signs of the pieces, (..., p)."""
        return np.concatenate([tree.combine(values, self._places) for tree in self._trees], axis=-1)


def _pattern(node: Node, n_columns: int) -> sparse.csr_array:
    """Which output columns each member of a node reads, (width, m)."""
    parts = [np.broadcast_to(part, (node.width, part.shape[1])) for part in reads(node)]
    columns = np.hstack([np.empty((node.width, 0), np.intp), *parts])
    rows = np.repeat(np.arange(node.width), columns.shape[1])
    return sparse.csr_array(
        (np.ones(len(rows), bool), (rows, columns.ravel())), (node.width, n_columns)
    )
