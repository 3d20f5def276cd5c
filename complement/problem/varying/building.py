"""From a problem and what is asked of it, to the problem in which those constants are inputs."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.distributions.varied import Varied
from complement.problem.inputs.dependence import Dependence
from complement.problem.values import number, shown
from complement.problem.varying.plan import Plan, Target

MAX_VALUES, MAX_VARIED = 200, 50
_COPULA_DRIFT = 0.02  # In a correlation or Kendall's tau. It moves beta by about half a per cent.
_DEPENDENCE = ("correlation", "correlation_kind", "family", "degrees")


def for_sweep(problem: Any, name: Any, values: Any) -> Any:
    """See `Problem.for_sweep`."""
    _check_name(problem, name)
    if isinstance(values, str | Mapping) or not np.iterable(values):
        raise InputError(f"the values of {name} must be a list of numbers, got {shown(values)}")
    numbers = [number(value, f"each value of {name}") for value in values]
    if not 2 <= len(numbers) <= MAX_VALUES:
        raise InputError(f"a sweep takes from 2 to {MAX_VALUES} values, got {len(numbers)}")
    for value in (value for value in numbers if numbers.count(value) > 1):
        raise InputError(f"the value {value:g} of {name} is given twice")
    return _with_plan(problem, Plan("sweep", {name: numbers}, problem.constants))


def for_design(problem: Any, given: Mapping[str, Any]) -> Any:
    """See `Problem.for_design`. What is `given` as None comes from the file's [design] table."""
    from complement.problem.varying.box import Box  # SciPy's optimisers are slow to import.

    table = {**problem.design_table, **{k: v for k, v in given.items() if v is not None}}
    vary, minimize, target = table.get("vary"), table.get("minimize"), table.get("target", "system")
    if not (isinstance(vary, Mapping) and 0 < len(vary) <= MAX_VARIED):
        got = "there is none" if vary is None else f"got {shown(vary)}"
        raise InputError(
            f"a design needs vary, with the bounds of 1 to {MAX_VARIED} constants, as "
            f"vary = {{ b = [150, 350] }} in the table [design]; {got}"
        )
    faults, bounds = Faults(), {}
    for name, ends in vary.items():
        with faults.at("design.vary"):
            _check_name(problem, name)
            bounds[name] = _bounds(name, ends)
    if minimize is None and len(vary) > 1:
        faults.add("design", "with several constants to vary, minimize must say what they cost")
    if not isinstance(target, str) or target not in get_args(Target):
        faults.add(
            "design", f"unknown target {shown(target)}{suggest(str(target), get_args(Target))}"
        )
    texts = table.get("subject_to", [])
    texts = list(texts) if isinstance(texts, list | tuple) else [texts]
    for key, text in [("minimize", minimize or ""), *(("subject_to", text) for text in texts)]:
        if not isinstance(text, str):
            faults.add(f"design.{key}", f"must be a formula in quotes, got {shown(text)}")
    faults.check()
    plan = Plan("design", bounds, problem.constants, None, minimize, texts, target)
    plan.check()
    Box(plan).check()
    new = _with_plan(problem, plan)
    if table != problem.design_table:  # The file alone would not give this design.
        new._origin = {}
    return new


def _check_name(problem: Any, name: Any) -> None:
    if problem.plan:
        raise InputError(f"this problem is already that of a {problem.plan.kind}")
    if not isinstance(name, str):
        raise InputError(f"a constant is named by text, got {shown(name)}")
    if name in problem.space.names or name in problem._inputs.vectors:
        raise InputError(
            f'"{name}" is a random variable, and only a constant can be varied; to vary its mean, '
            f'make that a constant, and write mean = "{name}_mean"'
        )
    if name not in problem.constants:
        hint = suggest(name, problem.constants) or "; the problem has none"
        raise InputError(f'"{name}" is not a constant{hint}')
    if isinstance(problem.constants[name], list):
        raise InputError(f'"{name}" is a vector, and only a single number can be varied')


def _bounds(name: str, ends: Any) -> list[float]:
    if isinstance(ends, str | Mapping) or not np.iterable(ends) or len(list(ends)) != 2:
        raise InputError(f"{name} takes two bounds, as [150, 350], got {shown(ends)}")
    lower, upper = (number(end, f"each bound of {name}") for end in ends)
    if not lower < upper:
        raise InputError(f"the bounds of {name} must rise, got {lower:g} and {upper:g}")
    return [lower, upper]


def _with_plan(problem: Any, plan: Plan) -> Any:
    varied = {name: Varied(values) for name, values in plan.vary.items()}
    used = problem._in_parameters | _taken(problem)
    for name in varied.keys() - used - plan.uses if problem.limit_state else ():
        raise InputError(f'nothing depends on "{name}": no distribution or limit state uses it')
    if problem.limit_state and not used & varied.keys():
        raise InputError("no distribution or limit state uses any of the constants that are varied")
    arguments = problem._arguments | {"correlation": _dependence(problem, varied)}
    fixed = {k: v for k, v in arguments["variables"].items() if k not in varied}
    # A solver keeps what it has been checked against.
    arguments |= {"variables": fixed | varied, "solver": deepcopy(arguments["solver"])}
    try:
        new = type(problem)(**arguments)
    except InputError as error:
        raise InputError(f"{', '.join(varied)} cannot be varied so: {error}") from None
    new.description, new.settings = problem.description, problem.settings
    new._origin = problem._origin
    read = [j for j, name in enumerate(new.space.names) if name in _taken(new)]
    new.plan = replace(plan, read=read or None)
    new._in_parameters |= plan.uses
    return new


def _taken(problem: Any) -> set[str]:
    """The inputs and constants that the limit state or its simulator takes."""
    if (limit_state := problem.limit_state) is None:
        return set()
    seen = limit_state.simulator.sees if limit_state.simulator else set()
    return limit_state.inputs.spelled_out(limit_state.model.uses) | seen


def _dependence(problem: Any, varied: Mapping[str, Varied]) -> Dependence:
    """That in the middle of the ranges. The distributions must exist at their ends too."""
    found = []
    for z in (0.0, -np.inf, np.inf) if problem._in_parameters & varied.keys() else ():
        values = {name: float(marginal.from_normal(z)) for name, marginal in varied.items()}
        arguments = {key: problem._arguments[key] for key in _DEPENDENCE}
        try:
            at = type(problem)(problem._arguments["variables"] | values, **arguments)
        except InputError as error:
            where = ", ".join(f"{name} = {value:g}" for name, value in values.items())
            raise InputError(f"at {where}: {error}") from None
        found.append(at.space.dependence)
    middle, *ends = found or [problem.space.dependence]
    if any(_drift(middle, end) > _COPULA_DRIFT for end in ends):
        raise InputError(
            "the copula that gives these Pearson correlations changes with the varied constants; "
            'state them as the kind "spearman", which does not'
        )
    if middle.gaussian is None:
        return middle
    d = len(middle.gaussian)
    padded = np.eye(d + len(varied))
    padded[:d, :d] = middle.gaussian
    return Dependence(padded, middle.pairs)


def _drift(one: Dependence, other: Dependence) -> float:
    def strengths(dependence: Dependence) -> Iterable[float]:
        matrix = [0.0] if dependence.gaussian is None else dependence.gaussian.ravel()
        return [*matrix, *(pair.copula.tau for pair in dependence.pairs)]

    return max(abs(a - b) for a, b in zip(strengths(one), strengths(other), strict=True))
