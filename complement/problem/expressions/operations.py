"""All that an expression can do.

Every value is an array with a row for each point and a column for each member of a vector; either
may be 1, to broadcast. NaN always comes through, except from the branch that `where` leaves out.
"""

from collections.abc import Callable
from functools import reduce
from math import inf

import numpy as np
from numpy.typing import NDArray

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


def _erf(x: Array) -> Array:
    from scipy.special import erf

    return erf(x)


def segments(x: Array, xs: Array) -> tuple[NDArray[np.intp], Array]:
    """For each x, the row of the table `xs` before it, and how far on it lies, from 0 to 1."""
    passed = np.searchsorted(xs[0], x) if len(xs) == 1 else (xs[:, None] < x[..., None]).sum(axis=2)
    row = np.clip(passed - 1, 0, xs.shape[1] - 2)
    left, right = np.take_along_axis(xs, row, 1), np.take_along_axis(xs, row + 1, 1)
    return row, np.clip((x - left) / (right - left), 0, 1)


def _interp(x: Array, xs: Array, ys: Array) -> Array:
    row, share = segments(x, xs)
    left, right = np.take_along_axis(ys, row, 1), np.take_along_axis(ys, row + 1, 1)
    increases = (np.diff(xs) > 0).all(axis=1, keepdims=True)
    return np.where(increases, left + share * (right - left), np.nan)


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
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "radians": np.radians, "degrees": np.degrees,
    "arcsin": np.arcsin, "arccos": np.arccos, "arctan": np.arctan, "arctan2": np.arctan2,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "erf": _erf,
    "abs": np.abs, "sign": np.sign, "floor": np.floor, "ceil": np.ceil,
    "hypot": lambda *sides: np.sqrt(sum(side * side for side in sides)), "interp": _interp,
    "min": _extreme(np.minimum), "max": _extreme(np.maximum), "where": _where,
    "sum": lambda vector: vector.sum(axis=1, keepdims=True),
    "mean": lambda vector: vector.mean(axis=1, keepdims=True),
}  # fmt: skip
ARITIES = {
    "min": (1, inf), "max": (1, inf), "hypot": (2, inf), "arctan2": (2, 2), "where": (3, 3),
    "interp": (3, 3),
}  # fmt: skip
"""The fewest and the most arguments, for the functions that do not take one."""
OPERATIONS: dict[str, Operation] = FUNCTIONS | {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": _power,
    "negate": np.negative,
}  # fmt: skip


def memberwise(function: str, arity: int) -> int:
    """How many of its first arguments a function takes member by member, and not whole."""
    if arity == 1 and function in ("sum", "mean", "min", "max"):
        return 0
    return 1 if function == "interp" else arity
