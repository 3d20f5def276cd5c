"""What a sweep or a design asks for, as plain data."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from complement.arrays import Array
from complement.errors import InputError
from complement.faults import Faults
from complement.problem.expressions.evaluation import evaluate, names_in
from complement.problem.expressions.scope import Scope
from complement.problem.expressions.syntax import Step
from complement.problem.inputs.variables import Constant, Inputs
from complement.problem.values import shown

Target = Literal["system", "each"]
_SIDES = {"<": (1,), "<=": (1,), ">": (-1,), ">=": (-1,), "==": (1, -1)}


@dataclass(frozen=True)
class Plan:
    """The varied constants are the last k inputs of the problem that has this plan.

    Attributes
    ----------
    vary : By name, the values of a sweep as they were given, or the bounds of a design.
    constants : All the problem's constants, as they were stated.
    read : The inputs that the simulator or the limit state takes, if that is known. A constant
        that is in none of these only moves a distribution.
    minimize, subject_to, target : As in the table [design].
    """

    kind: Literal["sweep", "design"]
    vary: Mapping[str, list[float]]
    constants: Mapping[str, Constant] = field(default_factory=dict)
    read: list[int] | None = None
    minimize: str | None = None
    subject_to: list[str] = field(default_factory=list)
    target: Target = "system"

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, which `Plan(**it)` reads."""
        return asdict(self)

    def describe(self) -> str:
        """All that a study depends on, in words."""
        if self.kind == "sweep":
            ((name, values),) = self.vary.items()
            return f"{name} = {', '.join(f'{value:.12g}' for value in values)}"
        parts = [f"minimize {self.minimize}"] * bool(self.minimize)
        parts += [f"subject to {text}" for text in self.subject_to]
        return ", ".join([*parts, f'target "{self.target}"'])

    def check(self) -> None:
        """Raise `InputError` unless the cost and the constraints are sound formulas."""
        _ = self._formulas

    @property
    def uses(self) -> set[str]:
        """The constants that the cost or a constraint reads."""
        steps = [*self._formulas[0], *(step for each in self._formulas[1] for step in each)]
        return {self._scope.spelling.get(name, name) for name in names_in(steps)}

    def cost(self, V: Array) -> Array:
        """(n,), at values V (n, k) of the varied constants."""
        return self._values(self._formulas[0], V)

    def slacks(self, V: Array) -> Array:
        """(n, m). By how much each inequality holds. An equation is two of them."""
        slacks = np.empty((len(V), len(self._formulas[1])))
        for column, steps in enumerate(self._formulas[1]):
            slacks[:, column] = self._values(steps, V)
        return slacks

    @property
    def origins(self) -> list[str]:
        """The entry of `subject_to` that each column of `slacks` comes from."""
        return self._formulas[2]

    @cached_property
    def _scope(self) -> Scope:
        fixed = {name: value for name, value in self.constants.items() if name not in self.vary}
        return Scope(Inputs(tuple(self.vary), {}, fixed), {}, {}, Faults())

    @cached_property
    def _formulas(self) -> tuple[list[Step], list[list[Step]], list[str]]:
        faults, cost, slacks, origins = Faults(), [], [], []
        with faults.at("design.minimize"):
            cost = [] if self.minimize is None else self._parsed(self.minimize)
        for text in self.subject_to:
            with faults.at("design.subject_to"):
                slacks += (found := _as_slacks(self._parsed(text), text))
                origins += [text] * len(found)
        faults.check()
        return cost, slacks, origins

    def _parsed(self, text: str) -> list[Step]:
        try:
            width, _ = self._scope.measure(steps := self._scope.parse(text))
        except InputError as error:
            is_unknown = str(error).startswith("unknown name")
            raise InputError(f"{error}{' (only constants may be used)' * is_unknown}") from None
        if width != 1:
            raise InputError(f"{shown(text)} gives {width} numbers, not one; use sum, min or max")
        if not self._scope.columns.keys() & names_in(steps):
            raise InputError(f"{shown(text)} uses none of the constants that are varied")
        return steps

    def _values(self, steps: list[Step], V: Array) -> Array:
        known = self._scope.fixed | {name: V[:, at] for name, at in self._scope.columns.items()}
        with np.errstate(all="ignore"):
            return evaluate(steps, known)[:, 0]


def _as_slacks(steps: list[Step], text: str) -> list[list[Step]]:
    """A chain of comparisons, as differences that must not be negative."""
    *operands, last = steps
    if last.kind != "compare" or "!=" in last.value:
        raise InputError(f'{shown(text)} must be a comparison, as "h <= 2 * b"')
    sides: list[list[Step]] = []
    for step in operands:
        taken = [sides.pop() for _ in range(step.arity)][::-1]
        sides.append([*(each for side in taken for each in side), step])
    pairs = zip(last.value.split(), sides, sides[1:], strict=False)
    ordered = ([right, left][::way] for sign, left, right in pairs for way in _SIDES[sign])
    return [[*greater, *less, Step("apply", "-", 2)] for greater, less in ordered]
