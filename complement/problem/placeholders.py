"""What a solver's placeholders need of a problem: its expressions, and its inputs' ranges."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from complement.errors import InputError, suggest
from complement.problem.expressions.evaluation import evaluate, names_in
from complement.problem.expressions.syntax import parse
from complement.problem.inputs.space import InputSpace
from complement.problem.inputs.variables import Inputs
from complement.reading import name_key
from complement.solver.plausible import NORMAL_SCORES, Ranges

if TYPE_CHECKING:
    from complement.solver import Solver

_BUILT_IN = {"pi": np.pi, "\u03c0": np.pi}


class Placeholder:
    """An expression of inputs and constants that gives one number.

    A vector of random inputs is read from its members, so `names` holds those.
    """

    def __init__(self, text: str, vectors: Mapping[str, list[str]]) -> None:
        self._steps = parse(text)
        self._members = {name: vectors.get(name, [name]) for name in names_in(self._steps)}
        self.names = [member for members in self._members.values() for member in members]

    def __call__(self, values: Mapping[str, Any]) -> float:
        known = {**_BUILT_IN, **values}
        for name in (name for name in self.names if name not in known):
            raise InputError(f'"{name}" is not an input{suggest(name, values)}')
        arrays = {
            name: np.array([known[member] for member in members], float).reshape(1, -1)
            for name, members in self._members.items()
        }
        try:
            with np.errstate(all="ignore"):
                result = evaluate(self._steps, arrays)
        except ValueError:
            raise InputError("it joins vectors of different lengths") from None
        if result.size != 1:
            raise InputError(f"it gives {result.size} numbers, not one")
        return float(result.item())


def check_placeholders(solver: "Solver", inputs: Inputs, space: InputSpace | None) -> None:
    """Raise `InputError` unless each can be filled. There is no `space` after an earlier fault."""
    d = len(inputs.random)
    medians = space.to_physical(np.zeros((1, d)))[0] if space else np.full(d, np.nan)
    vectors = {
        name_key(name): [name_key(inputs.random[column]) for column in columns]
        for name, columns in inputs.vectors.items()
    }
    solver.check(inputs.named(medians), lambda text: Placeholder(text, vectors))


def plausible_values(solver: "Solver", inputs: Inputs, space: InputSpace) -> Ranges:
    """What the inputs that a solver sees may be, on which to try its formats."""
    ranges = {name: [value] for name, value in inputs.constants.items()}
    for name, marginal in zip(space.names, space.marginals, strict=True):
        if name in solver.uses:
            ranges[name] = marginal.from_normal(np.array(NORMAL_SCORES)).tolist()
    return ranges


def describe_solver(solver: "Solver", inputs: Inputs, space: InputSpace) -> dict[str, Any]:
    """Its plain description, with the `roundings` of which a result must warn, if any."""
    roundings = solver.roundings(plausible_values(solver, inputs, space))
    return solver.to_dict() | ({"roundings": roundings} if roundings else {})
