"""Running the steps of a parsed expression on arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.problem.expressions.operations import OPERATIONS, compare
from complement.problem.expressions.syntax import Step


def names_in(steps: Sequence[Step]) -> list[str]:
    """The names that an expression reads, once each."""
    return list(dict.fromkeys(value for kind, value, _ in steps if kind == "name"))


def evaluate(steps: Sequence[Step], values: Mapping[str, Array]) -> Array:
    """An expression's value, given each name's. All are (points, members), and either may be 1."""
    stack: list[Array] = []
    for kind, value, arity in steps:
        if arity:
            stack[-arity:] = [operate(kind, value, stack[-arity:])]
        else:
            stack.append(values[value] if kind == "name" else np.array(value, ndmin=2))
    return stack[0]


def operate(kind: str, value: Any, arguments: Sequence[Array]) -> Array:
    """The result of one step that takes arguments."""
    if kind == "apply":
        return OPERATIONS[value](*arguments)
    return compare(value, *arguments) if kind == "compare" else arguments[0][:, value - 1 : value]
