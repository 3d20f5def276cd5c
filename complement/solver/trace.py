"""What is kept of a run that gave its outputs, to tell later whether they can be trusted.

A trace is small, plain JSON, with these keys where there is something to say:

several : For each output with no `take` and unlike matches, their count and the line taken.
files : For each file of outputs, its count of `lines` and its `last` one; how many `rows` were
    matched; and the time or load factor at which they `end`.
complaints : The file and the text of lines with words of failure, one of each kind.
too_wide : Placeholders that overran their width.
confirmed : True if a `success_pattern` was found, in a line that is no complaint.
denial : The file and the line, if it was found in a complaint, such as NOT COMPLETED.
"""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import islice, pairwise
from typing import Any

from complement.solver.complaints import complaint_kind, complaints_in
from complement.solver.outputs.columns import cells
from complement.solver.outputs.lines import Match, quote, solver_number
from complement.solver.outputs.output import Output, Reading
from complement.solver.written import LOGS, STDOUT, Written

Trace = dict[str, Any]

MOST_KEPT = 12
"""Entries under one key, so that a journal stays small."""

_MOST_FILES = 30
_SEARCHED_BYTES = 2**18
_LINES_ABOVE = 5000
_CLOCK = re.compile(
    r"(?:\btime(?: completed)?|\bt|\bload[ _]?(?:factor|step)|\blambda)"
    r"[ :=]+([-+.\d][-+.\deEdD]*+)(?!:)",
    re.IGNORECASE,
)
_STOPWATCH = re.compile(
    r"cpu|wall|elapsed|clock|execut|iter|run|sol[uv]|assembl|setup|took", re.IGNORECASE
)
_SETTLED = 1e-3
"""Last two values as close as this are taken for iterations, whose number may vary."""


def trace_of(
    written: Written,
    outputs: Mapping[str, Output],
    readings: Mapping[str, Reading],
    given: Collection[str],
    successes: Sequence[tuple[str, str]],
    too_wide: Sequence[str],
) -> Trace:
    """The trace of a run. `given` are the files that it did not write."""
    several = {
        name: [len(reading.matches), quote(reading.source.line)]
        for name, reading in readings.items()
        if outputs[name].take is None and len({m.text.lstrip("+") for m in reading.matches}) > 1
    }
    longest: dict[str, list[Match]] = {}
    for name, reading in readings.items():
        file = outputs[name].file or STDOUT
        longest[file] = max(longest.get(file, []), reading.matches, key=len)
    files = {
        file: _extent(written.lines(file), matches)
        for file, matches in islice(longest.items(), MOST_KEPT)
    }
    denials = [[file, quote(line)] for file, line in successes if complaint_kind(line)]
    trace = {
        "several": dict(islice(several.items(), MOST_KEPT)),
        "files": files,
        "complaints": _complaints(written, [*LOGS, *longest], given),
        "too_wide": list(too_wide[:1]),
        "confirmed": bool(successes) and not denials,
        "denial": denials and denials[0],
    }
    return {key: value for key, value in trace.items() if value}


def _complaints(written: Written, first: list[str], given: Collection[str]) -> list[list[str]]:
    """From the logs, the files of outputs, and whatever other text lies in the folder."""
    others = sorted(path.name for path in written.folder.iterdir() if path.name not in given)
    kinds: dict[str, list[str]] = {}
    for file in islice(filter(written.has, dict.fromkeys([*first, *others])), _MOST_FILES):
        for kind, line in complaints_in(written.tail(file, _SEARCHED_BYTES)):
            kinds.setdefault(kind, [file, quote(line)])
    return list(kinds.values())[:MOST_KEPT]


def _extent(lines: Sequence[str], matches: Sequence[Match]) -> dict[str, Any]:
    last = next((line for line in reversed(lines) if line.strip()), "")
    extent: dict[str, Any] = {"lines": len(lines) - (not lines[-1]), "last": quote(last)}
    number = matches[-1].number
    above = lines[max(number - _LINES_ABOVE, 0) : number]
    end = _end_of_column(matches, 0) or _end_of_headings(above) or _end_of_column(matches, 1)
    values = [solver_number(match.text) for match in matches[-2:]]
    is_settled = len(matches) > 1 and math.isclose(values[0], values[1], rel_tol=_SETTLED)
    if end is not None:
        extent["end"] = end
    if not is_settled and "iter" not in matches[-1].line.lower():
        extent["rows"] = len(matches)
    return extent


def _end_of_column(matches: Sequence[Match], place: int) -> float | None:
    """The last value of a column that rises, and is neither the output nor a count."""
    texts = ["".join(cells(match.line)[place : place + 1]) for match in matches[-4:]]
    if (
        len(texts) < 2
        or texts == [match.text for match in matches[-4:]]
        or all(map(str.isdigit, texts))
    ):
        return None
    times = [solver_number(text) for text in texts]
    return times[-1] if all(early < late < math.inf for early, late in pairwise(times)) else None


def _end_of_headings(lines: Sequence[str]) -> float | None:
    """The last time or load factor that like lines state, unless it has ever fallen."""
    stated = [
        (shape_of(line), solver_number(found[1]))
        for line in lines
        if (found := _CLOCK.search(line)) and not _STOPWATCH.search(line)
    ]
    times = [time for shape, time in stated if shape == stated[-1][0]]
    return times[-1] if times and 0 < times[-1] < math.inf and times == sorted(times) else None


def shape_of(line: str) -> str:
    """What like lines share: their words, with a # for each number or path."""
    return " ".join(
        "#" if re.search(r"[\d/\\]", w) else w for w in re.split(r"[\s,;=]+", line.strip())
    )
