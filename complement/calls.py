"""The record of a call, and the table of calls that runners, studies, methods and users share."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any, Literal, TextIO

import numpy as np
from numpy.typing import NDArray

from complement.arrays import Array, Mask
from complement.problem import OutputLayout, Outputs
from complement.reading import write_csv

Ids = NDArray[np.int64]
CallState = Literal["pending", "done", "crashed", "imported"]
COLUMNS = ("points", "g", "components", "X", "outputs", "ids", "seconds", "pending", "imported")
"""The fields of `Calls` that have a row for each call."""
_BLANK: Any = None


@dataclass  # Not frozen, which would be a fifth of the cost of a cheap call.
class Call:
    """One simulator call. `value` is its g, or NaN; the other fields are as in `Calls`."""

    id: int
    inputs: Mapping[str, float] = field(default_factory=dict)
    value: float = math.nan
    components: Mapping[str, float] = field(default_factory=dict)
    state: CallState = "done"
    cause: str | None = None
    seconds: float | None = None
    outputs: Outputs = field(default_factory=dict)
    trace: Any = None


@dataclass(frozen=True, eq=False)
class Calls:
    """Calls held in arrays, so that a million cost little. Index it or iterate for each `Call`.

    Only `g` is needed to build one: a column that is left out is blank.

    Attributes
    ----------
    points, X : (n, d). The random variables in standard normal space, and in their own units.
    g : (n,). The limit state, or NaN where the call is pending or crashed.
    components : (n, k). Those of a system. With no system, a method is given g as one column.
    outputs : (n, m). All that a simulator gave, flattened; NaN where it is not known.
    ids, seconds : (n,). A study numbers its calls from 1. How long each took, or NaN.
    pending, imported : (n,). Calls that are not finished, and those made before the study.
    names, component_names, layout : What the columns of `X`, `components` and `outputs` hold.
    units : Of the random variables that have one, by name.
    constants : The problem's, for the exported table.
    misfits : By id, the outputs of a call that gave one in another length than `layout` has.
    causes, traces : By id: why a call crashed, and a little JSON that the simulator left of it.
    n_repeated : Points that g was given in vain, in a block on which it raised, and given again.
    """

    points: Array = _BLANK
    g: Array = _BLANK
    components: Array = _BLANK
    X: Array = _BLANK
    outputs: Array = _BLANK
    ids: Ids = _BLANK
    seconds: Array = _BLANK
    pending: Mask = _BLANK
    imported: Mask = _BLANK
    names: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    component_names: tuple[str, ...] = ()
    layout: OutputLayout = field(default_factory=OutputLayout)
    constants: Mapping[str, float] = field(default_factory=dict)
    misfits: Mapping[int, Outputs] = field(default_factory=dict)
    causes: Mapping[int, str] = field(default_factory=dict)
    traces: Mapping[int, Any] = field(default_factory=dict)
    n_repeated: int = 0

    def __post_init__(self) -> None:
        n = len(self)
        for name in (name for name in COLUMNS if getattr(self, name) is None):
            blank: Any = np.arange(1, n + 1) if name == "ids" else np.empty((n, 0))
            if name in ("seconds", "pending", "imported"):
                blank = np.full(n, np.nan if name == "seconds" else False)
            object.__setattr__(self, name, blank)

    def take(self, rows: slice | Ids | Mask | list[int]) -> "Calls":
        """The table of some rows. A slice gives views of these arrays."""
        return replace(self, **{name: getattr(self, name)[rows] for name in COLUMNS})

    @property
    def usable(self) -> "Calls":
        """The calls that gave a number."""
        return self.take(np.isfinite(self.g))

    @property
    def crashed(self) -> Array:
        """The points of the finished calls that did not."""
        return self.points[~np.isfinite(self.g) & ~self.pending]

    @cached_property
    def n_pending(self) -> int:
        return int(np.count_nonzero(self.pending))

    @cached_property
    def n_imported(self) -> int:
        return int(np.count_nonzero(self.imported))

    @cached_property
    def n_crashed(self) -> int:
        return int(np.count_nonzero(np.isnan(self.g) & ~self.imported)) - self.n_pending

    @property
    def n_finished(self) -> int:
        """Of the study's own calls, as `n_crashed` is."""
        return len(self) - self.n_pending - self.n_imported

    @property
    def n_made(self) -> int:
        """All that the simulator was given: the finished calls, and those made again."""
        return self.n_finished + self.n_repeated

    def __len__(self) -> int:
        return len(self.g)

    def __iter__(self) -> Iterator[Call]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, row: int) -> Call:
        id, g, seconds = int(self.ids[row]), float(self.g[row]), float(self.seconds[row])
        state: CallState = "crashed" if math.isnan(g) else "done"
        return Call(
            id,
            dict(zip(self.names, self.X[row].tolist(), strict=False)),
            g,
            dict(zip(self.component_names, self.components[row].tolist(), strict=False)),
            "pending" if self.pending[row] else "imported" if self.imported[row] else state,
            self.causes.get(id),
            None if math.isnan(seconds) else seconds,
            self.outputs_at(row),
            self.traces.get(id),
        )

    def outputs_at(self, row: int) -> Outputs:
        """One call's outputs by name, each a number or a list; none if it gave none."""
        if misfit := self.misfits.get(int(self.ids[row])):
            return misfit
        known = self.layout.size and not np.isnan(self.outputs[row]).all()
        return self.layout.named(self.outputs[row]) if known else {}

    @property
    def headings(self) -> list[str]:
        """Of the inputs' columns in a table: each name, with any unit in square brackets."""
        # A reader takes off one pair of brackets, which for the name "x(1)" would be ambiguous.
        units = {name: f" [{unit}]" for name, unit in self.units.items() if name[-1] not in ")]"}
        return [name + units.get(name, "") for name in self.names]

    def write_csv(self, stream: TextIO) -> None:
        """Write one row a call, in a form that `tell` and `start_from` read back."""
        others = ["state", "seconds", "cause", *self.layout.columns, *self.constants]
        own = own_columns([*self.component_names, *others], self.names)
        write_csv(stream, ["id", *self.headings, "g", *own], map(self._cells, range(len(self))))

    def _cells(self, row: int) -> list[Any]:
        call = self[row]
        blank = "crashed" if math.isnan(call.value) and call.state != "pending" else ""
        margins = [blank if math.isnan(v) else v for v in (call.value, *call.components.values())]
        seconds = "" if call.seconds is None else round(call.seconds, 6)
        outputs = ["" if math.isnan(value) else value for value in self.outputs[row].tolist()]
        others = [call.state, seconds, call.cause or "", *outputs, *self.constants.values()]
        return [call.id, *call.inputs.values(), *margins, *others]


