"""Calls that were made before the study, and are brought into it by `start_from`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.calls import own_columns
from complement.errors import InputError
from complement.problem import Marginal, Problem
from complement.reading import Table
from complement.study.storage.state import StudyState
from complement.study.storage.tables import distinct, read_margins, read_with_margins, rounding
from complement.study.storage.tell import agree

StartFrom = str | os.PathLike[str] | Mapping[str, Any]
MAX_EARLIER_CALLS = 10_000
_EDGE = 6.0
"""A bound lies at infinity in standard normal space, so a value on it is put this far out."""
_FARTHEST = 20.0


class EarlierCalls:
    """A table of calls, checked whole. Left out: an empty g, and a crash that was made good."""

    def __init__(self, source: StartFrom, problem: Problem) -> None:
        space, limit_state = problem.space, problem.limit_state
        names = (limit_state and limit_state.components) or ()
        parts = own_columns(names, space.names)
        constants = {
            name: value
            for name, value in problem.constants.items()
            if not isinstance(value, list) and name not in ("g", *parts)
        }
        if isinstance(source, str | os.PathLike):
            table = read_with_margins(source, space.names, parts, list(constants))
        else:
            table = _as_table(source, space.names, parts, list(constants))
        self._path = table.path
        if len(table) > MAX_EARLIER_CALLS:
            raise self._fault(f"{len(table):,} rows are beyond the limit of {MAX_EARLIER_CALLS:,}")
        given, g_slack = read_margins(
            table, parts, problem.system.cut_sets(names) if problem.system and names else ()
        )
        for name in (name for name in constants if name in table):
            column = table.numbers(name, empty=True)
            for place in np.flatnonzero(abs(column.values - constants[name]) > rounding(column))[
                :1
            ]:
                raise self._fault(
                    f"row {table.rows[place]} has {name} = {column.values[place]:g}, but in the "
                    f"problem it is the constant {constants[name]:g}"
                )

        columns = [table.numbers(name) for name in space.names]
        X = np.column_stack([column.values for column in columns])
        slack = np.column_stack([rounding(column) for column in columns])
        keys, crashed = list(map(tuple, X.tolist())), np.isnan(given.g)
        worked = set(compress(keys, ~crashed))
        redone = crashed & np.array([key in worked for key in keys], dtype=bool)
        try:
            kept = distinct(
                keys, replace(given, pending=given.pending | redone), g_slack, table.rows, "inputs"
            )
        except InputError as error:
            raise self._fault(str(error)) from None
        if not kept:
            raise self._fault("no row has a value of g")
        self._rows = [table.rows[place] for place in kept]
        X, self._slack, self._g_slack = X[kept], slack[kept], g_slack[kept]
        inside = map(self._inside, space.names, space.marginals, X.T, self._slack.T)
        points = space.to_standard(np.column_stack(list(inside)))
        self._calls = replace(given.take(kept), X=X, points=points)

    def new_to(self, study: StudyState) -> list[int]:
        """The places of the calls that the study lacks, so that the same command can resume it."""
        if not study.options:
            return list(range(len(self._calls.g)))
        X, g = study.calls.X[study.store.order], study.calls.g[study.store.order]
        new = []
        for place, x in enumerate(self._calls.X):
            same = agree(g, self._calls.g[place], self._g_slack[place])
            if (abs(X[same] - x) <= self._slack[place]).all(axis=1).any():
                continue
            for row in np.flatnonzero((x == X).all(axis=1))[:1]:
                raise self._fault(
                    f"row {self._rows[place]} has g = {self._calls.g[place]:g}, but the study "
                    f"already has {g[row]:g} at the same inputs"
                )
            new.append(place)
        return new

    def bring_into(self, study: StudyState) -> None:
        if new := self.new_to(study):
            study.write_calls("imported", self._calls.take(new))

    def _inside(self, name: str, marginal: Marginal, x: Array, slack: Array) -> Array:
        """One input's values, moved just off its bounds. Any that it cannot take are refused."""
        bounded = x.clip(*marginal.support)
        near = bounded.clip(*marginal.from_normal(np.array([-_EDGE, _EDGE])))
        inside = np.where(abs(near - bounded) < 1e-4 * marginal.std, near, bounded)
        outside = abs(bounded - x) > np.minimum(slack, 0.01 * marginal.std)
        for place in np.flatnonzero(outside | (abs(marginal.to_normal(inside)) > _FARTHEST))[:1]:
            raise self._fault(
                f"row {self._rows[place]} has {name} = {x[place]:g}, which {marginal!r} cannot "
                "give; check its units, or leave the row out"
            )
        return inside

    def _fault(self, message: str) -> InputError:
        return InputError(f"{self._path}: {message}")


def _as_table(
    source: Any, inputs: Sequence[str], parts: Sequence[str], constants: Sequence[str]
) -> Table:
    """Columns by name, as in a dict or a pandas DataFrame."""
    if not hasattr(source, "keys"):
        raise InputError("start_from must be a table's path, or columns by name, as in a dict")
    margins = parts if parts and parts[0] in source else ["g"]
    cells = {}
    for name in [*inputs, *margins, *(name for name in constants if name in source)]:
        if name in cells or name not in source:
            raise InputError(f'start_from needs one column "{name}", of its own')
        try:
            if np.asarray(source[name]).dtype == bool:
                raise TypeError  # False would be read as 0, which is failure.
            values: Array = np.ma.asarray(source[name], dtype=float).filled(np.nan)
            cells[name] = [f"{value:.16e}" for value in values]
        except (TypeError, ValueError):
            raise InputError(f'start_from: column "{name}" must be a list of numbers') from None
    if len(lengths := set(map(len, cells.values()))) > 1:
        raise InputError(f"start_from has columns of different lengths: {sorted(lengths)}")
    return Table("start_from", list(range(1, lengths.pop() + 1)), cells)
