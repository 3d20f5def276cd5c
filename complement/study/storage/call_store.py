"""A study's table of calls as it grows, and the order in which a method sees them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from complement.arrays import Array
from complement.calls import COLUMNS, Calls, Ids, constant_columns
from complement.problem import OutputLayout, Outputs


@dataclass
class Streak:
    """The crashes since the last call that gave a number.

    Attributes
    ----------
    length, set_aside : How many of them the method sees, and how many it no longer does.
    width : The most calls that were open at once, and so were chosen in ignorance of each other.
    """

    length: int = 0
    set_aside: int = 0
    width: int = 1


class CallStore:
    """Holds `table`, in which a call's row is its id less one. Each change makes a new view.

    Attributes
    ----------
    order : The rows of the finished calls that a method sees: imported ones, then as told.
    by_component : Whether every usable call came with its components, and not with g alone.
    """

    def __init__(self, names: Sequence[str]) -> None:
        nowhere = np.empty((0, len(names)))
        self._misfits: dict[int, Outputs] = {}
        self._causes: dict[int, str] = {}
        self._traces: dict[int, Any] = {}
        self.table = Calls(nowhere, np.empty(0), X=nowhere, names=tuple(names))
        self._columns = {name: getattr(self.table, name) for name in COLUMNS}
        self.order = self._order = np.empty(0, np.int64)
        self.streak, self.n_set_aside, self.by_component = Streak(), 0, True

    def name_components(self, names: Sequence[str]) -> None:
        self._columns["components"] = np.full((len(self.table), len(names)), np.nan)
        self._view(len(self.table), component_names=tuple(names))

    def name_inputs(self, units: Mapping[str, str], constants: Mapping[str, Any]) -> None:
        numbers = {heading: value for heading, (_, value) in constant_columns(constants).items()}
        self._view(len(self.table), units=units, constants=numbers)

    def add(self, points: Array, X: Array, *, imported: bool = False) -> Ids:
        """Open a call at each point. Returns their ids."""
        start = len(self.table)
        ids = np.arange(start, start + len(points)) + 1
        given = {"points": points, "X": X, "ids": ids, "pending": True, "imported": imported}
        for name, column in self._columns.items():
            self._columns[name] = _put(column, start, len(ids), given.get(name, np.nan))
        self._view(start + len(ids))
        return ids

    def finish(self, told: Calls) -> None:
        """Fill in what open calls gave."""
        table, rows, worked = self.table, told.ids - 1, np.flatnonzero(~np.isnan(told.g))
        if not table.pending[rows].all():
            raise ValueError("a call is finished twice")
        if table.imported[rows].any():
            place = int(table.imported[self.order].sum())
            self.order = self._order = np.insert(self.order, place, rows)
        else:
            self._order = _put(self._order, len(self.order), len(rows), rows)
            self.order = self._order[: len(self.order) + len(rows)]
            self.streak.length += len(rows)
            if len(worked):
                self.streak = Streak(len(rows) - 1 - int(worked[-1]))
            else:
                self.streak.width = max(self.streak.width, table.n_pending)
        self._make_room(told)
        table.g[rows], table.seconds[rows], table.pending[rows] = told.g, told.seconds, False
        if told.components.size:
            table.components[rows] = told.components
        if not told.components.size or np.isnan(told.components[worked]).any():
            self.by_component &= not len(worked)
        self._keep_outputs(told)
        self._causes |= told.causes
        self._traces |= told.traces
        self._view(len(table), n_repeated=table.n_repeated + told.n_repeated)

    def set_aside(self) -> None:
        """Hide the streak of crashes from the method. They are still kept and counted."""
        count = self.streak.length
        self.order = self.order[: len(self.order) - count]
        self.n_set_aside += count
        self.streak = Streak(set_aside=self.streak.set_aside + count)

    @property
    def is_system(self) -> bool:
        return bool(self.table.component_names) and self.by_component

    def seen(self, count: int) -> Calls:
        """The first `count` finished calls, as a method is given them."""
        order = self.order[:count]
        calls = self.table.take(slice(count) if np.array_equal(order, np.arange(count)) else order)
        if not self.is_system:
            calls = replace(calls, components=calls.g[:, None], component_names=("g",))
        if calls.layout.size and (crashed := np.isnan(calls.g)).any():
            calls = replace(calls, outputs=np.where(crashed[:, None], np.nan, calls.outputs))
        for name in COLUMNS:
            getattr(calls, name).flags.writeable = False
        return calls

    def unseen(self, count: int, asked: int) -> Array:
        """The points among the first `asked` that were still open when `count` had finished."""
        still_open = self.table.pending.copy()
        still_open[self.order[count:]] = True
        return self.table.points[:asked][still_open[:asked]]

    def snapshot(self) -> Calls:
        """The table as it is now, which later calls do not change."""
        table = self.table.take(slice(None))
        table.X.flags.writeable = table.points.flags.writeable = False
        changing = (name for name in COLUMNS if name not in ("X", "points"))
        copies = {name: getattr(table, name).copy() for name in changing}
        copies |= {name: dict(getattr(table, name)) for name in ("misfits", "causes", "traces")}
        return replace(table, **copies)

    def is_settled(self, name: str) -> bool:
        """Whether an output's length is fixed, as it is once a usable call has given it."""
        columns = self.table.layout.slices.get(name, slice(0))
        return bool(np.isfinite(self.table.outputs[np.isfinite(self.table.g), columns]).any())

    def _make_room(self, told: Calls) -> None:
        """Add columns for outputs that are new, or whose length no usable call has settled."""
        old = self.table
        changed = {
            name: length
            for name, length in (() if told.layout == old.layout else told.layout.lengths)
            if name not in old.layout.widths
            or (
                told.layout.widths[name] != old.layout.widths[name]
                and np.isfinite(told.usable.outputs[:, told.layout.slices[name]]).any()
                and not self.is_settled(name)
            )
        }
        if changed:
            layout = OutputLayout(tuple((dict(old.layout.lengths) | changed).items()))
            given = {*old.ids[~np.isnan(old.outputs).all(axis=1)].tolist(), *old.misfits}
            self._columns["outputs"] = np.full((len(old), layout.size), np.nan)
            self._view(len(old), layout=layout)
            for id in given:
                self._place(id, old.outputs_at(id - 1))

    def _keep_outputs(self, told: Calls) -> None:
        if told.layout == self.table.layout:
            self.table.outputs[told.ids - 1] = told.outputs
            return
        for row, id in enumerate(told.ids.tolist() if told.layout.size else ()):
            self._place(id, told.outputs_at(row))

    def _place(self, id: int, outputs: Outputs) -> None:
        layout = self.table.layout
        self.table.outputs[id - 1] = layout.row(outputs)
        self._misfits.pop(id, None)
        if layout.misfits(outputs).keys() & outputs.keys():
            self._misfits[id] = outputs

    def _view(self, size: int, **changes: Any) -> None:
        changes |= {name: column[:size] for name, column in self._columns.items()}
        changes |= {"misfits": self._misfits, "causes": self._causes, "traces": self._traces}
        self.table = replace(self.table, **changes)


def _put(array: NDArray[Any], start: int, count: int, values: Any) -> NDArray[Any]:
    """`array` with `count` rows set from `start` on; if need be, a copy with room to spare."""
    if (end := start + count) > len(array):
        old, array = array, np.empty((end + end // 2, *array.shape[1:]), array.dtype)
        array[:start] = old[:start]
    array[start:end] = values
    return array
