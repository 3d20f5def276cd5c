"""The problem file: from its tables to a `Problem`, with every fault reported at once."""

import os
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.distributions.families import Normal
from complement.problem.distributions.parameters import MAX_INPUTS, read_count, read_label
from complement.problem.distributions.table import distribution
from complement.problem.file.settings import read_reference, read_settings
from complement.problem.inputs.pairs import Pairs
from complement.problem.inputs.variables import constant
from complement.problem.labels import KEYS, Labels
from complement.problem.limit_state.binding import WrittenLimitState
from complement.problem.limit_state.functions import vectorized
from complement.problem.limit_state.python_file import FileFunction
from complement.problem.values import read_values, shown
from complement.reading import read_toml

_TABLES = [
    "constants", "variables", "dependence", "limit_state", "simulator", "solver", "reference",
    "analysis", "design",
]  # fmt: skip
_TOP = {"name": "text", "description": "text"} | dict.fromkeys(_TABLES, "table")
_DEPENDENCE = {"kind": "text", "pairs": "list", "family": "text", "degrees": "number"}
_LIMIT_STATE = {
    "expression": "text", "function": "text", "components": "table", "define": "table",
    "vectorized": "flag", "system": "any",
}  # fmt: skip
_SOLVER = dict.fromkeys(["command", "templates", "files", "timeout", "retries", "keep"], "any")
_SOLVER |= dict.fromkeys(["crash_pattern", "success_pattern"], "any")
_DESIGN = {"vary": "table", "minimize": "text", "subject_to": "any", "target": "text"}
_SIMULATOR = dict.fromkeys(["function", "outputs", "inputs"], "any")
_OUTPUT = dict.fromkeys(["pattern", "file", "column", "key", "after", "before", "take"], "any")
_LABELS = dict.fromkeys(KEYS, "text")
# What `Problem` calls its arguments, and where the file has them.
_KEYS = {"correlation:": "dependence:", "system:": "limit_state.system:"}
_KEYS |= dict.fromkeys(["units:", "descriptions:"], "simulator.outputs:")


def read_problem(kind: Callable[..., Any], path: str | os.PathLike[str], own: Any) -> Any:
    """The file's problem, made by `kind`; `own` is a limit state to use in place of the file's."""
    document, faults, folder = read_toml(path), Faults(), Path(path).absolute().parent
    top = read_values("", document, _TOP, faults)
    if not top.get("variables"):
        faults.add("", "[variables] is missing or empty")
        faults.check(str(path))
    if len(top["variables"]) > MAX_INPUTS:
        raise InputError(f"{path}: there are more variables than the limit of {MAX_INPUTS}")
    variables = _variables(top["variables"], top.get("constants", {}), folder, faults)
    dependence = read_values("dependence", top.get("dependence", {}), _DEPENDENCE, faults)
    stated = read_values("limit_state", top.get("limit_state", {}), _LIMIT_STATE, faults)
    readers = {k: v for k, v in {"simulator": _simulator, "solver": _solver}.items() if k in top}
    if own is None and "limit_state" in top:
        own = _limit_state(stated, set(top["limit_state"]), folder, faults)
    elif own is not None and readers and not _needs_more_than(variables, own, kind):
        readers = {}
    black_box = {key: read(top[key], folder, faults) for key, read in readers.items()}
    labels = _labels("constants", top.get("constants"), {"value": "any"}, faults)
    if "simulator" in black_box:
        labels |= _labels("simulator.outputs", top["simulator"].get("outputs"), {}, faults)
    units, descriptions = ({n: it[key] for n, it in labels.items() if key in it} for key in KEYS)
    reference = read_reference(top["reference"], faults) if "reference" in top else None
    settings = read_settings(top.get("analysis", {}), faults)
    design = read_values("design", top.get("design", {}), _DESIGN, faults)
    with (refused := Faults()).at():
        problem = kind(
            variables,
            own,
            correlation=Pairs(dependence.get("pairs", [])),
            correlation_kind=dependence.get("kind", "pearson"),
            family=dependence.get("family", "gaussian"),
            degrees=dependence.get("degrees"),
            system=stated.get("system"),
            name=top.get("name", Path(path).stem),
            **({} if faults.messages else {"units": units, "descriptions": descriptions}),
            **(black_box if own is not None or "limit_state" not in top else {}),
        )
    for message in refused.messages:
        key, space, rest = message.partition(" ")
        faults.add("", _KEYS.get(key, key) + space + rest)
    faults.check(str(path))
    problem.description = top.get("description", "")
    problem.reference, problem.settings, problem.design_table = reference, settings, design
    return problem


def _needs_more_than(variables: dict[str, Any], limit_state: Any, kind: Callable[..., Any]) -> bool:
    try:
        kind(
            variables,
            limit_state,
            system="series" if isinstance(limit_state, dict | list) else None,
        )
    except InputError:
        return True
    return False


