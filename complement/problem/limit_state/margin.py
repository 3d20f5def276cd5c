"""What a limit state computes, whether from expressions or from Python functions."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.problem.limit_state.outputs import Outputs


class Model(ABC):
    """One formula or function, already bound to the names of a problem.

    Attributes
    ----------
    vectorized : Whether many points cost little more than one.
    uses : The names that it reads.
    is_comparison : Whether it is known to give true or false, in place of a margin.
    """

    vectorized: bool
    uses: set[str]
    is_comparison = False

    @abstractmethod
    def one(self, x: Array, outputs: Outputs) -> Any:
        """Its value at one point, as it comes."""

    def many(self, X: Array) -> Any:
        """Its values at n points, as they come. Called only if it is `vectorized`."""
        raise NotImplementedError

    def parts(self) -> Mapping[str, "Model"]:
        """The model of each component, by name."""
        return {"g": self}

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def fingerprint(self) -> dict[str, str]:
        """A digest of each part that decides its values."""


class Components(Model):
    """The components of a system, each with a model of its own."""

    def __init__(self, models: Mapping[str, Model]) -> None:
        self.models = models
        self.vectorized = all(model.vectorized for model in models.values())
        self.uses = set().union(*(model.uses for model in models.values()))
        self.is_comparison = any(model.is_comparison for model in models.values())

    def one(self, x: Array, outputs: Outputs) -> Any:
        return {name: model.one(x, outputs) for name, model in self.models.items()}

    def many(self, X: Array) -> Any:
        return {name: model.many(X) for name, model in self.models.items()}

    def parts(self) -> Mapping[str, Model]:
        return self.models

    def describe(self) -> str:
        return "\n".join(f"{name}: {model.describe()}" for name, model in self.models.items())

    def fingerprint(self) -> dict[str, str]:
        return {
            f'component "{name}"' if part == "limit state" else part: digest
            for name, model in self.models.items()
            for part, digest in model.fingerprint().items()
        }


def by_label(value: Any) -> Any:
    """A pandas Series or DataFrame of several components as a dict; all else as it is."""
    labels = list(value.keys()) if hasattr(value, "keys") and hasattr(value, "ndim") else []
    is_named = len(labels) > 1 and all(isinstance(label, str) for label in labels)
    return {label: value[label] for label in labels} if is_named else value


def as_margins(value: Any, n: int, label: str, hint: str = "") -> Array:
    """What a model returned as n numbers, or an error that says what it was.

    `hint` ends the message if there are too many or too few.
    """
    array = np.asarray(value.filled(np.nan) if hasattr(value, "filled") else value)
    if array.dtype == bool:
        raise TypeError(f"{label} gave true or false; it must give a margin, at most 0 at failure")
    if array.dtype == object and all(hasattr(item, "__float__") for item in array.flat):
        array = array.astype(float)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{label} gave {repr(value)[:60]}, which is not a real number")
    if array.size != n or (n > 1 and n not in array.shape):
        raise TypeError(f"{label} gave shape {array.shape} for {n} point{'s' * (n != 1)}{hint}")
    return array.astype(float).reshape(n)
