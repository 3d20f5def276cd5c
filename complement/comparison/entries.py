"""The problems, contenders and seeds of a comparison, read and checked before anything runs."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Number
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from complement import __version__, catalogue
from complement.errors import InputError
from complement.methods.base import Method
from complement.problem import Problem
from complement.problem.fingerprint import digest
from complement.problem.limit_state.function_digest import function_digest
from complement.study.options import checked, settle, whole_number

Problems = Iterable[str | os.PathLike[str] | Problem] | str | os.PathLike[str] | Problem
Contenders = Iterable[str | Method] | Mapping[str, str | Method | Mapping[str, Any]] | str
Seeds = int | Iterable[int]


@dataclass(frozen=True, eq=False)
class Entry:
    """One contender on one problem. `key` changes if either of them does."""

    name: str
    problem: Problem
    label: str
    options: Mapping[str, Any]
    key: str
    method: Method


def read_problems(problems: Problems, *, run_here: bool) -> dict[str, Problem]:
    """The problems by name. Those of one name, or of none, are numbered."""
    found: dict[str, Problem] = {}
    for given in _listed(problems, "problems", str | os.PathLike | Problem):
        problem = given if isinstance(given, Problem) else catalogue.find(given)
        name = stem = problem.name or "problem"
        copies = 1
        while name in found:
            name = f"{stem} ({(copies := copies + 1)})"
        if problem.limit_state is None or not problem.limit_state.can_run:
            raise InputError(f'problem "{name}" has no limit state to call')
        if run_here and problem.limit_state.solver:
            problem.limit_state.solver.check_program()
        found[name] = problem
    return found


def read_contenders(contenders: Contenders, shared: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each contender's options of `analyze` by its label, over the `shared` ones."""
    if isinstance(contenders, Mapping) and contenders:
        pairs = [(str(label), given) for label, given in contenders.items()]
    else:
        methods = _listed(contenders, "contenders", str | Method)
        pairs = [(getattr(method, "name", method), method) for method in methods]
    found: dict[str, dict[str, Any]] = {}
    for label, given in pairs:
        own = given if isinstance(given, Mapping) else {"method": given}
        if label in found:
            raise InputError(f'two contenders are called "{label}"; give each a label of its own')
        if "seed" in own or "seed" in shared:
            raise InputError("contenders share their seeds: give seeds, and no seed")
        found[label] = checked(shared) | checked(own)
    return found


def read_seeds(seeds: Seeds) -> list[int]:
    """The seeds listed; or, for a count, those from 1."""
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        return list(range(1, whole_number("seeds", seeds) + 1))
    listed = _listed(seeds, "seeds", Number)
    return list(dict.fromkeys(whole_number("a seed", seed, least=0) for seed in listed))


def entries(
    problems: Mapping[str, Problem], contenders: Mapping[str, Mapping[str, Any]]
) -> list[Entry]:
    """Every contender on every problem. Raises if `analyze` would refuse any of them."""
    outlines = {label: _outline(options) for label, options in contenders.items()}
    found = []
    for name, problem in problems.items():
        settings = checked(problem.settings)
        model = [problem.to_dict()["fingerprint"], problem.space.names, _outline(settings)]
        for label, options in contenders.items():
            try:
                method, _ = settle(options, settings, {}, problem.space)
            except InputError as error:
                raise InputError(f'contender "{label}": {error}') from error
            key = digest([__version__, name, model, label, outlines[label]])
            found.append(Entry(name, problem, label, options, key, method))
    return found


def _listed(given: Any, what: str, kind: Any) -> list[Any]:
    listed = [given] if isinstance(given, kind) or not isinstance(given, Iterable) else list(given)
    if not listed:
        raise InputError(f"there are no {what} to compare")
    for item in (item for item in listed if not isinstance(item, kind)):
        raise InputError(f"{item!r} cannot be one of the {what}")
    return listed


def _outline(value: Any, within: tuple[int, ...] = ()) -> Any:
    """Plain data that differs if `value` does, and is the same in every process."""
    if value is None or isinstance(value, str | int | float) or id(value) in within:
        return None if id(value) in within else value
    inner = partial(_outline, within=(*within, id(value)))
    if isinstance(value, np.ndarray | np.generic):
        return inner(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(inner, value))
    if isinstance(value, set | frozenset):
        return sorted(digest(inner(item)) for item in value)
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, FunctionType | MethodType):
        return [value.__qualname__, function_digest(value)]
    if isinstance(value, type | ModuleType | np.ufunc):
        return value.__name__
    return [type(value).__qualname__, inner(object.__getstate__(value))]