def _variables(
    random: dict[str, Any], fixed: dict[str, Any], folder: Path, faults: Faults
) -> dict[str, Any]:
    """A faulty entry gets a stand-in, so that the rest of the file can still be checked."""
    variables: dict[str, Any] = {}
    for name, entry in random.items():
        variables[name] = Normal(0, 1)
        with faults.at(f"variables.{name}"):
            if isinstance(entry, dict):
                variables[name] = Normal(0, 1, count=read_count(entry.get("count")))
                variables[name] = _distribution(entry, folder)
            elif isinstance(entry, int | float | list):
                variables[name] = constant(entry)
            else:
                raise InputError(
                    f'write {{ distribution = "normal", mean = 1, std = 0.1 }}, got {shown(entry)}'
                )
    for name, value in fixed.items():
        with faults.at(f"constants.{name}"):
            if name in variables:
                raise InputError("a variable has the same name")
            variables[name] = 1.0
            if isinstance(value, dict) and "value" not in value:
                raise InputError(
                    'must be a number, or { value = 6, unit = "m" }; a distribution goes under '
                    "[variables]"
                )
            variables[name] = constant(value["value"] if isinstance(value, dict) else value)
    return variables


def _labels(table: str, entries: Any, others: dict[str, str], faults: Faults) -> Labels:
    """The unit and description of each entry that is a table, and has the `others` keys too."""
    labels: Labels = {}
    for name, entry in entries.items() if isinstance(entries, dict) else ():
        with faults.at(key := f"{table}.{name}"):
            if isinstance(entry, dict) and others.keys() <= entry.keys():
                stated = read_values(key, entry, _LABELS | others, faults)
                labels[name] = {k: read_label(k, stated[k]) for k in KEYS if k in stated}
            elif not others:
                raise InputError(
                    f'write {{ unit = "...", description = "..." }}, got {shown(entry)}'
                )
    return labels


def _distribution(entry: dict[str, Any], folder: Path) -> Any:
    parameters = dict(entry)
    if "distribution" not in parameters:
        for key in parameters:
            if key in ("type", "law", "dist") or "?" in suggest(key, ["distribution"]):
                raise InputError(f'unknown key "{key}"; did you mean "distribution"?')
        raise InputError('"distribution" is missing')
    if isinstance(path := parameters.get("data"), str):
        parameters["data"] = folder / path.replace("\\", "/")
    return distribution(parameters.pop("distribution"), **parameters)


def _limit_state(stated: dict[str, Any], keys: set[str], folder: Path, faults: Faults) -> Any:
    forms = [form for form in ("expression", "function", "components") if form in keys]
    if len(forms) > 1 or (not forms and keys <= set(_LIMIT_STATE) and keys != {"system"}):
        got = " and ".join(forms) or "none"
        faults.add("limit_state", f"give one of expression, function or components, got {got}")
    if len(forms) != 1 or forms[0] not in stated:
        return None
    key, source = f"limit_state.{forms[0]}", stated[forms[0]]
    spare = "define" if forms == ["function"] else "vectorized"
    if stated.get(spare):
        faults.add("limit_state", f"{spare} does not go with {forms[0]}")
    if forms != ["function"]:
        return WrittenLimitState(key, source, stated.get("define", {}))
    with faults.at(key):
        function = FileFunction(source, folder)
        return WrittenLimitState(
            key, vectorized(function) if stated.get("vectorized") else function
        )
    return None


def _simulator(table: dict[str, Any], folder: Path, faults: Faults) -> Any:
    """A faulty one gets a stand-in, so that the limit state can still be checked."""
    stated = read_values("simulator", table, _SIMULATOR, faults)
    if is_labelled := isinstance(table.get("outputs"), dict):
        stated["outputs"] = list(table["outputs"])
    if "function" not in table and "outputs" in table:
        return {key: stated[key] for key in ("outputs", "inputs") if key in stated}
    with faults.at("simulator"):
        if "function" not in table:
            raise InputError("give function or, for ask and tell, outputs")
        if "inputs" in table or ("outputs" in table and not is_labelled):
            raise InputError("outputs and inputs are in place of function, which names its own")
        with faults.at("simulator.function"):
            return FileFunction(stated["function"], folder)
    return lambda **inputs: inputs


def _solver(table: dict[str, Any], folder: Path, faults: Faults) -> Any:
    from complement.solver import Output, Solver

    before = len(faults.messages)
    options = read_values("solver", table, _SOLVER | {"outputs": "table"}, faults)
    entries, outputs = options.pop("outputs", {}), {}
    for name, entry in entries.items():
        with faults.at(key := f"solver.outputs.{name}"):
            if not isinstance(entry, dict):
                raise InputError(f"write {{ file = \"...\", pattern = '...' }}, got {shown(entry)}")
            values = read_values(key, entry, _OUTPUT | _LABELS, faults)
            if len(values) == len(entry):
                outputs[name] = Output(**values)
    with faults.at("solver"):
        if "command" not in options:
            raise InputError("command is missing")
        if outputs or len(faults.messages) == before:
            solver = Solver(options.pop("command"), outputs=outputs, folder=folder, **options)
            if len(outputs) == len(entries):
                return solver
    return SimpleNamespace(outputs=entries, check=lambda *given: None)
