"""Signs that a solver's numbers are not the ones meant, from the traces of a study's calls."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from complement.errors import listed
from complement.solver.complaints import complaint_kind
from complement.solver.trace import MOST_KEPT, Trace, shape_of
from complement.solver.written import LOGS, label

Traces = Mapping[int, Trace]
"""By the id of the call."""

_FEWEST_ALIKE = 3
_SAME_END = 1e-4
"""Times this close are the same: sums of steps differ by rounding."""
_MOST_LISTED = 5


@dataclass(frozen=True)
class SolverWarning:
    """What to tell the user, and the `calls` concerned, of which the text quotes the first.

    Its `kind` is "complaint", "cut short", "too wide", "several" or "coarse".
    """

    kind: str
    text: str
    calls: tuple[int, ...]

    @property
    def is_grave(self) -> bool:
        """Whether those calls seem not to have run to their end. The rest may be as meant."""
        return self.kind in ("complaint", "cut short")


def warnings_from(traces: Traces, solver: Mapping[str, Any] | None = None) -> list[SolverWarning]:
    """Every warning, the gravest first.

    `solver` is the solver's description now, in which an output may have been given a `take`.
    """
    outputs = solver["outputs"] if solver else None
    coarse = (solver or {}).get("roundings", ()) if traces else ()
    traces = dict(sorted(traces.items()))
    complaints, shortfalls = _unusual_complaints(traces), _shortfalls(traces)
    # With a success_pattern found, the user has said that the run is whole. One sign may then
    # be a recovery, or an early end that was meant; but not both together.
    for id in (id for id, trace in traces.items() if trace.get("confirmed")):
        if (id in complaints) != (id in shortfalls):
            complaints.pop(id, None)
            shortfalls.pop(id, None)
    return [
        *_of_complaints(complaints),
        *_of_shortfalls(shortfalls),
        *_of_widths(traces),
        *_of_matches(traces, outputs),
        *map(_of_rounding, coarse[:1]),
    ]


def _unusual_complaints(traces: Traces) -> dict[int, list[str]]:
    """For each call with words of failure that some other call lacks, their file and line."""
    kinds = {
        id: {complaint_kind(line): [file, line] for file, line in trace.get("complaints", ())}
        for id, trace in traces.items()
    }
    whole = [set(found) for found in kinds.values() if len(found) < MOST_KEPT]
    usual = set.intersection(*whole) if whole else set().union(*kinds.values())
    unusual = {id: [found[k] for k in found if k not in usual] for id, found in kinds.items()}
    denials = {id: trace["denial"] for id, trace in traces.items() if "denial" in trace}
    return dict(
        sorted(({id: lines[0] for id, lines in unusual.items() if lines} | denials).items())
    )


def _shortfalls(traces: Traces) -> dict[int, str]:
    """For each call with a file that is cut short, how it compares with the others'."""
    found: dict[int, str] = {}
    for file in dict.fromkeys(file for trace in traces.values() for file in trace.get("files", ())):
        extents = {id: t["files"][file] for id, t in traces.items() if file in t.get("files", ())}
        for id, how in _cut_short(extents):
            found.setdefault(id, f'{label(file)} {how}, at:\n"{extents[id]["last"]}"')
    return dict(sorted(found.items()))


def _cut_short(extents: Mapping[int, Mapping[str, Any]]) -> Iterator[tuple[int, str]]:
    """A solver that chooses its own steps writes files of many lengths, and all are whole.

    So a length counts only if it is both the usual one and the greatest; and it does not count
    against a call that reached the usual time.
    """
    ends = [float(f"{it['end']:.5g}") for it in extents.values() if "end" in it]
    end = max(ends, default=None)
    end = end if ends.count(end or 0) >= max(_FEWEST_ALIKE, len(extents) / 4) else None
    counts = [it["rows"] for it in extents.values() if "rows" in it]
    rows = _usual(counts, len(extents))
    shapes = {id: shape_of(it["last"]) for id, it in extents.items()}
    closing = _usual(shapes.values(), len(extents))
    least = min((extents[id]["lines"] for id in shapes if shapes[id] == closing), default=0)
    for id, it in extents.items():
        if end is not None and "end" in it:
            if it["end"] < end - _SAME_END * abs(end):
                yield id, f"stops at {it['end']:g} where the others' reach {end:g}"
        elif rows and it.get("rows", rows) < rows == max(counts):
            yield id, f"stops after {it['rows']:,} rows where the others' have {rows:,}"
        if shapes[id] != closing and it["lines"] < least:
            yield id, f"stops after {it['lines']:,} lines where the others' have {least:,} or more"


