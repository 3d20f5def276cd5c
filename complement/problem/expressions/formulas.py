"""An expression bound to a problem's names: checked once, then evaluated on many points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.expressions.evaluation import evaluate, names_in
from complement.problem.expressions.scope import Scope
from complement.problem.expressions.syntax import Step
from complement.problem.fingerprint import digest
from complement.problem.limit_state.margin import Model
from complement.problem.limit_state.outputs import Outputs
from complement.problem.values import shown
from complement.reading import name_key

MAX_NUMBERS = 10_000_000
"""How many numbers the expressions may compute for one point, counting each member of a vector."""
BLOCK = 2**20
"""How many numbers are computed at a time, so that memory does not grow with the points."""


class Formula(Model):
    """One expression, with the definitions that it needs."""

    vectorized = True

    def __init__(self, text: Any, scope: Scope) -> None:
        self.text, self.scope, self.steps = text, scope, scope.parse(text)
        width, self.cost = scope.measure(self.steps)
        if width > 1:
            raise InputError(
                f"{shown(text)} gives {width} numbers, not one; use sum, min or max on the vector"
            )
        reached, pending = set(), names_in(self.steps)
        while pending:
            if (name := pending.pop()) not in reached:
                reached.add(name)
                pending += scope.needs.get(name, [])
        self._reads = reached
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
        read = (name for name in outputs if name in self.uses)
        given = {name_key(name): np.array(outputs[name], float, ndmin=2) for name in read}
        return self._evaluate(x[None], given)[0, 0]

    def many(self, X: Array, outputs: Mapping[str, Array] | None = None) -> Array:
        """Its values at n points, given the outputs there, each (n, members) by `name_key`."""
        g, rows = np.empty(len(X)), max(1, BLOCK // self.cost)
        read = {name: outputs[name] for name in self._reads if name in outputs} if outputs else {}
        for block in (slice(start, start + rows) for start in range(0, len(X), rows)):
            given = {name: values[block] for name, values in read.items()}
            g[block] = self._evaluate(X[block], given)[:, 0]
        return g

    def _evaluate(self, X: Array, outputs: dict[str, Array]) -> Array:
        values = self.scope.fixed | outputs | {k: X[:, part] for k, part in self.columns.items()}
        with np.errstate(all="ignore"):
            for name in self.needs:
                values[name] = evaluate(self.scope.definitions[name], values)
            return evaluate(self.steps, values)

    def describe(self) -> str:
        names = [self.scope.spelling[key] for key in self.needs]
        parts = [f"{name} = {self.scope.texts[name]}" for name in names]
        return " ".join(f"{self.text}{', where ' * bool(parts)}{'; '.join(parts)}".split())

    def fingerprint(self) -> dict[str, str]:
        parts = {f'definition "{key}"': self.scope.definitions[key] for key in self.needs}
        return {part: digest(steps) for part, steps in {"limit state": self.steps, **parts}.items()}
