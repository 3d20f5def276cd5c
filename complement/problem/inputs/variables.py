"""Sorting what the user calls variables into random ones, vectors of them, and constants."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError
from complement.faults import Faults
from complement.problem.distributions.libraries import is_foreign
from complement.problem.distributions.marginal import Marginal
from complement.problem.distributions.parameters import MAX_INPUTS
from complement.problem.distributions.scipy_families import from_library
from complement.problem.distributions.varied import Varied
from complement.problem.fingerprint import digest
from complement.problem.values import number, shown
from complement.reading import name_key

MAX_NAME = 100
MAX_CONSTANTS = 10_000

Constant = float | list[float]


@dataclass(frozen=True)
class Inputs:
    """The names that a limit state may use.

    Attributes
    ----------
    random : The random variables, in the order of the columns.
    vectors : For each vector, the columns of its members.
    varied : The last of `random`, which are constants that a sweep or a design varies.
    """

    random: tuple[str, ...]
    vectors: Mapping[str, range]
    constants: Mapping[str, Constant]
    varied: tuple[str, ...] = ()

    @property
    def widths(self) -> dict[str, int]:
        """Every name, with how many numbers it stands for."""
        return (
            dict.fromkeys(self.random, 1)
            | {name: len(columns) for name, columns in self.vectors.items()}
            | {name: np.size(value) for name, value in self.constants.items()}
        )

    def spelled_out(self, names: Iterable[str]) -> set[str]:
        """The random variables and constants among `names`, with a vector's members for it."""
        names = set(names)
        members = {self.random[j] for name in names & set(self.vectors) for j in self.vectors[name]}
        return members | (names & {*self.random, *self.constants})

    def listed(self, names: set[str]) -> str:
        """Random variables and constants in their order, with a whole vector by its own name."""
        labels = [name if name in names else "" for name in [*self.random, *self.constants]]
        for name, columns in self.vectors.items():
            if all(labels[columns.start : columns.stop]):
                labels[columns.start : columns.stop] = [name] * len(columns)
        return ", ".join(filter(None, dict.fromkeys(labels)))

    def identity(self, names: Iterable[str]) -> dict[str, str]:
        """What a black box that takes these names depends on, whatever their distributions."""
        seen = self.spelled_out(names)
        return {f'input "{name}"': "" for name in self.random if name in seen} | {
            f'constant "{name}"': digest(value) if isinstance(value, list) else f"{value:.15g}"
            for name, value in self.constants.items()
            if name in seen
        }

    def named(self, x: Array) -> dict[str, Any]:
        """One point as plain floats by name, with the constants."""
        values = np.asarray(x, dtype=float).tolist()
        constants = {k: list(v) if isinstance(v, list) else v for k, v in self.constants.items()}
        return dict(zip(self.random, values, strict=True)) | constants


def sort_variables(variables: Any, faults: Faults) -> tuple[dict[str, Marginal], Inputs]:
    """The marginal of each random input, and all the names. Faults go to `faults`."""
    if not isinstance(variables, Mapping):
        raise InputError(f"variables must be a dict by name, got {shown(variables)}")
    marginals: dict[str, Marginal] = {}
    vectors: dict[str, range] = {}
    constants: dict[str, Constant] = {}
    owners: dict[str, str] = {}
    wrapped: dict[int, Marginal] = {}

    def marginal(value: Any) -> Marginal:
        if not isinstance(value, Marginal) and id(value) not in wrapped:
            wrapped[id(value)] = from_library(value)
        return wrapped.get(id(value), value)

    for name, value in variables.items():
        with faults.at(f"variables.{name}"):
            _claim(name, f'"{name}"', owners)
            members = _members(value)
            if members is not None:
                vectors[name] = range(len(marginals), len(marginals) + len(members))
                for place, member in enumerate(members, start=1):
                    _claim(f"{name}{place}", f'"{name}{place}" of the vector "{name}"', owners)
                    marginals[f"{name}{place}"] = marginal(member)
            elif _is_random(value):
                marginals[name] = marginal(value)
            else:
                constants[name] = constant(value)
        if len(marginals) > MAX_INPUTS:
            raise InputError(f"variables: there are more than the limit of {MAX_INPUTS} inputs")
    if not marginals and not faults.messages:
        faults.add("variables", "at least one must be random")
    varied = tuple(name for name, each in marginals.items() if isinstance(each, Varied))
    return marginals, Inputs(tuple(marginals), vectors, constants, varied)


def constant(value: Any) -> Constant:
    """A number, or a vector of them."""
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1:
        if not 0 < len(value) <= MAX_CONSTANTS:
            raise InputError(f"a vector holds from 1 to {MAX_CONSTANTS} numbers, got {len(value)}")
        return [number(item, "each entry") for item in value]
    if isinstance(value, Mapping) or callable(value):
        raise InputError(f"must be a distribution or a number, got {shown(value)}")
    found = number(value, "a constant", percent=True)
    return int(value) if isinstance(value, int | np.integer) and abs(found) < 2**53 else found


def _is_random(value: Any) -> bool:
    return not isinstance(value, type) and (isinstance(value, Marginal) or is_foreign(value))


def _members(value: Any) -> list[Any] | None:
    if isinstance(value, Marginal):
        count = getattr(value, "count", None)
        return [value] * count if count else None
    if not isinstance(value, list | tuple) or not any(map(_is_random, value)):
        return None
    if not all(_is_random(member) and _members(member) is None for member in value):
        raise InputError("a vector holds single distributions or numbers, not a mixture")
    return list(value)


def _claim(name: Any, owner: str, owners: dict[str, str]) -> None:
    if not (isinstance(name, str) and name.isprintable() and 0 < len(name) <= MAX_NAME):
        raise InputError(f"a name is printable text of 1 to {MAX_NAME} letters, got {shown(name)}")
    if name != name.strip():
        raise InputError(f"the name {name!r} starts or ends with a space")
    if (key := name_key(name)) in owners:
        raise InputError(f"{owner} has the same name as {owners[key]}")
    owners[key] = owner
