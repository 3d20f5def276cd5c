"""A study as plain data: what the tracker, the report and `status` read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from complement.calls import Calls
from complement.errors import InputError
from complement.methods.base import Method, Step
from complement.modelling.base import Surrogate
from complement.problem import InputSpace
from complement.results.result import Result


@dataclass(frozen=True, eq=False)
class Record:
    """A study as its journal tells it. Reading one runs none of the user's code.

    Attributes
    ----------
    problem : The description that `Problem.to_dict` gave.
    options : The method's name, the seed, and the other options of `analyze`.
    versions : Of Complement, Python and the numerical libraries, when the study began.
    origin : Those that are known of the day that it `began`, the file or name of its `problem`,
        that file's `sha256`, those of its Python `code`, and the paths in `start_from`.
    """

    problem: Mapping[str, Any]
    space: InputSpace
    options: Mapping[str, Any]
    versions: Mapping[str, str]
    trials: Calls
    result: Result
    origin: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def of(result: Result) -> "Record":
        """The study as it was when `result` was taken."""
        if result._findings.study is None:
            raise InputError("this result was pickled, which leaves its study behind")
        return Record(**result._findings.study, result=result)

    def calls_seen(self) -> Calls | None:
        """The calls that the last iteration was fitted to, in its order."""
        state = self.result._findings.state
        return state.calls if state else None

    def method(self) -> Method | None:
        """The study's method, unless a part of it was made in Python by another process."""
        return self.result._findings.method()

    def step(self) -> Step | None:
        """The last iteration with its model and population, or None if it cannot be rebuilt."""
        return self.result._findings.step

    def surrogate(self) -> Surrogate | None:
        """The active model, on standard normal space, or None if there is none to be had."""
        step = self.step()
        return step.activation.surrogate if step and step.activation else None
