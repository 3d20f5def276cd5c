"""A study as plain data: what the tracker, the report and `status` read."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TextIO

import numpy as np
from numpy.typing import NDArray

from complement.arrays import Array, Mask
from complement.errors import InputError
from complement.methods.base import Step
from complement.modelling.base import Surrogate
from complement.problem import InputSpace
from complement.reading import write_csv
from complement.results.result import Result
from complement.state import Calls

CallState = Literal["pending", "done", "crashed", "imported"]


@dataclass(frozen=True)
class Call:
    """One simulator call. `value` is NaN unless it gave a number; `inputs` are in their units."""

    id: int
    inputs: Mapping[str, float]
    value: float
    components: Mapping[str, float]
    state: CallState
    cause: str | None
    seconds: float | None


@dataclass(frozen=True, eq=False)
class CallTable:
    """Every call, in the order of its id, which counts from 1. Iterate over it for `Call`s.

    Attributes
    ----------
    names, X : The random variables, and their values (n, d).
    g : (n,). NaN where the call is pending or crashed.
    component_names, components : A system's components, and their values (n, m); else empty.
    pending, imported : (n,). Calls that are not finished, and those made before the study.
    seconds : (n,). How long each took, or NaN.
    causes : Why a call crashed, by id.
    """

    names: tuple[str, ...]
    X: Array
    g: Array
    component_names: tuple[str, ...]
    components: Array
    pending: Mask
    imported: Mask
    seconds: Array
    causes: Mapping[int, str]

    @property
    def ids(self) -> NDArray[np.int64]:
        return np.arange(1, len(self) + 1)

    def __len__(self) -> int:
        return len(self.g)

    def __iter__(self) -> Iterator[Call]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Call:
        row = range(len(self))[index]
        seconds = float(self.seconds[row])
        return Call(
            id=row + 1,
            inputs=dict(zip(self.names, self.X[row].tolist(), strict=True)),
            value=float(self.g[row]),
            components=dict(zip(self.component_names, self.components[row].tolist(), strict=True)),
            state=self._state(row),
            cause=self.causes.get(row + 1),
            seconds=None if math.isnan(seconds) else seconds,
        )

    def write_csv(self, stream: TextIO) -> None:
        """Write one row a call, in a form that `tell` and `start_from` read back."""
        own = own_columns([*self.component_names, "state", "seconds", "cause"], self.names)
        header = ["id", *self.names, "g", *own]
        write_csv(stream, header, map(_cells, self))

    def _state(self, row: int) -> CallState:
        if self.pending[row]:
            return "pending"
        if self.imported[row]:
            return "imported"
        return "crashed" if math.isnan(self.g[row]) else "done"


@dataclass(frozen=True, eq=False)
class Record:
    """A study as its journal tells it. Reading one runs none of the user's code.

    Attributes
    ----------
    problem : The description that `Problem.to_dict` gave.
    options : The method's name, the seed, and the other options of `analyze`.
    versions : Of Complement, Python and the numerical libraries, when the study began.
    """

    problem: Mapping[str, Any]
    space: InputSpace
    options: Mapping[str, Any]
    versions: Mapping[str, str]
    trials: CallTable
    result: Result

    @staticmethod
    def of(result: Result) -> "Record":
        """The study as it was when `result` was taken."""
        if result._findings.record is None:
            raise InputError("this result was pickled, which leaves its study behind")
        return result._findings.record(result)

    def calls_seen(self) -> Calls | None:
        """The calls that the last iteration was fitted to, in its order."""
        state = self.result._findings.state
        return state.calls if state else None

    def step(self) -> Step | None:
        """The last iteration with its model and population, or None if it cannot be rebuilt."""
        return self.result._findings.step

    def surrogate(self) -> Surrogate | None:
        """The active model, on standard normal space, or None if there is none to be had."""
        step = self.step()
        return step.activation.surrogate if step and step.activation else None


def own_columns(names: Iterable[str], inputs: Iterable[str]) -> list[str]:
    """Headings for `names`, with "_" added to any that an input or another column has taken."""
    taken, headings = {"id", "g", *inputs}, []
    for name in names:
        while name in taken:
            name += "_"
        taken.add(name)
        headings.append(name)
    return headings


def _cells(call: Call) -> list[Any]:
    missing = "" if call.state == "pending" else "crashed"
    g = missing if math.isnan(call.value) else call.value
    lacking = missing if math.isnan(call.value) else ""
    values = [g, *(lacking if math.isnan(v) else v for v in call.components.values())]
    seconds = "" if call.seconds is None else round(call.seconds, 6)
    return [call.id, *call.inputs.values(), *values, call.state, seconds, call.cause or ""]
