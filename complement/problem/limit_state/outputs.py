"""A simulator's outputs: numbers and vectors by name, and their places in a row of numbers."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.values import shown

Outputs = Mapping[str, Any]
"""What a simulator gave for one point, by name: each a number, or a sequence of them."""


class OutputError(InputError):
    """What a simulator gave is not what the limit state needs."""


def read_outputs(given: Any) -> dict[str, float | Array]:
    """The numbers in a dict, a pandas Series or DataFrame, a named tuple or a dataclass.

    None is NaN, true and false are 1 and 0, and a matrix is flattened row by row. What holds no
    real number, such as a status in words, is left out: it must not cost the call's other outputs.
    """
    if dataclasses.is_dataclass(given) and not isinstance(given, type):
        given = {field.name: getattr(given, field.name) for field in dataclasses.fields(given)}
    elif hasattr(given, "_asdict"):
        given = given._asdict()
    if not hasattr(given, "items"):
        raise OutputError(f'outputs come by name, as in {{"stress": 212.0}}; got {shown(given)}')
    outputs: dict[str, float | Array] = {}
    for name, value in given.items():
        with suppress(TypeError, ValueError, OverflowError):
            if (array := np.ma.asarray(value)).size and array.dtype.kind in "fiubO":
                numbers = np.ma.filled(array.astype(float), np.nan)
                outputs[str(name)] = np.array(numbers).ravel() if array.ndim else float(numbers)
    return outputs


@dataclasses.dataclass(frozen=True)
class OutputLayout:
    """Where each output lies when a call's outputs are written as one row of numbers.

    Attributes
    ----------
    lengths : Each output's name, in order, with its length, or None for a single number.
    """

    lengths: tuple[tuple[str, int | None], ...] = ()

    @classmethod
    def of(cls, outputs: Outputs) -> "OutputLayout":
        return cls(tuple((k, len(v) if np.ndim(v) else None) for k, v in outputs.items()))

    @classmethod
    def from_json(cls, data: Iterable[Any]) -> "OutputLayout":
        lengths = tuple((name, length) for name, length in data)
        for name, length in lengths:
            if not (type(name) is str and (length is None or (type(length) is int and length > 0))):
                raise ValueError(f"{shown([name, length])} is not an output's name and length")
        return cls(lengths)

    def to_json(self) -> list[list[Any]]:
        return [list(pair) for pair in self.lengths]

    @cached_property
    def widths(self) -> dict[str, int]:
        return {name: length or 1 for name, length in self.lengths}

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = zip(self.widths.items(), accumulate(self.widths.values()), strict=True)
        return {name: slice(end - width, end) for (name, width), end in ends}

    @property
    def size(self) -> int:
        return sum(self.widths.values())

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """A name for each column: `drift1`, `drift2`, ..., or `drift[1]`, ... if those clash."""
        members = {k: range(1, length + 1) for k, length in self.lengths if length}
        names = {k: [f"{k}{i}" for i in members[k]] if n else [k] for k, n in self.lengths}
        counts = Counter(column for columns in names.values() for column in columns)
        for name, numbers in members.items():
            if any(counts[column] > 1 for column in names[name]):
                names[name] = [f"{name}[{number}]" for number in numbers]
        return tuple(column for columns in names.values() for column in columns)

    def misfits(self, outputs: Outputs) -> dict[str, str]:
        """A sentence for each of our outputs that is missing, or has another length."""
        found = {}
        for name, width in self.widths.items():
            if name not in outputs:
                found[name] = f'output "{name}" is missing'
            elif (size := np.size(outputs[name])) != width:
                numbers = f"{size} number{'s' * (size != 1)}"
                found[name] = f'output "{name}" has {numbers}, where earlier calls had {width}'
        return found

    def row(self, outputs: Outputs) -> Array:
        """One call's outputs as (size,) numbers, with NaN for the misfits."""
        row, misfits = np.full(self.size, np.nan), self.misfits(outputs)
        for name, columns in self.slices.items():
            if name not in misfits:
                row[columns] = outputs[name]
        return row

    def named(self, row: Array) -> dict[str, float | list[float]]:
        """The inverse of `row`, in plain numbers."""
        parts = {name: row[columns].tolist() for name, columns in self.slices.items()}
        return {name: parts[name] if length else parts[name][0] for name, length in self.lengths}
