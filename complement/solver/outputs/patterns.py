"""Numbers found by a regular expression."""

import re
from collections.abc import Iterable, Iterator

from complement.solver.outputs.lines import Line, Match


def by_pattern(lines: Iterable[Line], pattern: str) -> Iterator[Match]:
    """The group of `pattern`, in each line that it matches."""
    search = re.compile(pattern).search
    for number, line in lines:
        if found := search(line):
            yield Match(number, line, (found[1] or "").strip(), found)


def is_cut(match: re.Match[str]) -> bool:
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
