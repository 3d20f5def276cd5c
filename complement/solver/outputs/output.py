"""One output of a solver: where it stands, and which of the numbers found there is meant."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from complement.errors import InputError, suggest
from complement.solver.crash import Crash
from complement.solver.outputs.columns import by_column, cells
from complement.solver.outputs.keys import by_key
from complement.solver.outputs.lines import (
    Match,
    between,
    checked_file,
    checked_pattern,
    is_numeric,
    lines_of,
    quote,
    solver_number,
)
from complement.solver.outputs.patterns import by_pattern, is_cut

Value = float | list[float]

_EXTREMES: dict[str, Callable[[float], float]] = {
    "min": lambda value: -value,
    "max": lambda value: value,
    "absmax": abs,
}
TAKES = ("last", "first", *_EXTREMES, "all")


class Reading(NamedTuple):
    """An output's `value`, the match that it came from (a vector's last), and all `matches`."""

    value: Value
    source: Match
    matches: list[Match]


@dataclass(frozen=True)
class Output:
    r"""A number, or a vector, that a solver writes. Give a `pattern`, a `column` or a `key`.

    Parameters
    ----------
    pattern : A regular expression with one group, which holds the number. It is tried on each
        line. Beside a `column` it only picks the rows, and needs no group.
    file : Where the solver writes it, within the call's folder. By default, standard output.
    column : A table's column, by its header or by its number from 1.
    key : A path into JSON, such as "totals.mass" or "modes[0].hertz".
    after, before : Regular expressions for the headings between which to look. Of a list,
        `after` needs each in turn, and `before` any.
    take : Which of several numbers: "last", "first", "min", "max", "absmax" (the greatest
        magnitude, positive) or "all" (a vector). If none is given, the last, with a warning.
    unit, description : What the number is, for `check` and the report. Nothing is converted.

    Examples
    --------
    >>> Output(r"tip deflection =\s*(\S+)", file="beam.out")
    >>> Output(file="history.csv", column="disp", take="absmax")
    """

    pattern: str | None = None
    file: str | None = None
    _: KW_ONLY
    column: int | str | None = None
    key: str | None = None
    after: str | Sequence[str] | None = None
    before: str | Sequence[str] | None = None
    take: str | None = None
    unit: str | None = None
    description: str | None = None

    def __post_init__(self) -> None:
        self._check_place()
        for key in ("after", "before"):
            if isinstance(given := getattr(self, key), list):
                object.__setattr__(self, key, tuple(given))
            for heading in _listed(given):
                if all(map(checked_pattern(key, heading).search, ("", "text"))):
                    raise InputError(f"{key} = '{heading}' matches every line")
        if self.take is not None and self.take not in TAKES:
            raise InputError(f"unknown take {self.take!r}{suggest('', TAKES)}")
        if self.file is not None:
            object.__setattr__(self, "file", checked_file(self.file))

    def _check_place(self) -> None:
        pattern, column, key = self.pattern, self.column, self.key
        if pattern is None and column is None and key is None:
            raise InputError("give a pattern, a column or a key, to say where the number is")
        if key is not None and not (pattern is None and column is None):
            raise InputError("key reads JSON, and does not go with pattern or column")
        if key is not None and not (isinstance(key, str) and key):
            raise InputError(f'key must be a path such as "totals.mass", got {key!r}')
        is_header = isinstance(column, str) and column.strip()
        if column is not None and not (is_header or (type(column) is int and column > 0)):
            raise InputError(f"column must be a header, or a number from 1, got {column!r}")
        groups = 1 if pattern is None else checked_pattern("pattern", pattern).groups
        if groups != 1 and column is None:
            raise InputError(
                rf"pattern needs one group, such as (\S+), round the number; it has {groups}"
                + "; write the others as (?:...)" * (groups > 1)
            )

    def to_dict(self) -> dict[str, Any]:
        """The pattern and the file, and each other key that was given and decides the value."""
        given = {k: v for k, v in vars(self).items() if v is not None or k in ("pattern", "file")}
        given = {k: v for k, v in given.items() if k not in ("unit", "description")}
        return {k: list(v) if isinstance(v, tuple) else v for k, v in given.items()}

    def read(self, data: bytes) -> Value:
        """The value in `data`, which may be in any encoding."""
        return self.find(lines_of(data, self.words)).value

    @property
    def words(self) -> list[str]:
        """What the file is expected to hold."""
        named = (self.pattern, self.column, self.key, *_listed(self.after), *_listed(self.before))
        return [word for word in named if isinstance(word, str)]

    def find(self, lines: Sequence[str]) -> Reading:
        """The value in `lines`, and where it was. Raises `Crash` if it is not there."""
        matches = self._matches(lines)
        if self.take in (None, "last", "first"):
            source = matches[0 if self.take == "first" else -1]
            return Reading(_number(source), source, matches)
        values = [_number(match) for match in matches]
        if self.take == "all":
            return Reading(values, matches[-1], matches)
        size = _EXTREMES[str(self.take)]
        place = max(range(len(values)), key=lambda place: size(values[place]))
        value = abs(values[place]) if self.take == "absmax" else values[place]
        return Reading(value, matches[place], matches)

    def _matches(self, lines: Sequence[str]) -> list[Match]:
        after, before = _listed(self.after), _listed(self.before)
        part = list(between(lines, after, before))
        if after and not part:
            raise Crash(f"no line comes after {' and '.join(map(_quoted, after))}")
        if self.key is not None:
            return by_key(part, self.key)
        if self.column is not None:
            matches = by_column(part, self.column, self.pattern)
        else:
            matches = list(by_pattern(part, str(self.pattern)))
        if not matches:
            lack = f"no line matches '{self.pattern}'" if self.pattern else "no row has numbers"
            bounds = [f" after {_quoted(text)}" for text in after[-1:]]
            bounds += [f" before {_quoted(text)}" for text in before[:1]]
            raise Crash(lack + " and".join(bounds))
        # Words above the first number are a header. A word among the numbers is a crash.
        start = next((place for place, match in enumerate(matches) if not _is_title(match)), -1)
        return matches[start:]


def _is_title(match: Match) -> bool:
    return not any(map(is_numeric, [match.text, *cells(match.line)]))


def _number(match: Match) -> float:
    value = solver_number(match.text)
    if not math.isfinite(value):
        what = f'"{quote(match.text[:60])}" is not a finite number' if match.text else "it is blank"
        raise Crash(f'{what}, in the line "{quote(match.line)}"')
    if match.found and is_cut(match.found):
        raise Crash(
            f'the pattern takes "{match.text}", only part of a number, from "{quote(match.line)}"'
        )
    return value


def _listed(headings: Any) -> Sequence[Any]:
    return (
        () if headings is None else headings if isinstance(headings, list | tuple) else [headings]
    )


def _quoted(pattern: str) -> str:
    return f"'{pattern}'"
