"""Earlier calls in a table, which does not say what simulator made them."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from complement.arrays import Array, Mask
from complement.calls import Calls, constant_columns, own_columns
from complement.errors import InputError
from complement.problem import Problem
from complement.reading import Table, read_table
from complement.study.earlier.calls import EarlierCalls, refuse_too_many
from complement.study.earlier.fitting import (
    filled,
    located,
    only_in_formula,
    within_range,
    worked_out,
)
from complement.study.storage.tables import distinct, from_outputs, read_calls, rounding


def from_table(source: Any, problem: Problem) -> EarlierCalls:
    """The calls in a table's file, or in columns by name, as in a dict or a pandas DataFrame.

    Left out are a row with no value, a crash that was made good, and a system's g alone.
    """
    space, limit_state, described = problem.space, problem.limit_state, problem.to_dict()
    read = partial(read_table if isinstance(source, str | os.PathLike) else _as_table, source)
    stated = {name: plan.constants[name] for name in plan.vary} if (plan := problem.plan) else {}
    free = only_in_formula(problem) | np.isin(space.names, list(stated))
    seen, names = list(compress(space.names, ~free)), limit_state.components if limit_state else ()
    if problem.system and not names:
        names = _exported_components(read(seen, []).header, space.names)
    names = names or ()
    cut_sets = problem.system.cut_sets(names) if problem.system and names else ()
    taken = ("g", *own_columns(names, space.names))
    constants = {k: v for k, v in constant_columns(problem.constants).items() if k not in taken}
    table, calls, slack = read_calls(
        read,
        seen,
        [*compress(space.names, free), *constants],
        described,
        Calls(g=np.empty(0), names=space.names, component_names=names),
        cut_sets,
    )
    refuse_too_many(table.path, len(table))
    X = np.full((len(table), space.dimension), np.nan)
    x_slack = np.zeros(X.shape)
    for j, name in enumerate(space.names):
        if name in table:
            X[:, j], x_slack[:, j] = (column := table.numbers(name)).values, rounding(column)
        elif name in stated:  # As for any constant that the table does not give.
            X[:, j] = stated[name]
    X = within_range(problem, filled(problem, X, np.isnan(X)), calls.outputs)
    calls = replace(calls, X=X, ids=np.array(table.rows, dtype=np.int64), names=space.names)
    calls, slack = from_outputs(table, calls, slack, described, cut_sets, must_agree=False)
    named = names if calls.components.size else ()
    calls, fresh, why = worked_out(replace(calls, component_names=named), problem)
    as_given = np.isfinite(calls.g) & ~fresh
    lacking = [name for name in space.names if name not in table and name not in stated]
    if lacking and as_given.any():
        raise InputError(f'{table.path}: there is no column "{lacking[0]}"')
    _check_constants(table, problem, constants, fresh | (np.isnan(calls.g) & fresh.any()))

    keys, crashed = list(map(tuple, X.tolist())), np.isnan(calls.g)
    worked = set(compress(keys, ~crashed))
    redone = crashed & np.array([key in worked for key in keys], dtype=bool)
    try:
        calls = replace(calls, pending=calls.pending | redone)
        kept = np.array(distinct(keys, calls, slack[:, 0], table.rows, "inputs"), dtype=np.int64)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    if not len(kept):
        raise InputError(f"{table.path}: no row has a value of g{why and f' ({why})'}")
    points, outside = located(space, X, x_slack)
    for row, j in np.argwhere(outside[kept])[:1]:
        raise InputError(
            f"{table.path}: row {table.rows[kept[row]]} has {space.names[j]} = {X[kept[row], j]:g}"
            f", which {space.marginals[j]!r} cannot give; check its units, or leave the row out"
        )

    # A component that has since been added would not show in the one call that is made again.
    whole = as_given & np.isnan(calls.components).all(axis=1) & bool(problem.system and limit_state)
    note = (
        f"{whole[kept].sum():,} rows of {table.path} were left out: they give a system's g alone, "
    )
    notes = (f"{note}and say nothing of each component.",) * bool(whole[kept].any())
    kept = kept[~whole[kept]]
    doubtful = as_given[kept] if as_given[kept].any() else fresh[kept]
    calls = replace(calls, points=points).take(kept)
    return EarlierCalls(
        table.path, calls, problem.system, doubtful, x_slack[kept], slack[kept, 0], notes
    )


def _exported_components(header: list[str], inputs: Sequence[str]) -> tuple[str, ...]:
    """A function's components are not known before a call, but an export has them after g."""
    if not {"g", "state"} <= set(header):
        return ()
    headings = header[header.index("g") + 1 : header.index("state")]
    return tuple(h[:-1] if h.endswith("_") and h[:-1] in inputs else h for h in headings)


def _check_constants(
    table: Table, problem: Problem, constants: Mapping[str, tuple[str, float]], fresh: Mask
) -> None:
    """A row whose g was worked out `fresh` may differ in those that the simulator does not see."""
    simulator = problem.limit_state and problem.limit_state.simulator
    for name in (name for name in constants if name in table):
        column, (whole, value) = table.numbers(name, empty=True), constants[name]
        matters = ~fresh | bool(simulator and {name, whole} & simulator.sees)
        for place in np.flatnonzero(matters & (abs(column.values - value) > rounding(column)))[:1]:
            raise InputError(
                f"{table.path}: row {table.rows[place]} has {name} = {column.values[place]:g}, but "
                f"in the problem it is the constant {value:g}"
            )


def _as_table(source: Any, needed: Sequence[str], optional: Sequence[str]) -> Table:
    """Columns by name. One with a list in each row is a vector: `drift1`, `drift2`, ..."""
    if not hasattr(source, "keys"):
        raise InputError(
            "start_from must be a study's folder, a table's path, columns by name as in a dict, "
            "or a list of those"
        )
    columns = {str(name): source[name] for name in source.keys()}  # noqa: SIM118
    for name, rows in list(columns.items()):
        with suppress(TypeError, ValueError):
            if (vectors := np.array(list(rows), dtype=float)).ndim == 2:
                columns |= {f"{name}{i}": column for i, column in enumerate(vectors.T, 1)}
    cells = {}
    for name in [*needed, *(name for name in optional if name in columns)]:
        if name in cells or name not in columns:
            raise InputError(f'start_from needs one column "{name}", of its own')
        try:
            if np.asarray(columns[name]).dtype == bool:
                raise TypeError  # False would be read as 0, which is failure.
            values: Array = np.ma.asarray(columns[name], dtype=float).filled(np.nan)
            cells[name] = [f"{value:.16e}" for value in values]
        except (TypeError, ValueError):
            raise InputError(f'start_from: column "{name}" must be a list of numbers') from None
    if len(lengths := set(map(len, cells.values()))) > 1:
        raise InputError(f"start_from has columns of different lengths: {sorted(lengths)}")
    return Table(
        "start_from", list(range(1, max(lengths, default=0) + 1)), cells, header=[*columns]
    )
