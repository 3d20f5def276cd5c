"""Finding a simulator's outputs among the columns of a user's table."""

import re
from collections.abc import Mapping, Sequence
from itertools import count, takewhile
from typing import Any

from complement.problem import OutputLayout
from complement.reading.headers import spellings


def output_columns(
    header: Sequence[str], problem: Mapping[str, Any], known: OutputLayout, parts: Sequence[str]
) -> tuple[OutputLayout, list[str]]:
    """The outputs that a table has, and the heading of each of their columns.

    A vector is `drift1`, `drift2`, ... An export adds "_" to an output's heading if an earlier
    column has taken it, so of `drift` and `drift_` the second is the output.

    Parameters
    ----------
    problem : The description that `Problem.to_dict` gave.
    known : The outputs of the study's calls so far.
    parts : The headings of a system's components.
    """
    if not (simulator := problem.get("simulator")):
        return OutputLayout(), []
    # Until a function has been called, its outputs may be known only as words of the formula.
    words = simulator["outputs"] or re.findall(r"[^\W\d]\w*", problem["limit_state"])
    inputs = {*problem["variables"], *problem["constants"]}
    names = dict.fromkeys(name for name in [*known.widths, *words] if name not in inputs)
    taken = {"id", "g", *inputs, *(parts if problem["solver"] else ())}
    present = {spelling for cell in header for spelling in spellings(cell)}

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
    return OutputLayout(tuple(lengths)), headings
