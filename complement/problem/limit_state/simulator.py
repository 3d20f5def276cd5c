"""The black box that gives named outputs: a solver, a Python function, or one run by hand."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.expressions.scope import UNKNOWN, Widths
from complement.problem.fingerprint import OUTPUT_PART, digest
from complement.problem.inputs.variables import Inputs
from complement.problem.limit_state.function_digest import returned_names
from complement.problem.limit_state.functions import PythonFunction
from complement.problem.limit_state.outputs import Outputs, read_outputs
from complement.problem.values import read_values, shown

if TYPE_CHECKING:
    from complement.solver import Solver, SolverRun


class Simulator:
    """What is known of a simulator before any call. By itself, one that the user runs by hand.

    Attributes
    ----------
    widths : How many numbers each output has, as far as that is known.
    sees : The random inputs and the constants on which its outputs may depend.
    source : What it is, in words.
    """

    can_run = False
    solver: "Solver | None" = None
    source = "run by hand, with ask and tell"

    def __init__(self, inputs: Inputs, widths: Widths, uses: Iterable[str]) -> None:
        self.inputs, self.widths, self.sees = inputs, widths, inputs.spelled_out(uses)

    @property
    def names(self) -> tuple[str, ...] | None:
        return None if self.widths is None else tuple(self.widths)

    def run(self, x: Array, folder: Path | None) -> Outputs:
        """The outputs at one point, (d,), in the inputs' own units."""
        raise InputError("this simulator has no function, so it is for ask and tell")

    def fingerprint(self) -> dict[str, str]:
        """A digest of each part that decides the outputs. A time limit, for one, does not."""
        return {"what the simulator sees": digest(sorted(self.sees))}

    def identity(self) -> dict[str, str]:
        """The same, cut so that calls made earlier outlive a change that is none of theirs."""
        return {"the simulator run by hand": ""}

    def to_dict(self) -> dict[str, Any]:
        seen = [name for name in self.inputs.random if name in self.sees]
        return {"source": self.source, "outputs": self.names and list(self.names), "inputs": seen}


class PythonSimulator(Simulator):
    """A function that takes by name the inputs that it needs, and returns a dict."""

    can_run = True

    def __init__(self, function: Callable[..., Any], inputs: Inputs) -> None:
        self.function = PythonFunction(function, inputs, {})
        self.source = self.function.describe()
        names = returned_names(self.function.loaded())
        super().__init__(
            inputs, dict.fromkeys(names, UNKNOWN) if names else None, self.function.uses
        )

    def run(self, x: Array, folder: Path | None) -> Outputs:
        if (given := self.function.one(x, {})) is None:
            raise TypeError("the simulator gave None")
        outputs = read_outputs(given)
        if self.function.vectorized:  # each output has a row for the one point
            return {k: float(np.sum(v)) if np.size(v) == 1 else v for k, v in outputs.items()}
        return outputs

    def fingerprint(self) -> dict[str, str]:
        return {"the simulator's code": self.function.digest()}

    def identity(self) -> dict[str, str]:
        return self.fingerprint() | self.function.argument_order()


class SolverOutputs(dict[str, Any]):
    """Outputs that know the `run` they were read from."""

    def __init__(self, run: "SolverRun") -> None:
        super().__init__(read_outputs(run.outputs))
        self.run = run


class SolverSimulator(Simulator):
    """An outside program, which sees what its templates and its command name."""

    can_run = True
    source = "a solver"
    solver: "Solver"

    def __init__(self, solver: "Solver", inputs: Inputs) -> None:
        is_vector = {k: getattr(v, "take", None) == "all" for k, v in solver.outputs.items()}
        widths = {name: UNKNOWN if is_vector[name] else 1 for name in solver.outputs}
        super().__init__(inputs, widths, getattr(solver, "uses", ()))
        self.solver = solver

    def run(self, x: Array, folder: Path | None) -> Outputs:
        if folder is not None:
            return SolverOutputs(self.solver.call(self.inputs.named(x), folder))
        with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            return self.run(x, Path(scratch, "call"))

    def fingerprint(self) -> dict[str, str]:
        return {f"the solver's {k}": digest(v) for k, v in self.solver.fingerprint().items()}

    def identity(self) -> dict[str, str]:
        parts = self.fingerprint()
        del parts["the solver's outputs"]
        outputs = self.solver.fingerprint()["outputs"]
        return parts | {f'{OUTPUT_PART} "{name}"': digest(how) for name, how in outputs.items()}


def as_simulator(given: Any, inputs: Inputs, faults: Faults) -> Simulator:
    """The simulator of a function, or of `{"outputs": [...], "inputs": [...]}`.

    After a fault it is one of unknown outputs, so that the limit state can still be checked.
    """
    with faults.at("simulator.function" if callable(given) else "simulator"):
        if callable(given):
            return PythonSimulator(given, inputs)
        if not isinstance(given, Mapping):
            raise InputError(
                f'must be a function, a Solver or {{"outputs": [...]}}, got {shown(given)}'
            )
        read_values("simulator", given, {"outputs": "any", "inputs": "any"}, faults)
        outputs = _names("outputs", given.get("outputs"))
        uses = _names("inputs", given.get("inputs", list(inputs.widths)))
        for name in (name for name in uses if name not in inputs.widths):
            raise InputError(f'inputs: "{name}" is not an input{suggest(name, inputs.widths)}')
        return Simulator(inputs, dict.fromkeys(outputs, UNKNOWN), uses)
    return Simulator(inputs, None, ())


def _names(key: str, given: Any) -> list[str]:
    if not (isinstance(given, list | tuple) and given and all(type(v) is str for v in given)):
        raise InputError(f'{key} must be a list of names, as ["a", "b"], got {shown(given)}')
    return list(given)
