"""Reading one number from what a solver wrote. What cannot be read is a crash, never a guess."""

import math
import re
from dataclasses import dataclass
from pathlib import PureWindowsPath

from complement.errors import InputError
from complement.reading import decode, plain_lines
from complement.solver.crash import Crash

_NUMBER = re.compile(
    r"""(?P<digits> [+-]? (?: \d++ \.? \d*+ | \.\d++ ) )
    (?: [edq] (?P<power> [+\- ]? \d{1,4} )
      | (?P<bare> [+-] \d{1,3} )            # Fortran's 1.5-100 and Nastran's 1.5-3
    )? [,;]?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")


@dataclass(frozen=True)
class Output:
    r"""A number that a solver writes.

    Parameters
    ----------
    pattern : A regular expression with one group, which holds the number. It is tried on each
        line, and the last line that matches counts.
    file : Where the solver writes it, within the call's folder. By default, standard output.

    Examples
    --------
    >>> Output(r"tip deflection =\s*(\S+)", file="beam.out")
    """

    pattern: str
    file: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.pattern, str):
            raise InputError(f"pattern must be text, got {self.pattern!r}")
        try:
            groups = re.compile(self.pattern).groups
        except (re.error, RecursionError, OverflowError) as error:
            raise InputError(f"pattern is not a regular expression: {error}") from None
        if groups != 1:
            raise InputError(
                rf"pattern needs one group, such as (\S+), round the number; it has {groups}"
                + "; write the others as (?:...)" * (groups > 1)
            )
        if re.search(r"[\n\x08]|(?<![\\^])(?<!\\r)\\n(?![^\[]*\])", self.pattern):
            raise InputError(
                "pattern is tried on one line at a time, so it cannot hold a line break or a "
                "backspace; in a problem file, write it in single quotes"
            )
        if self.file is not None:
            path = PureWindowsPath(str(self.file))
            if path.anchor or ".." in path.parts or not path.name or "\0" in str(path):
                raise InputError(f'file must lie within the folder of the call, got "{self.file}"')
            object.__setattr__(self, "file", path.as_posix())

    def read(self, data: bytes) -> float:
        """The number in `data`, which may be in any encoding."""
        decoded = decode(data, re.findall(r"[^\x00-\x7f]+", self.pattern))
        match = self._last_match(decoded.text)
        if match is None and decoded.guessed:  # UTF-8 with a stray byte
            match = self._last_match(data.decode("utf-8", "replace"))
        if match is None:
            raise Crash(f"no line matches '{self.pattern}'")
        text, line = (match[1] or "").strip(), match.string.strip()[:200]
        value = solver_number(text)
        if not math.isfinite(value):
            raise Crash(f'"{text[:60]}" is not a finite number, in the line "{line}"')
        if _is_cut(match):
            raise Crash(f'the pattern takes "{text}", only part of a number, from "{line}"')
        return value

    def _last_match(self, text: str) -> re.Match[str] | None:
        lines = _COLOUR.sub("", plain_lines(text)).replace("\u2212", "-").split("\n")
        return next(filter(None, map(re.compile(self.pattern).search, reversed(lines))), None)


def solver_number(text: str) -> float:
    """A number as C or Fortran prints it, or NaN."""
    match = _NUMBER.fullmatch(text)
    if not match or (match["bare"] and "." not in match["digits"]):
        return math.nan
    return float(f"{match['digits']}e{int(match['power'] or match['bare'] or 0)}")


def _is_cut(match: re.Match[str]) -> bool:
    """Whether the group left out a sign, digits or an exponent, and not on purpose."""
    pattern, number = match.re.pattern, match[1]
    before, after = match.string[: match.start(1)], match.string[match.end(1) :]
    if number[-1].isspace() or number[-1] in ",;":
        after = ""
    if re.match(r"[eEdDqQ][+-]?\d", after):
        return True
    if re.search(r"(?:\.|\])\{\d+\}", pattern):  # fixed columns, in which numbers may touch
        return False
    more = r"\d|[+-]\d{3}(?![\d.])" + r"|[.,]\d" * ("." not in number)
    if match.end() == match.end(1) and re.match(more, after):
        return True
    if not (number[0].isdigit() or number[0] == "."):
        return bool(re.search(r"\d[eEdD]$", before)) and number[0] in "+-"
    drops_sign = re.search(r"-\]?\??\((?!\?)", pattern)
    return bool(re.search(r"[\d.]$|\d[eEdD]\+?$" + "|-$" * (not drops_sign), before))