def _usual(values: Iterable[Hashable], n_calls: int) -> Any:
    """The value of a quarter of the calls or more, if it is twice as common as any other."""
    (value, count), (_, next_count), *_ = [*Counter(values).most_common(2), (None, 0), (None, 0)]
    return value if count >= max(_FEWEST_ALIKE, n_calls / 4, 2 * next_count) else None


def _of_complaints(complaints: Mapping[int, list[str]]) -> Iterator[SolverWarning]:
    for id, (file, line) in list(complaints.items())[:1]:
        pattern = f"'{_pattern_for(line)}'"
        key = pattern if file in LOGS else f'{{ file = "{file}", pattern = {pattern} }}'
        yield SolverWarning(
            "complaint",
            f"{_calls(complaints)} printed words of failure, and the "
            f'numbers were used all the same. Call {id} said, in {label(file)}:\n"{line}"\n'
            "If the solver gave up, add this to [solver], and say with on_crash what a crash means:"
            f"\ncrash_pattern = {key}\n"
            "If it recovered, add a success_pattern that only a whole run prints.",
            tuple(complaints),
        )


def _pattern_for(line: str) -> str:
    """A regular expression for the phrase in `line` that has the words of failure."""
    phrases = re.findall(r"[^\W\d]+(?: [^\W\d]+)*", line)
    phrase = next(filter(complaint_kind, phrases), None)
    if phrase is None:  # they hang on a sign or a figure, as in "converged = 0"
        phrase = re.sub(r"\d+", lambda n: n[0] if n[0] == "0" else r"\d+", re.escape(line[:80]))
    return phrase.replace("\\ ", " ").replace("'", ".")


def _of_shortfalls(shortfalls: Mapping[int, str]) -> Iterator[SolverWarning]:
    for id, how in list(shortfalls.items())[:1]:
        yield SolverWarning(
            "cut short",
            f"{_calls(shortfalls)} left a file that is cut short, and the numbers were used all "
            f"the same. In call {id}, {how}\nIf the solver gave up, add a crash_pattern or a "
            "success_pattern to [solver]. If such runs are whole, a success_pattern says so.",
            tuple(shortfalls),
        )


def _of_widths(traces: Traces) -> Iterator[SolverWarning]:
    wide = {id: trace["too_wide"][0] for id, trace in traces.items() if "too_wide" in trace}
    for id, what in list(wide.items())[:1]:
        yield SolverWarning(
            "too wide",
            f"{_calls(wide)} had a value too wide for its field, which a solver with fixed columns "
            f"misreads. In call {id}:\n{what}\nUse a format such as fit10 or nastran8; or no "
            "width, if it does not matter.",
            tuple(wide),
        )


def _of_matches(traces: Traces, outputs: Mapping[str, Any] | None) -> Iterator[SolverWarning]:
    firsts: dict[str, int] = {}
    for id, trace in traces.items():
        firsts |= {name: id for name in trace.get("several", ()) if name not in firsts}
    names = [k for k in firsts if outputs is None or (k in outputs and "take" not in outputs[k])]
    if not names:
        return
    id = firsts[names[0]]
    count, line = traces[id]["several"][names[0]]
    others = ", ".join(f'"{name}"' for name in names[1:])
    yield SolverWarning(
        "several",
        f'For output "{names[0]}", {count:,} lines matched and only the last was used:\n"{line}"\n'
        'Say which is meant with take ("last", "first", "min", "max", "absmax" or "all"), '
        "or pick one table with after and before."
        + f" The same holds for {others}."
        * bool(others),
        (id,),
    )


def _of_rounding(what: str) -> SolverWarning:
    return SolverWarning("coarse", f"The solver was given rounded inputs:\n{what}.", ())


def _calls(ids: Collection[int]) -> str:
    first = listed(ids, _MOST_LISTED)
    return f"Call {first}" if len(ids) == 1 else f"{len(ids):,} calls ({first})"
