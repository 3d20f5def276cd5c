"""A study's calls, held in arrays so that a million of them cost little."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from complement.arrays import Array
from complement.results import CallTable
from complement.state import Calls

Rows = NDArray[np.int64]
"""Places in the table. A call's id is its row plus one."""


class Column:
    """An array that grows at its end."""

    def __init__(self, *shape: int, dtype: type = float) -> None:
        self._store: NDArray[Any] = np.empty((0, *shape), dtype)
        self.rows = self._store

    def extend(self, count: int, values: Any) -> None:
        start, end = len(self.rows), len(self.rows) + count
        if end > len(self._store):
            self._store = np.empty((end + end // 2, *self.rows.shape[1:]), self.rows.dtype)
            self._store[:start] = self.rows
        self._store[start:end] = values
        self.rows = self._store[:end]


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


class CallBook:
    """Every call in the order of its id, and the `order` in which a method sees finished ones."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.component_names: tuple[str, ...] = ()
        self.points, self.X = Column(len(names)), Column(len(names))
        self.g, self.components, self.seconds = Column(), Column(0), Column()
        self.pending, self.imported = Column(dtype=bool), Column(dtype=bool)
        self.order = Column(dtype=np.int64)
        self.causes: dict[int, str] = {}
        self.n_pending = self.n_calls = self.n_crashed = self.n_imported = 0
        self.n_set_aside = self.n_repeated = 0
        self.streak = Streak()
        self.by_component = True
        """Whether every usable call came with its components, and not with g alone."""

    def __len__(self) -> int:
        return len(self.g.rows)

    def name_components(self, names: Sequence[str]) -> None:
        self.component_names = tuple(names)
        self.components = Column(len(names))
        self.components.extend(len(self), np.nan)

    def add(self, points: Array, X: Array) -> Rows:
        """Open a call at each point."""
        count = len(points)
        for column, values in [
            (self.points, points), (self.X, X), (self.pending, True), (self.imported, False),
            (self.g, np.nan), (self.components, np.nan), (self.seconds, np.nan),
        ]:  # fmt: skip
            column.extend(count, values)
        self.n_pending += count
        return np.arange(len(self) - count, len(self))

    def finish(self, rows: Rows, g: Array, components: Array | None, seconds: Any) -> None:
        self._fill(rows, g, components)
        if len(worked := np.flatnonzero(~np.isnan(g))):
            self.streak = Streak(len(g) - 1 - int(worked[-1]))
        else:
            self.streak.length += len(g)
            self.streak.width = max(self.streak.width, self.n_pending + len(g))
        self.seconds.rows[rows] = seconds
        self.order.extend(len(rows), rows)
        self.n_calls += len(rows)
        self.n_crashed += int(np.isnan(g).sum())

    def bring_in(self, points: Array, X: Array, g: Array, components: Array | None) -> None:
        """Add calls made elsewhere. Methods see them before the study's own."""
        rows = self.add(points, X)
        self._fill(rows, g, components)
        self.imported.rows[rows] = True
        self._reorder(np.insert(self.order.rows, self.n_imported, rows))
        self.n_imported += len(rows)

    def set_aside(self) -> None:
        """Hide the streak of crashes from the method. They are still kept and counted."""
        count = self.streak.length
        self._reorder(self.order.rows[: len(self.order.rows) - count])
        self.n_set_aside += count
        self.streak = Streak(set_aside=self.streak.set_aside + count)

    def seen(self, count: int) -> Calls:
        """The first `count` finished calls."""
        order = self.order.rows[:count]
        rows = slice(count) if np.array_equal(order, np.arange(count)) else order
        g = self.g.rows[rows]
        components = self.components.rows[rows] if self.is_system else g[:, None]
        calls = Calls(self.points.rows[rows], g, components)
        for array in (calls.points, calls.g, calls.components):
            array.flags.writeable = False
        return calls

    def unseen(self, count: int, asked: int) -> Array:
        """The points among the first `asked` that were still open when `count` had finished."""
        still_open = self.pending.rows.copy()
        still_open[self.order.rows[count:]] = True
        return self.points.rows[:asked][still_open[:asked]]

    def open_rows(self, start: int = 0) -> Rows:
        return start + np.flatnonzero(self.pending.rows[start:])

    @property
    def n_made(self) -> int:
        """All that the simulator was given: the finished calls, and those made again."""
        return self.n_calls + self.n_repeated

    @property
    def is_system(self) -> bool:
        return bool(self.component_names) and self.by_component

    def table(self) -> CallTable:
        X = self.X.rows.view()
        X.flags.writeable = False
        return CallTable(
            self.names,
            X,
            self.g.rows.copy(),
            self.component_names,
            self.components.rows.copy(),
            self.pending.rows.copy(),
            self.imported.rows.copy(),
            self.seconds.rows.copy(),
            dict(self.causes),
        )

    def _fill(self, rows: Rows, g: Array, components: Array | None) -> None:
        if np.count_nonzero(self.pending.rows[rows]) < len(rows):
            raise ValueError("a call is finished twice")
        self.g.rows[rows], self.pending.rows[rows] = g, False
        self.n_pending -= len(rows)
        if components is not None:
            self.components.rows[rows] = components
        if components is None or np.isnan(components[np.isfinite(g)]).any():
            self.by_component &= not np.isfinite(g).any()

    def _reorder(self, order: Rows) -> None:
        self.order = Column(dtype=np.int64)
        self.order.extend(len(order), order)
