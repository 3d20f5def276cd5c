"""Expressions bound to a problem's names: checked once, then evaluated on many points."""

import math
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.expressions.operations import FUNCTIONS, OPERATIONS, REDUCTIONS, compare
from complement.problem.expressions.syntax import Step, parse
from complement.problem.fingerprint import digest
from complement.problem.inputs.variables import Inputs
from complement.problem.limit_state.margin import Model, Outputs
from complement.problem.values import shown
from complement.reading import name_key

MAX_NUMBERS = 10_000_000
"""How many numbers the expressions may compute for one point, counting each member of a vector."""
_BLOCK = 2**20


class Scope:
    """The names that expressions may use: inputs, a solver's outputs, and definitions."""

    def __init__(
        self, inputs: Inputs, outputs: Iterable[str], define: Mapping[str, Any], faults: Faults
    ) -> None:
        self.texts, self.spent = define, 0
        self.costs: dict[str, int] = {}
        given = inputs.widths | dict.fromkeys(outputs, 1)
        self.spelling = {name_key(name): name for name in given}
        # A width of 0 stands for one that an earlier fault has left unknown.
        self.widths = {"pi": 1, "\u03c0": 1} | {name_key(name): n for name, n in given.items()}
        self.columns = {name_key(name): slice(j, j + 1) for j, name in enumerate(inputs.random)}
        self.columns |= {name_key(k): slice(v.start, v.stop) for k, v in inputs.vectors.items()}
        self.fixed = {
            name_key(name): np.array(value, dtype=float).reshape(1, -1)
            for name, value in {"pi": math.pi, "\u03c0": math.pi, **inputs.constants}.items()
        }
        self.definitions: dict[str, list[Step]] = {}
        for name, text in define.items():
            with faults.at(f"limit_state.define.{name}"):
                if not name.isidentifier():
                    raise InputError("a name has only letters, digits and _, and no digit first")
                if (key := name_key(name)) in self.spelling:
                    raise InputError("this name is already an input, an output or a definition")
                self.spelling[key], self.widths[key] = name, 0
                self.definitions[key] = parse(text)
        self.needs = {key: _names(steps) for key, steps in self.definitions.items()}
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

    def measure(self, steps: list[Step]) -> tuple[int, int]:
        """How many numbers an expression gives and computes, if its names and vectors are sound."""
        faults, stack, cost = Faults(), list[int](), 0
        for name in _names(steps):
            if name not in self.widths and not faults.full:
                faults.add("", f"unknown name {self._unknown(name[:100])}")
        faults.check()
        for kind, value, arity in steps:
            if not arity:
                stack.append(self.widths[value] if kind == "name" else 1)
            else:
                widths = {stack.pop() for _ in range(arity)}
                if len(vectors := sorted(widths - {0, 1})) > 1:
                    raise InputError(f'"{value}" joins vectors of {vectors[0]} and {vectors[1]}')
                reduces = value in REDUCTIONS and arity == 1
                stack.append(1 if reduces else 0 if 0 in widths else max(widths))
            cost += stack[-1]
        return stack[0], cost

    def _unknown(self, name: str) -> str:
        if name in FUNCTIONS:
            return f'"{name}"; it is a function, as in {name}(x)'
        if name == "e" and "E" not in self.widths:
            return '"e"; for a power of Euler\'s number, write exp(x)'
        return f'"{name}"{suggest(name, [*self.spelling.values(), "pi"])}'


class Formula(Model):
    """One expression, with the definitions that it needs."""

    vectorized = True

    def __init__(self, text: Any, scope: Scope) -> None:
        self.text, self.scope, self.steps = text, scope, parse(text)
        width, self.cost = scope.measure(self.steps)
        if width > 1:
            raise InputError(
                f"{shown(text)} gives {width} numbers, not one; use sum, min or max on the vector"
            )
        reached, pending = set(), _names(self.steps)
        while pending:
            if (name := pending.pop()) not in reached:
                reached.add(name)
                pending += scope.needs.get(name, [])
        self.uses = {scope.spelling.get(name, name) for name in reached}
        self.needs = sorted(reached & scope.rank.keys(), key=scope.rank.__getitem__)
        self.cost += sum(scope.costs.get(name, 0) for name in self.needs)
        scope.spent += self.cost
        if scope.spent > MAX_NUMBERS:
            raise InputError(f"one point takes more than the limit of {MAX_NUMBERS:,} operations")
        self.columns = {name: scope.columns[name] for name in reached & scope.columns.keys()}
        last = self.steps[-1]
        for name in reversed(self.needs):
            last = scope.definitions[name][-1] if last == Step("name", name) else last
        self.is_comparison = last.kind == "compare"

    def one(self, x: Array, outputs: Outputs) -> Any:
        given = {name_key(name): np.full((1, 1), value, float) for name, value in outputs.items()}
        return self._evaluate(x[None], given)[0, 0]

    def many(self, X: Array) -> Any:
        g, rows = np.empty(len(X)), max(1, _BLOCK // self.cost)
        for start in range(0, len(X), rows):
            g[start : start + rows] = self._evaluate(X[start : start + rows], {})[:, 0]
        return g

    def _evaluate(self, X: Array, outputs: dict[str, Array]) -> Array:
        values = self.scope.fixed | outputs | {k: X[:, part] for k, part in self.columns.items()}
        with np.errstate(all="ignore"):
            for name in self.needs:
                values[name] = _run(self.scope.definitions[name], values)
            return _run(self.steps, values)

    def describe(self) -> str:
        names = [self.scope.spelling[key] for key in self.needs]
        parts = [f"{name} = {self.scope.texts[name]}" for name in names]
        return " ".join(f"{self.text}{', where ' * bool(parts)}{'; '.join(parts)}".split())

    def fingerprint(self) -> dict[str, str]:
        parts = {f'definition "{key}"': self.scope.definitions[key] for key in self.needs}
        return {part: digest(steps) for part, steps in {"limit state": self.steps, **parts}.items()}


def _names(steps: list[Step]) -> list[str]:
    return list(dict.fromkeys(value for kind, value, _ in steps if kind == "name"))


def _run(steps: list[Step], values: Mapping[str, Array]) -> Array:
    stack: list[Array] = []
    for kind, value, arity in steps:
        if not arity:
            stack.append(values[value] if kind == "name" else np.array([[value]]))
        elif kind == "compare":
            stack[-arity:] = [compare(value, *stack[-arity:])]
        else:
            stack[-arity:] = [OPERATIONS[value](*stack[-arity:])]
    return stack[0]
