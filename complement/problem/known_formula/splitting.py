"""Cutting a formula into smooth pieces, by moving its minima and maxima to the outside.

The formula is held as `a * node + b`, and `node` is peeled from the outside until it is an
extremum. Sums and factors go into a and b, which keeps the value. A rising function f goes to the
other side, which keeps the sign: `a * f(v) + b` has that of `a * (v - inverse(-b / a))`. Then
`a * max(v) + b` is the greatest of `a * v + b` where a is positive, and the least where it is
negative. So a piece is linear in its own member, whatever was applied to the maximum.
"""

from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from complement.problem.expressions.syntax import parse
from complement.problem.known_formula.graph import Graph, Node, reads
from complement.problem.known_formula.tree import Extreme, Leaf, Reduction, Switch, Tree

# Beyond a function's range, the inverse is a number that no argument passes.
_INVERSES = {
    "sqrt": "t * abs(t)", "log": "exp(t)", "log10": "10^t", "radians": "degrees(t)",
    "degrees": "radians(t)", "exp": "where(t > 0, log(t), -1e100)",
    "arctan": "where(abs(t) < 1.5707963267948966, tan(t), 1e100 * t)",
    "tanh": "where(abs(t) < 1, log((1 + t) / (1 - t)) / 2, 1e100 * t)",
    "**": "sign(t) * abs(t)^(1 / power)",
}  # fmt: skip
_EXTREMA = ("min", "max", "abs")
_ATTEMPTS = [(3, True), (1, True), (0, True), (0, False)]
"""From the finest cut to the coarsest: how many further extrema a piece is split on, as in
`abs(a) + abs(b)`, and whether vectors are split into their members."""
_EFFORT = 20
"""Steps for each node of the formula and each piece allowed, after which an attempt is given up."""
_MOST_READS = 2**22
"""Pairs of a piece and a column that it reads. In `v - mean(v)` every piece reads every column."""

_parsed = cache(parse)


class _TooLarge(Exception):
    """The pieces would be more than are allowed."""


class _Affine(NamedTuple):
    """`a * node + b`. `sign` is that of a, or 0 if it is not known."""

    node: Node
    a: Node
    b: Node
    sign: int


