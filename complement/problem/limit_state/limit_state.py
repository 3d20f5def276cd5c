"""The limit state as a study calls it: points in, checked numbers out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError
from complement.faults import Faults
from complement.problem.expressions.formulas import Formula
from complement.problem.expressions.scope import Scope
from complement.problem.fingerprint import digest
from complement.problem.inputs.variables import Inputs
from complement.problem.limit_state.functions import Function
from complement.problem.limit_state.margin import Components, Model, as_margins, by_label
from complement.problem.values import shown
from complement.reading import name_key

if TYPE_CHECKING:
    from complement.solver import Solver

MAX_COMPONENTS = 1000
_AS_A_SYSTEM = '; if it is a system, set system="series" or "parallel"'
_BY_COLUMN = f"; X has a row for each point, so the first input is X[:, 0]{_AS_A_SYSTEM}"


@dataclass(frozen=True)
class Written:
    """A limit state as a file gives it: with definitions, and the key to name in a fault."""

    key: str
    source: Any
    define: Mapping[str, Any] = field(default_factory=dict)


class LimitState:
    """g, in physical units. Any exception from a call is a crash.

    Attributes
    ----------
    vectorized : Whether `call_many` is much cheaper than a call for each point.
    needs_folder : Whether a call runs a solver, and so needs a folder of its own.
    components : A system's components, if they are known before the first call.
    """

    def __init__(
        self, model: Model, inputs: Inputs, solver: "Solver | None", *, is_system: bool
    ) -> None:
        self.model, self.inputs, self.solver, self.is_system = model, inputs, solver, is_system
        self.needs_folder = solver is not None
        self.vectorized = model.vectorized and solver is None
        self.components = tuple(model.models) if isinstance(model, Components) else None

    def call(self, x: Array, folder: Path | None = None) -> float | dict[str, float]:
        """g at one point, (d,); for a system, each component by name."""
        x = np.array(x, dtype=float)
        value = self.model.one(x, self._solve(x, folder))
        if isinstance(value, float):  # the usual case, and a million cheap calls must be quick
            return float(value)
        values = self._checked(value, 1)
        if isinstance(values, dict):
            return {name: float(value[0]) for name, value in values.items()}
        return float(values[0])

    def call_many(self, X: Array) -> Array | dict[str, Array]:
        """g at each of n points, (n, d); for a system, each component by name."""
        X = np.atleast_2d(np.asarray(X, dtype=float))
        if self.vectorized:
            return self._checked(self.model.many(X), len(X))
        rows: list[Any] = [self.call(x) for x in X]
        if rows and isinstance(rows[0], dict):
            return {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return np.array(rows)

    def describe(self) -> str:
        return self.model.describe()

    def fingerprint(self) -> dict[str, str]:
        """A digest of each part that decides the values. A time limit, for one, does not."""
        solver = self.solver.fingerprint() if self.solver else {}
        parts = {f"the solver's {key}": digest(value) for key, value in solver.items()}
        return self.model.fingerprint() | parts

    def _solve(self, x: Array, folder: Path | None) -> dict[str, float]:
        if self.solver is None:
            return {}
        values = self.inputs.named(x)
        if folder is not None:
            return self.solver.run(values, folder)
        with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            return self.solver.run(values, Path(scratch, "call"))

    def _checked(self, value: Any, n: int) -> Array | dict[str, Array]:
        if self.is_system and hasattr(value, "keys"):
            value = by_label(value)
            value = value if isinstance(value, Mapping) else np.asarray(value)
        if not self.is_system and isinstance(value, Mapping):
            raise TypeError(f"the limit state gave components{_AS_A_SYSTEM}")
        is_table = isinstance(value, np.ndarray) and (value.ndim > 1 or value.size > n)
        if not (self.is_system and (is_table or isinstance(value, Mapping | list | tuple))):
            hint = _BY_COLUMN if self.model.vectorized else _AS_A_SYSTEM
            return as_margins(value, n, "the limit state", hint)  # a system may give its g alone
        if is_table:
            if value.ndim > 2 or (self.model.vectorized and (value.ndim, len(value)) != (2, n)):
                raise TypeError(f"a system's array needs a row for each point, got {value.shape}")
            value = list(value.T)
        if not value:
            raise TypeError("the limit state gave no components")
        return {k: as_margins(v, n, f'component "{k}"') for k, v in _by_name(value).items()}


def _by_name(parts: Any) -> dict[str, Any]:
    """Components by name. Those in a list are g1, g2, ..., unless it is a named tuple."""
    if isinstance(parts, Mapping):
        return {str(name): part for name, part in parts.items()}
    names = getattr(parts, "_fields", [f"g{place}" for place in range(1, len(parts) + 1)])
    return dict(zip(names, parts, strict=True))


def build_model(given: Any, inputs: Inputs, outputs: list[str], faults: Faults) -> Model | None:
    """The model of a function, an expression, or a dict or list of them; None after a fault."""
    written = given if isinstance(given, Written) else Written("limit_state", given)
    taken = {name_key(name) for name in inputs.widths}
    for name in (name for name in outputs if name_key(name) in taken):
        faults.add(f"solver.outputs.{name}", "an input has the same name")
    scope = Scope(inputs, dict.fromkeys(outputs, 1), written.define, faults)

    def build(key: str, source: Any) -> Model | None:
        with faults.at(key):
            if callable(source):
                return Function(source, inputs, outputs)
            if not isinstance(given, Written) and not isinstance(source, str):
                raise InputError(f"must be a function or an expression, got {shown(source)}")
            return None if faults.full else Formula(source, scope)
        return None

    if not isinstance(written.source, Mapping | list | tuple):
        return build(written.key, written.source)
    if not 0 < len(written.source) <= MAX_COMPONENTS:
        faults.add(written.key, f"a system has from 1 to {MAX_COMPONENTS} components")
        return None
    parts = _by_name(written.source)
    models = {k: model for k, v in parts.items() if (model := build(f"{written.key}.{k}", v))}
    return Components(models) if len(models) == len(parts) else None
