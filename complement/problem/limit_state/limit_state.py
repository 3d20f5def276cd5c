"""The limit state as a study calls it: points in, outputs and checked numbers out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.problem.inputs.variables import Inputs
from complement.problem.limit_state.binding import bind_outputs, by_name
from complement.problem.limit_state.functions import PythonFunction
from complement.problem.limit_state.margin import Components, Model, as_margins, by_label
from complement.problem.limit_state.outputs import OutputLayout, Outputs
from complement.problem.limit_state.simulator import Simulator

_AS_A_SYSTEM = '; if it is a system, set system="series" or "parallel"'
_BY_COLUMN = f"; X has a row for each point, so the first input is X[:, 0]{_AS_A_SYSTEM}"


class LimitState:
    """g, in physical units. Any exception from a call is a crash.

    A call has two steps, `simulate` and `margin`. With no simulator the second is the costly one.

    Attributes
    ----------
    model : As it was checked before any call, when the outputs may have been unknown.
    can_run : False if the simulator is run by hand, so that only `margin` works.
    vectorized : Whether `call_many` is much cheaper than a call for each point.
    needs_folder : Whether a call runs a solver, and so needs a folder of its own.
    components : A system's components, if they are known before the first call.
    """

    def __init__(
        self, given: Any, model: Model, inputs: Inputs, simulator: Simulator | None, is_system: bool
    ) -> None:
        self.model, self.inputs, self.simulator = model, inputs, simulator
        self.is_system = is_system
        self.solver = simulator.solver if simulator else None
        self.can_run = simulator is None or simulator.can_run
        self.needs_folder = self.solver is not None
        self.vectorized = model.vectorized and simulator is None and not inputs.varied
        self.components = tuple(model.models) if isinstance(model, Components) else None
        self._given = given
        self._bound: tuple[OutputLayout | None, Model] = None, model

    def call(self, x: Array, folder: Path | None = None) -> float | dict[str, float]:
        """g at one point, (d,); for a system, each component by name."""
        return self.margin(x, self.simulate(x, folder))

    def simulate(self, x: Array, folder: Path | None = None) -> Outputs:
        """The simulator's outputs at one point; none if there is no simulator."""
        return self.simulator.run(np.array(x, dtype=float), folder) if self.simulator else {}

    def margin(self, x: Array, outputs: Outputs) -> float | dict[str, float]:
        """What `call` gives, from the outputs at x. Raises `OutputError` if they do not fit."""
        model = self._bound_to(OutputLayout.of(outputs)) if self.simulator else self.model
        value = model.one(np.array(x, dtype=float), outputs)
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
        """A digest of each part that decides the values."""
        return self.model.fingerprint() | (self.simulator.fingerprint() if self.simulator else {})

    def identity(self) -> dict[str, str]:
        """What decides the black box's answers: the simulator's or, with none, g's own."""
        if self.simulator:
            return self.simulator.identity() | self.inputs.identity(self.simulator.sees)
        parts = self.model.fingerprint() | self.inputs.identity(self.model.uses)
        for model in self.model.parts().values():
            parts |= model.argument_order() if isinstance(model, PythonFunction) else {}
        return parts

    def _bound_to(self, layout: OutputLayout) -> Model:
        known, model = self._bound  # one attribute, as threads may share it
        if layout != known:
            self._bound = layout, (model := bind_outputs(self._given, self.inputs, layout))
        return model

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
        return {k: as_margins(v, n, f'component "{k}"') for k, v in by_name(value).items()}
