"""The derivatives of each member of a node by the output columns, in one reverse sweep."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import log, pi, sqrt
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.problem.expressions.operations import segments
from complement.problem.known_formula.graph import Indices, Node

Visit = tuple[Node, bool]
"""A node, and whether it is a vector inside a reduction, all of which each member then reads."""


def _extreme(y: Array, *arguments: Array) -> list[Array]:
    """Those that tie for the extreme share its slope."""
    hits = [argument == y for argument in arguments]
    if len(hits) == 1:
        return [(hits[0] / hits[0].sum(axis=1, keepdims=True))[:, None]]
    count = sum(hits)
    return [hit / count for hit in hits]


def _interp(y: Array, x: Array, xs: Array, ys: Array) -> list[Array]:
    row, share = segments(x, xs)
    rise, run = (np.take_along_axis(np.diff(table), row, 1) for table in (ys, xs))
    slope = np.where((xs[:, :1] < x) & (x <= xs[:, -1:]), rise / run, 0)
    weights = np.maximum(1 - abs(np.arange(xs.shape[1]) - (row + share)[..., None]), 0)
    return [slope, -slope[..., None] * weights, weights]


PARTIALS: dict[str, Callable[..., Sequence[Any]]] = {
    "+": lambda y, a, b: (1, 1),
    "-": lambda y, a, b: (1, -1),
    "*": lambda y, a, b: (b, a),
    "/": lambda y, a, b: (1 / b, -y / b),
    "**": lambda y, a, b: (b * a ** (b - 1), y * np.log(a)),
    "negate": lambda y, x: [-1],
    "whole": lambda y, x: [1],
    "sqrt": lambda y, x: [0.5 / y],
    "exp": lambda y, x: [y],
    "log": lambda y, x: [1 / x],
    "log10": lambda y, x: [1 / (log(10) * x)],
    "sin": lambda y, x: [np.cos(x)],
    "cos": lambda y, x: [-np.sin(x)],
    "tan": lambda y, x: [1 + y * y],
    "radians": lambda y, x: [pi / 180],
    "degrees": lambda y, x: [180 / pi],
    "arcsin": lambda y, x: [1 / np.sqrt(1 - x * x)],
    "arccos": lambda y, x: [-1 / np.sqrt(1 - x * x)],
    "arctan": lambda y, x: [1 / (1 + x * x)],
    "arctan2": lambda y, a, b: (b / (a * a + b * b), -a / (a * a + b * b)),
    "sinh": lambda y, x: [np.cosh(x)],
    "cosh": lambda y, x: [np.sinh(x)],
    "tanh": lambda y, x: [1 - y * y],
    "erf": lambda y, x: [2 / sqrt(pi) * np.exp(-x * x)],
    "abs": lambda y, x: [np.copysign(1.0, x)],
    "hypot": lambda y, *sides: [side / y for side in sides],
    "where": lambda y, condition, a, b: (0, condition != 0, condition == 0),
    "sum": lambda y, v: [1],
    "mean": lambda y, v: [1 / v.shape[1]],
    "min": _extreme,
    "max": _extreme,
    "interp": _interp,
}
"""By each argument, given the result and the arguments: (n, width), or (n, width, members) for one
that is taken whole. What is not here is a step, whose slope is 0."""


class Sweep:
    """Reverse-mode differentiation of one node, member by member.

    An adjoint has the axes (point, member of the root, member of a vector inside a reduction).
    Members of the root are never summed, so the one sweep gives a row of the Jacobian for each.
    """

    def __init__(self, root: Node) -> None:
        self.root = root
        found, pending = set[Visit](), [(root, False)] * root.varies
        while pending:
            if (visit := pending.pop()) not in found:
                found.add(visit)
                pending += [after for _, after in _arguments(visit)]
        self._visits = sorted(found, key=lambda visit: (-visit[0].id, visit[1]))
        self.leaves = [visit for visit in self._visits if visit[0].kind == "output"]
        self.size = root.width * sum(node.width if inner else 1 for node, inner in self.leaves)
        """How many slopes there are, counting a column again each time it is read."""

    @property
    def is_smooth(self) -> bool:
        """Whether no output passes through a step or a kink."""
        operations = {node.operation for node, _ in self._visits if node.arguments}
        return operations <= PARTIALS.keys() - {"min", "max", "abs", "interp"} and not any(
            node.arguments[0].varies for node, _ in self._visits if node.operation == "where"
        )

    def columns(self, leaf: Visit) -> Indices:
        """The output columns that each member of the root reads through a leaf, (width, count)."""
        node, inner = leaf
        columns = node.value[None] if inner else node.value[:, None]
        return np.broadcast_to(columns, (self.root.width, columns.shape[1]))

    def slopes(self, values: Mapping[Node, Array]) -> Iterator[tuple[Visit, Array]]:
        """Each leaf with the slopes by its `columns`, which broadcast to (n, width, count)."""
        adjoints: dict[Visit, Array] = {(self.root, False): np.ones((1, 1, 1))}
        for visit in self._visits:
            (node, inner), adjoint = visit, adjoints.pop(visit)
            if not node.arguments:
                yield visit, adjoint
                continue
            rule = PARTIALS.get(node.operation, lambda y, *arguments: [0] * len(arguments))
            partials = rule(values[node], *(values[argument] for argument in node.arguments))
            if inner:
                adjoint = np.broadcast_to(adjoint, (*adjoint.shape[:2], node.width))
            for place, after in _arguments(visit):
                # A branch that `where` leaves out may hold NaN, which its zero would not cancel.
                partial = np.where(np.isfinite(partials[place]), partials[place], 0.0)
                if place >= node.n_memberwise:
                    share = adjoint @ partial if inner else adjoint * partial
                else:
                    share = adjoint * np.expand_dims(np.atleast_2d(partial), 1 if inner else 2)
                    share = share if after[1] == inner else share.sum(axis=2, keepdims=True)
                adjoints[after] = adjoints[after] + share if after in adjoints else share


def _arguments(visit: Visit) -> Iterator[tuple[int, Visit]]:
    node, inner = visit
    for place, argument in enumerate(node.arguments):
        if argument.varies:
            yield place, (argument, argument.width > 1 and (inner or place >= node.n_memberwise))
