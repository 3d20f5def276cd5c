"""All that an expression can do.

Every value is an array with a row for each point and a column for each member of a vector; either
may be 1, to broadcast. NaN always comes through, except from the branch that `where` leaves out.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from complement.arrays import Array

Operation = Callable[..., Array]


def _power(base: Array, exponent: Array) -> Array:
    if exponent.size == 1 and (n := exponent.item()) in (1, 2, 3, 4):
        return reduce(np.multiply, [base] * int(n))  # many times faster than pow
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, base**exponent)


def _extreme(pick: np.ufunc) -> Operation:
    def extreme(*values: Array) -> Array:
        if len(values) == 1:
            return pick.reduce(values[0], axis=1, keepdims=True)
        return reduce(pick, values)

    return extreme


def _where(condition: Array, this: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, this, otherwise))


def compare(signs: str, *values: Array) -> Array:
    """1 where the whole chain of comparisons holds, and 0 where it does not."""
    holds = np.ones((1, 1))
    for sign, left, right in zip(signs.split(), values, values[1:], strict=False):
        known = ~(np.isnan(left) | np.isnan(right))
        holds = holds * np.where(known, COMPARISONS[sign](left, right), np.nan)
    return holds


COMPARISONS = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "!=": np.not_equal,
}  # fmt: skip
FUNCTIONS: dict[str, Operation] = {
    "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log10": np.log10,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "arctan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "abs": np.abs, "radians": np.radians,
    "min": _extreme(np.minimum), "max": _extreme(np.maximum), "where": _where,
    "sum": lambda vector: vector.sum(axis=1, keepdims=True),
}  # fmt: skip
OPERATIONS: dict[str, Operation] = FUNCTIONS | {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": _power,
    "negate": np.negative,
}  # fmt: skip
REDUCTIONS = ("sum", "min", "max")
"""With one argument, each of these turns a vector into a number."""