class Splitter:
    """Splits the nodes of one graph."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.apply = graph, graph.apply
        self._sizes: list[float] = []
        self._n_nodes = len(graph.nodes)

    def split(self, root: Node, limit: int) -> tuple[Tree, list[Leaf]]:
        """The finest tree with the sign of `root` and up to `limit` pieces, and its leaves."""
        for rounds, self._splits_vectors in _ATTEMPTS:
            self._leaves: dict[Leaf, None] = {}
            self._room, self._reads, self._effort = limit, 0, _EFFORT * (limit + self._n_nodes)
            with suppress(_TooLarge, RecursionError):
                return self._tree(self._alone(root), rounds), list(self._leaves)
        return Leaf(root), [Leaf(root)]

    def _alone(self, node: Node) -> _Affine:
        return _Affine(node, self.graph.number(1), self.graph.number(0), 1)

    def _tree(self, form: _Affine, rounds: int) -> Tree:
        self._spend()
        while self._size(form.node) and form.node.operation not in (*_EXTREMA, "where"):
            form = self._peeled(form)
            self._spend()
        node, a, b, sign = form
        if not self._size(node) or not (node.n_memberwise or self._splits_vectors):
            piece = self._joined(node, a, b)
            if rounds and self._size(piece):
                return self._tree(self._alone(piece), rounds - 1)
            return self._leaf(Leaf(piece))
        if node.operation == "where":
            condition, *branches = node.arguments
            switch = self.apply("where", condition, self.graph.number(1), self.graph.number(-1))
            this, other = (self._tree(form._replace(node=n), rounds) for n in branches)
            return Switch(self._leaf(Leaf(switch, is_switch=True)), this, other)
        if not sign:
            this, other = (self._tree(form._replace(sign=s), rounds) for s in (1, -1))
            return Switch(self._leaf(Leaf(a, is_switch=True)), this, other)
        return self._extremum(form, rounds)

    def _joined(self, node: Node, a: Node, b: Node) -> Node:
        """`a * node + b`, in as few operations on a long vector as may be."""
        if node.operation == "negate":
            node, a = node.arguments[0], self.apply("negate", a)
        if a.is_number(-1):
            return self.apply("-", b, node)
        return self.apply("+", self.apply("*", a, node), b)

    def _extremum(self, form: _Affine, rounds: int) -> Tree:
        node, a, b, sign = form
        pick = np.minimum if (node.operation == "min") == (sign > 0) else np.maximum
        first = node.arguments[0]
        if node.n_memberwise:
            parts = [first, self.apply("negate", first)] if node.value == "abs" else node.arguments
            return Extreme(pick, [self._tree(form._replace(node=n), rounds) for n in parts])
        shape = max(a.width, b.width), first.width
        if shape[0] > 1:  # each member of a and b meets each of the vector's
            if shape[0] * shape[1] > self._effort:
                raise _TooLarge
            rows, members = np.indices(shape).reshape(2, -1)
            a, b = self.graph.take(a, rows), self.graph.take(b, rows)
            first = self.graph.take(first, members)
        return Reduction(pick, self._tree(_Affine(first, a, b, sign), rounds), shape)

    def _peeled(self, form: _Affine) -> _Affine:
        """The same, with the outer operation of the node moved into a and b."""
        (node, a, b, sign), apply = form, self.apply
        operation, left, right = node.operation, node.arguments[0], node.arguments[-1]
        goes_left = self._size(left) >= self._size(right)
        inner, other = (left, right) if goes_left else (right, left)
        if operation == "negate":
            return _Affine(inner, apply("negate", a), b, -sign)
        if operation == "+":
            return _Affine(inner, a, apply("+", b, apply("*", a, other)), sign)
        if operation == "-":
            return form._replace(node=apply("+", left, apply("negate", right)))
        if operation == "*" or (operation == "/" and goes_left):
            return _Affine(inner, apply(operation, a, other), b, sign * _sign(other))
        if operation == "/":  # multiplied through by the magnitude of the divisor
            side = self.graph.number(_sign(inner)) if _sign(inner) else apply("side", inner)
            a, b = apply("*", b, side), apply("*", apply("*", a, other), side)
            return _Affine(inner, a, b, _sign(a))
        if operation == "**":
            if left.kind == "number":
                return form._replace(node=apply("exp", apply("*", right, apply("log", left))))
            if (power := right.value.item()) < 0:
                inverse = apply("**", left, self.graph.number(-power))
                return form._replace(node=apply("/", self.graph.number(1), inverse))
            inner = left if power % 2 or _sign(left) > 0 else apply("abs", left)
        level = apply("negate", apply("/", b, a))
        bound = self.graph.build(_parsed(_INVERSES[operation]), {"t": level, "power": right})
        offset = apply("where", a, apply("negate", apply("*", a, bound)), b)
        return _Affine(inner, a, apply("whole", offset), sign)

    def _size(self, node: Node) -> float:
        """Roughly how many pieces the extrema of outputs that peeling can reach would add."""
        for new in self.graph.nodes[len(self._sizes) : node.id + 1]:
            size = sum(self._sizes[argument.id] for argument in _peelable(new))
            if new.varies and new.operation in _EXTREMA:
                size += sum(argument.width for argument in new.arguments)
            self._sizes.append(float(size))
        return self._sizes[node.id]

    def _leaf(self, leaf: Leaf) -> Leaf:
        if leaf not in self._leaves:
            self._leaves[leaf] = None
            self._room -= leaf.node.width
            self._reads += leaf.node.width * sum(part.shape[1] for part in reads(leaf.node))
        if self._room < 0 or self._reads > _MOST_READS:
            raise _TooLarge
        return leaf

    def _spend(self) -> None:
        self._effort -= 1
        if self._effort < 0:
            raise _TooLarge


def _peelable(node: Node) -> tuple[Node, ...]:
    """The arguments from which an extremum can be brought outside the node."""
    if node.operation == "**":
        base, power = node.arguments
        if base.kind == "number" and (base.value > 0).all():
            return (power,)
        return (base,) * (power.kind == "number" and power.width == 1 and not power.is_number(0))
    if node.operation == "where":
        return node.arguments[1:]
    return node.arguments * (
        node.operation in (*_EXTREMA, *_INVERSES, "+", "-", "*", "/", "negate")
    )


def _sign(node: Node) -> int:
    """1 if no member is ever negative, -1 if none is ever positive, and 0 if that is not known."""
    if node.kind == "number":
        return 1 if (node.value >= 0).all() else -1 if (node.value <= 0).all() else 0
    if node.operation in ("min", "max") and len(node.arguments) == 1:
        return _sign(node.arguments[0])
    return int(node.operation in ("abs", "sqrt", "exp", "hypot"))
