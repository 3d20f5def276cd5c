"""Expressions as a graph of columns, in which equal parts are one node and constants are folded."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from complement.arrays import Array
from complement.problem.expressions.evaluation import operate
from complement.problem.expressions.operations import memberwise
from complement.problem.expressions.syntax import Step

Indices = NDArray[np.intp]

_INTERNAL: dict[str, Callable[[Array], Array]] = {
    "whole": lambda x: x,  # never split into pieces
    "side": lambda x: np.where(x < 0, -1.0, 1.0),  # a sign, on which no piece is said to depend
}


@dataclass(frozen=True, eq=False)
class Node:
    """`width` numbers at each point.

    Attributes
    ----------
    id : Greater than that of any of its arguments.
    kind, value : "number" with a (1, width) array, "input" or "output" with the columns, or
        "apply" or "compare" with the operation.
    varies : Whether it depends on an output.
    """

    id: int
    kind: str
    value: Any
    arguments: tuple["Node", ...]
    width: int
    varies: bool

    @property
    def operation(self) -> str:
        return self.value if self.arguments else ""

    @property
    def n_memberwise(self) -> int:
        return memberwise(self.operation, len(self.arguments))

    def is_number(self, number: float) -> bool:
        return self.kind == "number" and self.width == 1 and self.value.item() == number


class Graph:
    """Makes nodes, and never the same one twice."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._known: dict[Any, Node] = {}

    def number(self, value: ArrayLike) -> Node:
        array = np.array(value, float, ndmin=2)
        return self._node("number", array, (), array.size, False)

    def columns(self, kind: str, columns: ArrayLike) -> Node:
        indices = np.array(columns, np.intp, ndmin=1)
        return self._node(kind, indices, (), len(indices), kind == "output")

    def apply(self, operation: str, *arguments: Node, kind: str = "apply") -> Node:
        first, last = arguments[0], arguments[-1]
        if all(argument.kind == "number" for argument in arguments):
            with np.errstate(all="ignore"):
                return self.number(_operate(kind, operation, [a.value for a in arguments]))
        if operation in ("+", "-", "*", "/") and last.is_number(operation in "*/"):
            return first
        if operation in ("+", "*") and first.is_number(operation == "*"):
            return last
        width = max(
            (a.width for a in arguments[: memberwise(operation, len(arguments))]), default=1
        )
        varies = operation != "side" and any(argument.varies for argument in arguments)
        return self._node(kind, operation, arguments, width, varies)

    def build(self, steps: Sequence[Step], names: Mapping[str, Node]) -> Node:
        """The node of a parsed expression."""
        stack: list[Node] = []
        for kind, value, arity in steps:
            if not arity:
                stack.append(names[value] if kind == "name" else self.number(value))
            elif kind == "member":
                stack[-1] = self.take(stack[-1], np.array([value - 1]))
            else:
                stack[-arity:] = [self.apply(value, *stack[-arity:], kind=kind)]
        return stack[0]

    def take(self, root: Node, members: Indices) -> Node:
        """These members of a vector, as the same operations on those members of its columns."""
        taken: dict[Node, Node] = {}
        for node in reached([root], lambda n: n.arguments[: n.n_memberwise] * (n.width > 1)):
            if node.width == 1:
                taken[node] = node
            elif node.kind == "number":
                taken[node] = self.number(node.value[:, members])
            elif not node.arguments:
                taken[node] = self.columns(node.kind, node.value[members])
            else:
                each = node.arguments[: node.n_memberwise]
                whole = node.arguments[node.n_memberwise :]
                taken[node] = self.apply(
                    node.value, *map(taken.__getitem__, each), *whole, kind=node.kind
                )
        return taken[root]

    def _node(
        self, kind: str, value: Any, arguments: tuple[Node, ...], width: int, varies: bool
    ) -> Node:
        key = kind, value if arguments else value.tobytes(), arguments
        if key not in self._known:
            self._known[key] = Node(len(self.nodes), kind, value, arguments, width, varies)
            self.nodes.append(self._known[key])
        return self._known[key]


def reached(
    roots: Iterable[Node], follow: Callable[[Node], Iterable[Node]] = lambda node: node.arguments
) -> list[Node]:
    """The roots and all that they lead to, each after its arguments."""
    found, pending = set(), list(roots)
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            pending += follow(node)
    return sorted(found, key=lambda node: node.id)


def columns_read(roots: Iterable[Node], kind: str) -> Indices:
    """The "input" or "output" columns that some nodes read, in order."""
    leaves = [node.value for node in reached(roots) if node.kind == kind]
    return np.unique(np.concatenate([np.empty(0, np.intp), *leaves]))


def reads(root: Node) -> list[Indices]:
    """The output columns that a node's members read, in parts of shape (width or 1, count)."""
    each = reached([root], lambda node: node.arguments[: node.n_memberwise] * node.varies)
    whole = [a for node in each if node.varies for a in node.arguments[node.n_memberwise :]]
    shared = reached(whole, lambda node: node.arguments * node.varies)
    return [node.value[:, None] for node in each if node.kind == "output"] + [
        node.value[None] for node in shared if node.kind == "output"
    ]


def _as_slice(indices: Indices) -> slice | Indices:
    """Evenly rising indices as a slice, which needs no copy."""
    steps = np.diff(indices)
    if len(steps) and not 0 < steps.min() == steps.max():
        return indices
    return slice(indices[0], indices[-1] + 1, steps[0] if len(steps) else 1)


class Program:
    """Computes some nodes, with all that they need. `cost` is the numbers that takes a point."""

    def __init__(self, roots: Iterable[Node]) -> None:
        self._nodes = reached(roots)
        leaves = (node for node in self._nodes if node.kind in ("input", "output"))
        self._columns = {node: _as_slice(node.value) for node in leaves}
        tables = (node for node in self._nodes if node.operation == "interp")
        self.cost = sum(node.width for node in self._nodes)
        self.cost += sum(node.width * node.arguments[1].width for node in tables)

    def run(self, X: Array, Y: Array) -> dict[Node, Array]:
        """Each node's value, (n, width), or (1, width) for a constant."""
        values: dict[Node, Array] = {}
        for node in self._nodes:
            if node.arguments:
                values[node] = _operate(node.kind, node.value, [values[a] for a in node.arguments])
            elif node.kind == "number":
                values[node] = node.value
            else:
                values[node] = (X if node.kind == "input" else Y)[:, self._columns[node]]
        return values


def _operate(kind: str, operation: str, arguments: list[Array]) -> Array:
    if operation in _INTERNAL:
        return _INTERNAL[operation](*arguments)
    return operate(kind, operation, arguments)
