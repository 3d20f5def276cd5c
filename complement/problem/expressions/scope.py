"""The names that expressions may use, and the check of an expression against them."""

import math
import re
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.expressions.evaluation import evaluate, names_in
from complement.problem.expressions.operations import FUNCTIONS, memberwise
from complement.problem.expressions.syntax import Step, parse
from complement.problem.inputs.variables import Inputs
from complement.reading import name_key

UNKNOWN = 0
"""The width of a value that no call has given yet, or that an earlier fault has hidden."""

Widths = Mapping[str, int] | None
"""How many numbers each output has; None while not even their names are known."""

_PI = {"pi": math.pi, "\u03c0": math.pi}
_NUMBER_AT_THE_END = re.compile(r"[1-9][0-9]{0,8}$")


class Scope:
    """Inputs, a simulator's outputs, and definitions, each by its `name_key`.

    While the outputs are not known, any other name is presumed to be one.
    """

    def __init__(
        self, inputs: Inputs, outputs: Widths, define: Mapping[str, Any], faults: Faults
    ) -> None:
        self.texts, self.spent, self.is_open = define, 0, outputs is None
        self.costs: dict[str, int] = {}
        self.outputs = list(outputs or ())
        given = inputs.widths | dict(outputs or {})
        self.spelling = {name_key(name): name for name in given}
        self.widths = dict.fromkeys(_PI, 1) | {name_key(name): n for name, n in given.items()}
        self.vectors = {name_key(name) for name, width in given.items() if width != 1}
        self.columns = {name_key(name): slice(j, j + 1) for j, name in enumerate(inputs.random)}
        self.columns |= {name_key(k): slice(v.start, v.stop) for k, v in inputs.vectors.items()}
        constants = {k: v for k, v in _PI.items() if k not in given} | dict(inputs.constants)
        self.fixed = {name_key(k): np.array(v, float, ndmin=2) for k, v in constants.items()}
        self.definitions: dict[str, list[Step]] = {}
        self._define(faults)

    def _define(self, faults: Faults) -> None:
        texts = {}
        for name, text in self.texts.items():
            with faults.at(f"limit_state.define.{name}"):
                if not name.isidentifier():
                    raise InputError("a name has only letters, digits and _, and no digit first")
                if (key := name_key(name)) in self.spelling:
                    raise InputError("this name is already an input, an output or a definition")
                self.spelling[key], self.widths[key], texts[key] = name, UNKNOWN, text
        for key, text in texts.items():
            with faults.at(f"limit_state.define.{self.spelling[key]}"):
                self.definitions[key] = self.parse(text)
        self.needs = {key: names_in(steps) for key, steps in self.definitions.items()}
        try:
            order = list(TopologicalSorter(self.needs).static_order())
        except CycleError as error:
            circle = " needs ".join(self.spelling[key] for key in error.args[1][::-1][:20])
            faults.add("limit_state.define", f"the definitions go in a circle: {circle}")
            order = list(self.needs)
        self.rank = {key: rank for rank, key in enumerate(order) if key in self.needs}
        for key in self.rank:
            with faults.at(f"limit_state.define.{self.spelling[key]}"):
                if not faults.full:
                    self.widths[key], self.costs[key] = self.measure(self.definitions[key])

    def parse(self, text: Any) -> list[Step]:
        """The steps of an expression, where `drift2` is `drift[2]` unless it is a name."""
        return [step for written in parse(text) for step in self._spelled_out(written)]

    def _spelled_out(self, step: Step) -> list[Step]:
        if step.kind == "name" and step.value not in self.widths:
            name = step.value
            for start in range(len(name) - 1, max(len(name) - 10, 0), -1):
                is_vector = name[:start] in self.vectors or name[:start] in self.outputs
                if is_vector and _NUMBER_AT_THE_END.match(name, start):
                    return [Step("name", name[:start]), Step("member", int(name[start:]), 1)]
        return [step]

    def measure(self, steps: list[Step]) -> tuple[int, int]:
        """How many numbers an expression gives and computes, if its names and vectors are sound."""
        faults, stack, cost = Faults(), list[int](), 0
        for name in names_in(steps):
            if name not in self.widths and not (self.is_open or faults.full):
                faults.add("", f"unknown name {self._unknown(name[:100])}")
        faults.check()
        for place, (kind, value, arity) in enumerate(steps):
            if not arity:
                stack.append(self.widths.get(value, UNKNOWN) if kind == "name" else np.size(value))
            elif kind == "member":
                if UNKNOWN != (width := stack.pop()) < value:
                    has = "is one number" if width == 1 else f"has {width} members"
                    raise InputError(f'"{steps[place - 1].value}" {has}, so no member {value}')
                stack.append(1)
            else:
                if value == "interp":
                    self._check_table(stack[-2], stack[-1], steps[place - 2 : place])
                    cost += stack[-3] * stack[-1]
                stack[-arity:] = [_joined(value, stack[-arity:][: memberwise(value, arity)])]
            cost += stack[-1]
        return stack[0], cost

    def _check_table(self, xs: int, ys: int, last_steps: list[Step]) -> None:
        if 1 in (xs, ys) or UNKNOWN != xs != ys != UNKNOWN:
            raise InputError(
                f"interp(x, xs, ys) takes two vectors of one length, got {xs or 'n'} and "
                f"{ys or 'n'} numbers"
            )
        first, second = last_steps
        is_fixed = not second.arity and (first.kind == "number" or first.value in self.fixed)
        if is_fixed and not first.arity and np.diff(evaluate([first], self.fixed)).min() <= 0:
            raise InputError("in interp(x, xs, ys), each of xs must be greater than the one before")

    def _unknown(self, name: str) -> str:
        hint = suggest(name, [*self.outputs, *self.spelling.values(), "pi"])
        if name in FUNCTIONS and "did you mean" not in hint:
            return f'"{name}"; it is a function, as in {name}(x)'
        if name == "e" and "E" not in self.widths:
            return '"e"; for a power of Euler\'s number, write exp(x)'
        return f'"{name}"{hint}'


def _joined(operation: str, widths: list[int]) -> int:
    """The width of what an operation makes of these, member by member."""
    if len(vectors := sorted(set(widths) - {UNKNOWN, 1})) > 1:
        raise InputError(f'"{operation}" joins vectors of {vectors[0]} and {vectors[1]}')
    return vectors[0] if vectors else min(widths, default=1)
