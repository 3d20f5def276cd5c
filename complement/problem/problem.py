"""A reliability problem: uncertain inputs, and a limit state that is at most 0 at failure."""

import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from complement.arrays import Array
from complement.errors import InputError
from complement.faults import Faults
from complement.problem.expressions.formulas import Formula
from complement.problem.file.origin import origin_of
from complement.problem.file.reader import read_problem
from complement.problem.file.settings import Reference
from complement.problem.inputs.correlations import read_dependence
from complement.problem.inputs.parameter_formulas import bind
from complement.problem.inputs.space import InputSpace
from complement.problem.inputs.variables import sort_variables
from complement.problem.known_formula.formula import describe_formula
from complement.problem.labels import read_labels
from complement.problem.limit_state.binding import WrittenLimitState, build_model
from complement.problem.limit_state.limit_state import LimitState
from complement.problem.limit_state.margin import Components
from complement.problem.limit_state.simulator import Simulator, SolverSimulator, as_simulator
from complement.problem.limit_state.system import System
from complement.problem.placeholders import check_placeholders, describe_solver
from complement.problem.values import shown
from complement.problem.varying import building
from complement.problem.varying.plan import Plan
from complement.problem.warnings import likely_mistakes
from complement.reading import name_key

if TYPE_CHECKING:
    from complement.solver import Solver


