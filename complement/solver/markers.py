"""Lines by which a user tells a run that has crashed from one that has finished."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from complement.errors import InputError, suggest
from complement.solver.crash import Crash, QuotedCrash
from complement.solver.outputs.lines import checked_file, checked_pattern, quote
from complement.solver.written import LOGS, Written, label

Markers = str | Mapping[str, str] | Sequence[str | Mapping[str, str]]
"""A pattern, a table with a `pattern` and a `file`, or a list of those."""


@dataclass(frozen=True)
class Marker:
    """A `pattern` to seek in a `file`; with none, in standard output and error."""

    pattern: str
    file: str | None = None

    def line_in(self, written: Written) -> tuple[str, str] | None:
        """The file and the last line that it matches, if there is one."""
        search = checked_pattern("pattern", self.pattern).search
        for file in filter(written.has, [self.file] if self.file else LOGS):
            if line := next(filter(search, reversed(written.lines(file, [self.pattern]))), None):
                return file, line
        return None


def markers(key: str, given: Any) -> list[Marker]:
    """What a user gave as `crash_pattern` or `success_pattern`."""
    found = []
    for entry in [] if given is None else given if isinstance(given, list | tuple) else [given]:
        table = entry if isinstance(entry, Mapping) else {"pattern": entry}
        for name in table.keys() - {"pattern", "file"}:
            raise InputError(
                f'{key}: unknown key "{name}"{suggest(str(name), ["pattern", "file"])}'
            )
        if "pattern" not in table:
            raise InputError(f"{key}: pattern is missing")
        if checked_pattern(key, table["pattern"]).search(""):
            raise InputError(f"{key} = '{table['pattern']}' matches even an empty line")
        file = table.get("file")
        found.append(Marker(table["pattern"], None if file is None else checked_file(file)))
    return found


def judge(
    written: Written, crash: Sequence[Marker], success: Sequence[Marker]
) -> list[tuple[str, str]]:
    """Raise `Crash` if any `crash` marker is found, or any `success` marker is not.

    Returns
    -------
    The file and the line of each success marker.
    """
    for marker in crash:
        if found := marker.line_in(written):
            raise QuotedCrash(f'crash_pattern matches "{quote(found[1])}", in {label(found[0])}')
    lines = []
    for marker in success:
        if not (found := marker.line_in(written)):
            where = marker.file or "standard output or error"
            lack = ", which the solver did not write" * bool(marker.file and not written.has(where))
            raise Crash(f"success_pattern '{marker.pattern}' is not in {where}{lack}")
        lines.append(found)
    return lines
