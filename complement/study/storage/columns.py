"""Finding a simulator's outputs among the columns of a user's table."""

import re
from collections.abc import Mapping, Sequence
from itertools import count, takewhile
from typing import Any

from complement.errors import InputError
from complement.problem import OutputLayout
from complement.reading import Table
from complement.reading.headers import spellings


def output_columns(
    table: Table, problem: Mapping[str, Any], known: OutputLayout, parts: Sequence[str]
) -> tuple[OutputLayout, list[str]]:
    """The outputs that a table has, and the heading of each of their columns.

    A vector is `drift1`, `drift2`, ... An export adds "_" to an output's heading if an earlier
    column has taken it, so of `drift` and `drift_` the second is the output.

    Parameters
    ----------
    problem : The description that `Problem.to_dict` gave, which has a simulator.
    known : The outputs of the study's calls so far.
    parts : The headings of a system's components.
    """
    # Until a function has been called, its outputs may be known only as words of the formula.
    words = problem["simulator"]["outputs"] or re.findall(r"[^\W\d]\w*", problem["limit_state"])
    inputs = {*problem["variables"], *problem["constants"]}
    names = dict.fromkeys(name for name in [*known.widths, *words] if name not in inputs)
    taken = {"id", "g", *inputs, *(parts if problem["solver"] else ())}
    present = {spelling for cell in table.header for spelling in spellings(cell)}

    def heading(name: str) -> str:
        for longer in (f"{name}__", f"{name}_"):
            if longer in present and longer not in names and longer not in taken:
                return longer
        return name if name not in taken and not present.isdisjoint(spellings(name)[:2]) else ""

    def members(form: str, name: str) -> list[str]:
        columns = takewhile(lambda c: c not in names, (form.format(name, i) for i in count(1)))
        return list(takewhile(bool, map(heading, columns)))

    lengths: list[tuple[str, int | None]] = []
    headings: list[str] = []
    for name in names:
        if vector := members("{}[{}]", name) or members("{}{}", name):
            lengths.append((name, len(vector)))
            headings += vector
        elif single := heading(name):
            lengths.append((name, None))
            headings.append(single)
    vectors, read = {name for name, length in lengths if length}, {h.rstrip("_") for h in headings}
    for cell in sorted({spellings(cell)[2] for cell in table.header} - read - taken - names.keys()):
        if (name := cell.rstrip("0123456789")) in vectors:
            raise InputError(f'{table.path}: "{cell}" is out of place; number "{name}" from 1 on')
    return OutputLayout(tuple(lengths)), headings