class Problem:
    """Uncertain inputs and a limit state g. Failure is g <= 0. Building one never calls g.

    Parameters
    ----------
    variables : By name: one of our distributions, one of SciPy's or chaospy's, or a number,
        which is a constant. A list of either kind is a vector.
    limit_state : A function that takes inputs by name, one marked `vectorized`, or an expression.
        For a system it returns a dict or a list of components, or is itself a dict or a list.
        With none, only ask and tell work.
    correlation : `{("a", "b"): 0.3}`, or a matrix over the random variables, in order. A pair may
        name its own family, as `{("a", "b"): (0.3, "clayton")}`.
    correlation_kind : "pearson", "spearman", "kendall", or "copula" for the copula's own parameter.
    family, degrees : The copula: "gaussian", "gumbel", "clayton", "frank", or "student" with its
        degrees of freedom.
    system : "series", "parallel", or a list of cut sets.
    simulator : A function that takes inputs by name and returns a dict of outputs, each a number
        or a vector. The limit state takes them by name, like inputs, and a study keeps them.
        For ask and tell it is `{"outputs": [...]}`, where `"inputs"` may say which it sees.
    solver : An outside program as the simulator.
    name : For the report, and for the experiment in MLflow.
    units, descriptions : Of outputs and constants, by name, as `{"stress": "MPa"}`. They are
        only shown. A distribution and an `Output` take their own `unit` and `description`.

    Examples
    --------
    >>> problem = Problem({"R": Normal(5, 1), "S": Normal(2, 1)}, lambda R, S: R - S)
    """

    def __init__(
        self,
        variables: Mapping[str, Any],
        limit_state: Any = None,
        *,
        correlation: Any = None,
        correlation_kind: str = "pearson",
        family: str = "gaussian",
        degrees: float | None = None,
        system: Any = None,
        simulator: Any = None,
        solver: "Solver | None" = None,
        name: str | None = None,
        units: Mapping[str, str] | None = None,
        descriptions: Mapping[str, str] | None = None,
    ) -> None:
        self.name = None if name is None else str(name)
        self.description = ""
        self.reference: Reference | None = None
        self.settings: dict[str, Any] = {}
        self.system: System | None = None
        self.limit_state: LimitState | None = None
        self.design_table: dict[str, Any] = {}
        self.plan: Plan | None = None
        self._has_warned = False
        self._origin: dict[str, Any] = {}  # What a command would name it by, and its checksums.

        faults = Faults()
        marginals, self._inputs = sort_variables(variables, faults)
        if not isinstance(limit_state, WrittenLimitState):
            faults.check()  # all else would only repeat that a name is missing
        self._arguments = {
            "variables": dict(variables), "limit_state": limit_state, "correlation": correlation,
            "correlation_kind": correlation_kind, "family": family, "degrees": degrees,
            "system": system, "simulator": simulator, "solver": solver, "name": name,
            "units": units, "descriptions": descriptions,
        }  # fmt: skip
        marginals, self._in_parameters = bind(marginals, self._inputs, faults)
        self.constants = dict(self._inputs.constants)
        dependence = None
        with faults.at("correlation"):
            dependence = read_dependence(marginals, correlation, correlation_kind, family, degrees)
        with faults.at():
            self.space = InputSpace(marginals, dependence)
        if solver is not None and not hasattr(solver, "outputs"):
            raise InputError(f"solver must be a Solver, got {shown(solver)}")
        if solver is not None and simulator is not None:
            faults.add("simulator", "a solver is the simulator, so give one or the other")
        simulator = simulator if solver is None else solver
        if limit_state is not None:
            self._bind(limit_state, simulator, system is not None, faults)
        elif simulator is not None:
            kind = "solver" if solver else "simulator"
            faults.add("limit_state", f"a {kind} needs one, to turn its outputs into a margin")
        with faults.at("system"):
            self.system = None if system is None else System.of(system)
            if self.system and self.limit_state and self.limit_state.components:
                self.system.cut_sets(self.limit_state.components)
        faults.check()
        simulator = self.limit_state and self.limit_state.simulator
        self.labels = read_labels(units, descriptions, self._inputs, simulator, faults)
        faults.check()

    def _bind(self, given: Any, black_box: Any, is_system: bool, faults: Faults) -> None:
        inputs = self._inputs
        simulator: Simulator | None = None
        if hasattr(black_box, "outputs") and not callable(black_box):
            with faults.at("solver"):
                check_placeholders(black_box, inputs, getattr(self, "space", None))
            simulator = SolverSimulator(black_box, inputs)
        elif black_box is not None:
            simulator = as_simulator(black_box, inputs, faults)
        outputs = simulator.widths if simulator else {}
        key = "solver.outputs" if simulator and simulator.solver else "simulator.outputs"
        taken = set(map(name_key, inputs.widths))
        for name in (name for name in outputs or () if name_key(name) in taken):
            faults.add(f"{key}.{name}", "an input has the same name")
        if (model := build_model(given, inputs, outputs, faults)) is None:
            return
        self.limit_state = LimitState(given, model, inputs, simulator, is_system)
        if isinstance(model, Components) and not is_system:
            faults.add("system", 'components need one: "series", "parallel" or a list of cut sets')
        elif is_system and isinstance(model, Formula):
            faults.add("system", "it needs components, in place of one expression")

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], limit_state: Any = None) -> "Problem":
        """Read a problem file. A `limit_state` given here is used in place of the file's.

        The file's simulator is then run only if that limit state names one of its outputs.
        A file that names a `function` runs that Python file, as importing it would.
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"from_file takes the path of a problem file, got {shown(path)}")
        problem: Problem = read_problem(cls, path, limit_state)
        if limit_state is None and Path(path).is_file():
            problem._origin = origin_of(path, problem._arguments)
        return problem

    def for_sweep(self, name: str, values: Iterable[float]) -> "Problem":
        """The problem of `sweep`, with which a `Study` asks for the calls of one."""
        return building.for_sweep(self, name, values)

    def for_design(
        self,
        vary: Mapping[str, Sequence[float]] | None = None,
        minimize: str | None = None,
        subject_to: Sequence[str] | None = None,
        target: str | None = None,
    ) -> "Problem":
        """The problem of `design`, with which a `Study` asks for the calls of one."""
        given = {"vary": vary, "minimize": minimize, "subject_to": subject_to, "target": target}
        return building.for_design(self, given)

    def inputs(self, x: Array) -> dict[str, Any]:
        """One point in physical units, (d,), as plain numbers by name, with the constants."""
        return self._inputs.named(x)

    def warnings(self) -> list[str]:
        """What is allowed but probably a mistake. Nothing is called to find out."""
        formulas = [self.design_table.get(key, "") for key in ("minimize", "subject_to")]
        used = self._in_parameters | (set(re.findall(r"\w+", str(formulas))) & {*self.constants})
        return likely_mistakes(self._inputs, used, self.space, self.limit_state, self.system)

    def warn_once(self) -> None:
        """Log the likely mistakes, unless that was done for an earlier study of this problem."""
        for warning in () if self._has_warned else self.warnings():
            logging.getLogger("complement").warning("%s", warning)
        self._has_warned = True

    def to_dict(self) -> dict[str, Any]:
        """The problem as strict JSON. `changes` and `simulator_changes` compare two of these."""
        limit_state, space = self.limit_state, self.space.to_dict()
        simulator = limit_state.simulator if limit_state else None
        solver = limit_state.solver if limit_state else None
        system = self.system.to_json() if self.system else None
        described = dict(zip(self.space.names, map(repr, self.space.marginals), strict=True))
        inputs = {
            f'variable "{name}"': marginal.fingerprint()
            for name, marginal in zip(self.space.names, self.space.marginals, strict=True)
        }
        inputs |= self._inputs.identity(self.constants)
        for i, j, value in space["copula"]:
            inputs[f"the copula's correlation of {self._pair(i, j)}"] = f"{value:.8g}"
        for i, j, copula in self.space.dependence.pairs:
            inputs[f"the copula of {self._pair(i, j)}"] = copula.describe()
        if self.plan:
            inputs[f"the {self.plan.kind}"] = self.plan.describe()
        return {
            **({"plan": self.plan.to_dict()} if self.plan else {}),
            "name": self.name,
            "description": self.description,
            "variables": described,
            "constants": dict(self.constants),
            "labels": self.labels,
            "space": space,
            "limit_state": limit_state.describe() if limit_state else None,
            "system": system,
            "solver": describe_solver(solver, self._inputs, self.space) if solver else None,
            "simulator": simulator.to_dict() if simulator else None,
            "formula": describe_formula(limit_state) if limit_state else None,
            "identity": limit_state.identity() if limit_state else None,
            "reference": asdict(self.reference) if self.reference else None,
            "fingerprint": {
                "inputs": inputs | ({"the system": str(system)} if system else {}),
                "model": limit_state.fingerprint() if limit_state else {},
            },
        }

    def _pair(self, first: int, second: int) -> str:
        return " and ".join(sorted([self.space.names[first], self.space.names[second]]))

    def __repr__(self) -> str:
        return f"<Problem {self.name or 'unnamed'}: {self.space.dimension} random inputs>"
