"""A solver's text as numbered lines, the parts of it between headings, and its numbers."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from complement.errors import InputError
from complement.reading import decode, plain_lines, printable

_NUMBER = re.compile(
    r"""(?P<digits> [+-]? (?: \d++ \.? \d*+ | \.\d++ ) )
    (?: [edq] (?P<power> [+\- ]? \d{1,4} )
      | (?P<bare> [+-] \d{1,3} )            # Fortran's 1.5-100 and Nastran's 1.5-3
    )? [,;]?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_NUMERIC = re.compile(r"[+-]?(?:\.?\d|\*{3,}$|nan[qs]?\b|inf(?:inity)?\b|#)", re.IGNORECASE)
_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")
_LONGEST_QUOTE = 160

Line = tuple[int, str]
"""Its number, from 1, and its text."""


class Match(NamedTuple):
    """The `text` that should be a number, and its line. `found` is a pattern's match."""

    number: int
    line: str
    text: str
    found: re.Match[str] | None = None


def lines_of(data: bytes, expected: Sequence[str] = ()) -> list[str]:
    """The lines of `data`, in any encoding. The `expected` patterns tell which code page."""
    words = re.findall(r"[^\x00-\x7f]+", " ".join(expected))
    decoded = decode(data, words)
    text = decoded.text
    if decoded.guessed and not all(word in text for word in words):  # UTF-8 with a stray byte
        text = data.decode("utf-8", "replace")
    return _COLOUR.sub("", plain_lines(text)).replace("\u2212", "-").split("\n")


def between(lines: Iterable[str], after: Sequence[str], before: Sequence[str]) -> Iterator[Line]:
    """The lines that follow all the headings `after`, in turn, until one of `before`.

    Such a part may open many times, as a listing repeats its headings on every page, and in
    the echo of its input.
    """
    openers, closers = ([_heading(text) for text in texts] for texts in (after, before))
    passed = 0
    for number, line in enumerate(lines, start=1):
        if passed < len(openers) and openers[passed].search(line):
            passed += 1
        elif closers and any(closer.search(line) for closer in closers):
            if not openers:
                return
            passed = int(bool(openers[0].search(line)))
        elif passed == len(openers):
            yield number, line


def _heading(pattern: str) -> re.Pattern[str]:
    """SUBCASE 1 is not SUBCASE 12."""
    return re.compile(pattern + r"(?!\d)" * bool(re.search(r"(?<![\d.\\+-])\d+$|s\+\d+$", pattern)))


def solver_number(text: str) -> float:
    """A number as C or Fortran prints it, or NaN."""
    match = _NUMBER.fullmatch(text)
    if not match or (match["bare"] and "." not in match["digits"]):
        return math.nan
    return float(f"{match['digits']}e{int(match['power'] or match['bare'] or 0)}")


def is_numeric(text: str) -> bool:
    """Whether a solver meant `text` as a number, even if it is NaN, stars or garbled."""
    return bool(_NUMERIC.match(text)) and (text[0] != "#" or text.startswith("###"))


def quote(line: str) -> str:
    """A line, short and plain enough for a message."""
    text = line.strip().replace("\t", " ")
    if len(text) > _LONGEST_QUOTE:
        text = " ".join(text[: 20 * _LONGEST_QUOTE].split())
    return printable(text[:_LONGEST_QUOTE]) + "..." * (len(text) > _LONGEST_QUOTE)


def checked_pattern(key: str, pattern: Any) -> re.Pattern[str]:
    """The regular expression that a user gave for `key`, if it can match within a line."""
    if not isinstance(pattern, str):
        raise InputError(f"{key} must be text, got {pattern!r}")
    try:
        compiled = re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        hint = r"; for a sign such as * or ( itself, write \* or \(" * bool(
            re.search("repeat|parenthesis|unterminated", str(error))
        )
        raise InputError(f"{key} is not a regular expression: {error}{hint}") from None
    if re.search(r"[\n\x08]|(?<![\\^])(?<!\\r)\\n(?![^\[]*\])", pattern):
        raise InputError(
            f"{key} is tried on one line at a time, so it cannot hold a line break or a backspace; "
            "in a problem file, write it in single quotes. To pick a table by its heading, give "
            "after and before"
        )
    return compiled


def checked_file(file: Any) -> str:
    """The path that a user gave for a file which the solver writes."""
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"file must be text, got {file!r}")
    path = PureWindowsPath(str(file))
    if path.anchor or ".." in path.parts or not path.name or "\0" in str(path):
        raise InputError(f'file must lie within the folder of the call, got "{file}"')
    return path.as_posix()
