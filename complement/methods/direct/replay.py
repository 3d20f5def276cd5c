"""A study's calls as a function: it answers from the record, or says which points it lacks."""

import numpy as np

from complement.arrays import Array, Mask
from complement.estimators.population import Rows
from complement.methods.base import Propose
from complement.problem import InputSpace
from complement.state import Calls, CrashMeaning

_SAME = 1e-9  # Rounding differs between machines, and a study may move from one to another.


class Lacking(Exception):
    """These distinct points must be called before the estimator can go on."""

    def __init__(self, points: Array) -> None:
        super().__init__()
        self.points = points


class Index:
    """Finds points among others, by sorting their projections on one irrational direction."""

    def __init__(self, points: Array) -> None:
        self.points = points
        """May be replaced by more points that begin with these."""
        self._axis = np.sin(np.arange(1.0, points.shape[1] + 1) ** 2) / points.shape[1]
        self._order, self._keys = np.empty(0, np.intp), np.array([np.inf])

    def find(self, wanted: Array) -> Rows:
        """The row of each wanted point, or -1. Equal points are given the same row."""
        self._catch_up()
        rows, targets = np.full(len(wanted), -1), wanted @ self._axis
        left = np.argsort(targets)
        places = np.searchsorted(self._keys, targets[left] - _SAME)
        while (near := self._keys[places] <= targets[left] + _SAME).any():
            left, places = left[near], places[near]
            same = _same(self.points[self._order[places]], wanted[left])
            rows[left[same]] = self._order[places[same]]
            left, places = left[~same], places[~same] + 1
        return rows

    def _catch_up(self) -> None:
        if (known := len(self._order)) < len(self.points):
            keys = np.nan_to_num(self.points[known:] @ self._axis, nan=1e300)
            order = np.argsort(keys)
            places = np.searchsorted(self._keys, keys[order])
            self._keys = np.insert(self._keys, places, keys[order])
            self._order = np.insert(self._order, places, known + order)


class Recording:
    """The finished calls, which later steps add to."""

    def __init__(self, calls: Calls, space: InputSpace) -> None:
        self.calls, self.index, self._space = calls, Index(calls.points), space

    def standing_for(self, points: Array) -> Array:
        """With atoms many points are one call, so one of them is called for all."""
        space = self._space
        return space.to_standard(space.to_physical(points)) if space.discrete.any() else points

    def extend(self, calls: Calls) -> bool:
        """Take these calls in place of the last, unless they do not begin with them."""
        old = self.calls
        same = np.array_equal(old.points, calls.points[: len(old)])
        if same := same and old.g.tobytes() == calls.g[: len(old)].tobytes():
            self.calls, self.index.points = calls, calls.points
        return same


class Replay:
    """g at recorded points, with `crash` in place of a crashed call.

    Attributes
    ----------
    asked : How many values it has given.
    crashed : Whether any of them was a crash.
    """

    def __init__(self, recording: Recording, crash: float) -> None:
        self._recording, self._crash, self._next = recording, crash, 0
        self.asked, self.crashed = 0, False

    def __call__(self, points: Array) -> Array:
        """Calls are mostly told in the order in which they were asked, which spares the search."""
        calls, points = self._recording.calls, self._recording.standing_for(points)
        rows: slice | Rows = slice(self._next, self._next + len(points))
        if np.array_equal(calls.points[rows], points):
            self._next += len(points)
        else:
            rows = self._recording.index.find(points)
            if (rows < 0).any():
                raise Lacking(_distinct(points[rows < 0]))
            self._next = max(self._next, int(rows.max()) + 1)
        values = calls.g[rows]
        crashed = np.isnan(values)
        self.asked += len(points)
        self.crashed |= bool(crashed.any())
        return np.where(crashed, self._crash, values)


def crash_value(meaning: CrashMeaning) -> float:
    """The g of a crashed call. One of unknown meaning counts as safe first."""
    return -np.inf if meaning == "failure" else np.inf


def proposal(points: Array) -> Propose:
    """Hands out `points` in order, without those that are pending."""

    def propose(count: int, pending: Array) -> Array:
        return (points[Index(pending).find(points) < 0] if len(pending) else points)[:count]

    return propose


def _distinct(points: Array) -> Array:
    _, firsts = np.unique(Index(points).find(points), return_index=True)
    return points[np.sort(firsts)]


def _same(these: Array, those: Array) -> Mask:
    gaps = these - those
    return np.einsum("ij,ij->i", gaps, gaps) <= _SAME**2
