"""Values of calls in a user's table, whose digits a spreadsheet may have rounded."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from complement.arrays import Array
from complement.calls import Calls, own_columns
from complement.errors import InputError
from complement.problem import combine
from complement.problem.limit_state.system import CutSets
from complement.reading import Column, Table, read_table
from complement.study.storage import tell
from complement.study.storage.state import StudyState


def tell_from(study: StudyState, path: str | os.PathLike[str]) -> int:
    """Tell the whole of a table or none of it, within a transaction. Returns how much was new."""
    calls = study.calls
    inputs = [name for name in calls.names if name not in ("id", "g")]
    parts = own_columns(calls.component_names, calls.names)
    table = read_with_margins(path, ["id"], parts, inputs)
    ids = table.numbers("id").values
    given, slack = read_margins(table, parts, study.cut_sets)
    try:
        for place in np.flatnonzero((ids % 1 != 0) | (ids < 1) | (ids > len(calls)))[:1]:
            raise InputError(
                f"row {table.rows[place]}: {tell.unknown_id(study, f'{ids[place]:g}')}"
            )
        rows = ids.astype(np.int64) - 1
        for name in (name for name in inputs if name in table):
            _check_inputs(table, name, calls.X[rows, calls.names.index(name)])
        told = distinct(rows.tolist(), given, slack, table.rows, "id")
        return tell.record(study, replace(given, ids=rows + 1).take(told), slack[told])
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def read_with_margins(
    path: str | os.PathLike[str],
    columns: Sequence[str],
    parts: Sequence[str],
    optional: Sequence[str],
) -> Table:
    """A table with `columns`, and with g or else each of a system's `parts`."""
    if not parts:
        return read_table(path, [*columns, "g"], optional)
    table = read_table(path, columns, ["g", *parts, *optional])
    lacking = [name for name in parts if name not in table]
    if lacking and (len(lacking) < len(parts) or "g" not in table):
        raise InputError(
            f'{path}: there is no column "{lacking[0]}"; give one for each of '
            f'{", ".join(parts)}, or "g" alone'
        )
    return table


def read_margins(table: Table, parts: Sequence[str], cut_sets: CutSets) -> tuple[Calls, Array]:
    """What each row gave, which is pending if empty; and how far rounding may have moved its g."""
    names = [name for name in ("g", *parts) if name in table]
    columns = {name: table.numbers(name, empty=True, crashes=True) for name in names}
    whole = columns.pop("g", None)
    if whole is None:
        nothing = np.full(len(table), np.nan)
        whole = Column(nothing, nothing, np.ones(len(table), dtype=bool))
    if not columns:
        return Calls(g=whole.values, pending=whole.empty), _margin_slack(whole)

    values = np.column_stack([column.values for column in columns.values()])
    empty = np.column_stack([column.empty for column in columns.values()])
    slack = np.max([_margin_slack(column) for column in columns.values()], axis=0)
    crashed, alone = (np.isnan(values) & ~empty).any(axis=1), empty.all(axis=1)
    g = np.where(alone, whole.values, combine(values, cut_sets))
    slack = np.where(alone, _margin_slack(whole), slack)
    for place in np.flatnonzero(empty.any(axis=1) & ~alone & ~crashed)[:1]:
        raise InputError(f"{table.path}: row {table.rows[place]} has only some of the components")
    clash = ~whole.empty & ~tell.agree(g, whole.values, slack + rounding(whole))
    for place in np.flatnonzero(clash)[:1]:
        raise InputError(
            f"{table.path}: in row {table.rows[place]}, g is {whole.values[place]:g} but the "
            f"components make it {g[place]:g}"
        )
    return Calls(g=g, components=values, pending=alone & whole.empty), slack


def distinct(
    keys: Sequence[object], calls: Calls, slack: Array, rows: Sequence[int], what: str
) -> list[int]:
    """The places of the rows that have a value, without repeats. Repeats must agree."""
    first: dict[object, int] = {}
    for place in np.flatnonzero(~calls.pending).tolist():
        if (other := first.setdefault(keys[place], place)) == place:
            continue
        if not tell.agree(calls.g[place], calls.g[other], max(slack[place], slack[other])):
            raise InputError(
                f"rows {rows[other]} and {rows[place]} have the same {what}, but g is "
                f"{calls.g[other]:g} in one and {calls.g[place]:g} in the other"
            )
    return list(first.values())


def rounding(column: Column) -> Array:
    """How far a value may be from the one first written: if rounded, or held as float32."""
    return np.nan_to_num(column.precision + 1e-7 * abs(column.values))


def _margin_slack(column: Column) -> Array:
    """A g of "2" may be 1.999 rounded, but it is not 1.7 told again."""
    slack = np.nan_to_num(column.precision * (1 + 1e-9) + 1e-14 * abs(column.values))
    return np.where(column.precision < 0.5, slack, np.fmin(slack, 0.01 * abs(column.values)))


def _check_inputs(table: Table, name: str, asked: Array) -> None:
    """Inputs that are not their id's mean another study's table, or a column sorted alone."""
    column = table.numbers(name, empty=True)
    for place in np.flatnonzero(abs(column.values - asked) > rounding(column))[:1]:
        raise InputError(
            f"row {table.rows[place]} has {name} = {table.cells[name][place]}, but that id was "
            f"asked at {asked[place]:.10g}; is the table from this study, with its rows intact?"
        )
