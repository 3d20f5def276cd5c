"""Numbers found by their key, in JSON."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from complement.errors import suggest
from complement.solver.crash import Crash
from complement.solver.outputs.lines import Line, Match

_OPENING = re.compile(r'^[ \t]*(?:\{\s*["}]|\[\s*[\[{"]|\[\s*$|\[[-\d][^]]*,)', re.MULTILINE)
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def by_key(lines: Iterable[Line], key: str) -> list[Match]:
    """The numbers at a path such as `totals.mass` or `modes[0].hertz`.

    A list gives all its members, and a name after a list is sought in each. The text may hold
    many documents, as in JSON Lines, with other lines among them.
    """
    numbered = list(lines)
    path = re.sub(r"\[(-?\d+)\]", r".\1", key).lstrip(".")
    matches, lack = [], "there is no JSON"
    for place, document in _documents("\n".join(line for _, line in numbered)):
        try:
            texts = list(_at(document, key if _has(document, key) else path))
        except LookupError as error:
            lack = f'the JSON has no "{key}"{error.args[0]}'
        else:
            number, lack = numbered[place][0], f'"{key}" is an empty list'
            matches += [Match(number, f"{key}: {text}", text) for text in texts]
    if not matches:
        raise Crash(lack)
    return matches


def _has(document: Any, key: str) -> bool:
    return isinstance(document, dict) and key in document


def _documents(text: str) -> Iterator[tuple[int, Any]]:
    """Each document, after the count of lines above it."""
    end, place, counted = 0, 0, 0
    while opening := _OPENING.search(text, end):
        start = opening.end() - len(opening[0].lstrip())
        place, counted = place + text.count("\n", counted, start), start
        try:
            document, end = _DECODER.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            raise Crash(f"the JSON is broken or cut short: {error}") from None
        yield place, document


def _at(value: Any, path: str) -> Iterator[str]:
    first, _, rest = path.partition(".")
    if isinstance(value, list) and re.fullmatch(r"-?\d{1,9}", first):
        if not -len(value) <= int(first) < len(value):
            raise LookupError(f"; the list has {len(value)} members, counted from 0")
        yield from _at(value[int(first)], rest)
    elif isinstance(value, list):
        for member in value:
            yield from _at(member, path)
    elif isinstance(value, dict):
        names = [name for name in value if name and f"{path}.".startswith(f"{name}.")]
        if not names:  # a name may itself hold a point
            raise LookupError((" that is a number" if not path else "") + suggest(first, value))
        name = max(names, key=len)
        yield from _at(value[name], path[len(name) + 1 :])
    elif path:
        raise LookupError("")
    else:
        yield value.strip() if isinstance(value, str) else json.dumps(value)