def gathered(calls: Iterable[Call]) -> list[Calls]:
    """Finished `calls` in their order, in as few tables as the names of their values allow."""
    runs = groupby(calls, lambda c: (tuple(c.components), c.outputs and OutputLayout.of(c.outputs)))
    return [_joined(list(run)) for _, run in runs]


def constant_columns(constants: Mapping[str, Any]) -> dict[str, tuple[str, float]]:
    """By heading, each constant's name and value. A vector is `depth1`, `depth2`, ..."""
    columns = {}
    for name, value in constants.items():
        for place, member in enumerate(value, 1) if isinstance(value, list) else [("", value)]:
            columns[f"{name}{place}"] = name, member
    return columns


def own_columns(names: Iterable[str], inputs: Iterable[str]) -> list[str]:
    """Headings for `names`, with "_" added to any that an input or another column has taken."""
    taken, headings = {"id", "g", *inputs}, []
    for name in names:
        while name in taken:
            name += "_"
        taken.add(name)
        headings.append(name)
    return headings


def _joined(calls: Sequence[Call]) -> Calls:
    names, layout = tuple(calls[0].components), OutputLayout.of(calls[0].outputs)
    return Calls(
        ids=np.array([call.id for call in calls], dtype=np.int64),
        g=np.array([call.value for call in calls]),
        components=np.array([[*call.components.values()] for call in calls]) if names else _BLANK,
        component_names=names,
        outputs=np.array([layout.row(call.outputs) for call in calls]) if layout.size else _BLANK,
        layout=layout,
        seconds=np.array([call.seconds for call in calls], dtype=float),
        causes={call.id: call.cause for call in calls if call.cause},
        traces={call.id: call.trace for call in calls if call.trace is not None},
    )
