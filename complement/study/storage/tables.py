"""Values of calls in a user's table, whose digits a spreadsheet may have rounded."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.calls import Calls, own_columns
from complement.errors import InputError
from complement.problem import KnownFormula, OutputError, OutputLayout, combine
from complement.problem.limit_state.system import CutSets
from complement.reading import Column, Table, read_table
from complement.study.storage import tell
from complement.study.storage.columns import output_columns
from complement.study.storage.outputs import admitted
from complement.study.storage.state import StudyState

Reader = Callable[[Sequence[str], Sequence[str]], Table]
"""Gives a table with the columns that are needed, and with those of the optional that it has."""


def tell_from(study: StudyState, path: str | os.PathLike[str]) -> int:
    """Tell the whole of a table or none of it, within a transaction. Returns how much was new."""
    calls = study.calls
    inputs = [name for name in calls.names if name not in ("id", "g")]
    read = partial(read_table, path)
    table, given, slack = read_calls(read, ["id"], inputs, study.problem, calls, study.cut_sets)
    ids = table.numbers("id").values
    try:
        for place in np.flatnonzero((ids % 1 != 0) | (ids < 1) | (ids > len(calls)))[:1]:
            raise InputError(
                f"row {table.rows[place]}: {tell.unknown_id(study, f'{ids[place]:g}')}"
            )
        rows = ids.astype(np.int64) - 1
        for name in (name for name in inputs if name in table):
            _check_inputs(table, name, calls.X[rows, calls.names.index(name)])
        given = replace(given, ids=rows + 1, X=calls.X[rows])
        given, slack = from_outputs(table, given, slack, study.problem, study.cut_sets)
        told = distinct(rows.tolist(), given, slack[:, 0], table.rows, "id")
        return tell.record(study, admitted(study, given.take(told)), slack[told, 0])
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def read_calls(
    read: Reader,
    needed: Sequence[str],
    optional: Sequence[str],
    problem: Mapping[str, Any],
    like: Calls,
    cut_sets: CutSets,
) -> tuple[Table, Calls, Array]:
    """What the rows of a table say: g, a system's components, or a simulator's outputs.

    Parameters
    ----------
    needed, optional : The other columns to read.
    like : Has the names of the inputs, of the components, and of any outputs known so far.

    Returns
    -------
    The table; its calls, pending where a row has no g; and how far rounding may have moved g and
    each output, (n, 1 + m), which is NaN for an output's empty cell.
    """
    parts = own_columns(like.component_names, like.names)
    layout, outputs = OutputLayout(), list[str]()
    if problem.get("simulator"):
        layout, outputs = output_columns(read(needed, []), problem, like.layout, parts)
    if not set(parts).isdisjoint(outputs):
        parts = []
    optional = [name for name in optional if name not in outputs]
    if parts or outputs:
        table = read(needed, ["g", *parts, *outputs, *optional])
    else:
        table = read([*needed, "g"], optional)
    lacking = [name for name in parts if name not in table]
    if lacking and not outputs and (len(lacking) < len(parts) or "g" not in table):
        raise InputError(
            f'{table.path}: there is no column "{lacking[0]}"; give one for each of '
            f'{", ".join(parts)}, or "g" alone'
        )
    calls, slack = _margins(table, [] if lacking else parts, cut_sets)
    if not outputs:
        return table, calls, slack[:, None]
    columns = [_column(table, name) for name in outputs]
    values = np.column_stack([column.values for column in columns])
    slacks = [slack, *(np.where(column.empty, np.nan, _margin_slack(column)) for column in columns)]
    return table, replace(calls, outputs=values, layout=layout), np.column_stack(slacks)


def from_outputs(
    table: Table,
    calls: Calls,
    slack: Array,
    problem: Mapping[str, Any],
    cut_sets: CutSets,
    *,
    must_agree: bool = True,
) -> tuple[Calls, Array]:
    """What `read_calls` gave, with g worked out in each row that has the outputs for it."""
    has_cells = ~np.isnan(slack[:, 1:])
    undecided = calls.pending & has_cells.any(axis=1)
    try:
        if not problem.get("formula"):
            raise OutputError("the limit state is a Python function, so the table needs its g")
        formula = KnownFormula(problem["formula"], calls.layout)
    except OutputError as error:
        if undecided.any() and (must_agree or problem.get("formula")):
            raise InputError(f"{table.path}: {error}") from None
        return calls, slack

    def g_of(outputs: Array) -> Array:
        return combine(formula.components(calls.X, outputs), cut_sets or ((0,),))

    g, used = g_of(calls.outputs), formula.outputs_used
    worked = np.isfinite(g) & has_cells.any(axis=1)
    says_crashed = (has_cells & np.isnan(calls.outputs))[:, used].any(axis=1)
    for place in np.flatnonzero(undecided & ~has_cells[:, used].all(axis=1) & ~says_crashed)[:1]:
        name = calls.layout.columns[used[has_cells[place, used].argmin()]]
        raise InputError(f'{table.path}: row {table.rows[place]} lacks the output "{name}"')
    # The outputs' rounding may add up or cancel in g, so a few patterns of signs are tried.
    signs = np.random.default_rng(0).choice([-1, 1], (8, calls.layout.size))
    moved = [abs(g_of(calls.outputs + sign * slack[:, 1:]) - g) for sign in (1, -1, *signs)]
    slack = slack.copy()
    slack[worked, 0] += 2 * np.nan_to_num(np.max(moved, axis=0))[worked]
    # A call whose outputs were there may still have been told, or found, to have crashed.
    worked &= calls.pending | np.isfinite(calls.g) | (not must_agree)
    if must_agree:
        _refuse_clash(table, calls.g, g, slack[:, 0], worked & ~calls.pending, "outputs")
    components = calls.components
    if cut_sets:
        blank = np.nan if not components.size else components
        components = np.where(worked[:, None], formula.components(calls.X, calls.outputs), blank)
    g, pending = np.where(worked, g, calls.g), calls.pending & ~undecided
    return replace(calls, g=g, components=components, pending=pending), slack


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


def _column(table: Table, name: str) -> Column:
    if name in table:
        return table.numbers(name, empty=True, crashes=True)
    nothing = np.full(len(table), np.nan)
    return Column(nothing, nothing, np.ones(len(table), dtype=bool))


def _margins(table: Table, parts: Sequence[str], cut_sets: CutSets) -> tuple[Calls, Array]:
    whole, columns = _column(table, "g"), [_column(table, name) for name in parts]
    if not columns:
        return Calls(g=whole.values, pending=whole.empty), _margin_slack(whole)
    values = np.column_stack([column.values for column in columns])
    empty = np.column_stack([column.empty for column in columns])
    slack = np.max([_margin_slack(column) for column in columns], axis=0)
    crashed, alone = (np.isnan(values) & ~empty).any(axis=1), empty.all(axis=1)
    g = np.where(alone, whole.values, combine(values, cut_sets))
    slack = np.where(alone, _margin_slack(whole), slack)
    for place in np.flatnonzero(empty.any(axis=1) & ~alone & ~crashed)[:1]:
        raise InputError(f"{table.path}: row {table.rows[place]} has only some of the components")
    _refuse_clash(table, whole.values, g, slack + rounding(whole), ~whole.empty, "components")
    return Calls(g=g, components=values, pending=alone & whole.empty), slack


def _refuse_clash(table: Table, given: Array, g: Array, slack: Array, among: Any, by: str) -> None:
    for place in np.flatnonzero(among & ~tell.agree(g, given, slack))[:1]:
        raise InputError(
            f"{table.path}: in row {table.rows[place]}, g is {given[place]:g} but the {by} make "
            f"it {g[place]:g}"
        )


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
