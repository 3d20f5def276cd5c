"""Finding the wanted columns in a table's header."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from complement.errors import InputError, listed, suggest
from complement.reading.text import name_key, printable

MAX_PREAMBLE = 100
"""The header must be among this many rows that are not empty."""

_UNIT = re.compile(r"\s?(?:\[[^\[\]]*\]|[\[(][^\[\]()]*[\])])$")


def clean(cell: str) -> str:
    """A cell without padding, visible or not."""
    cell = cell.strip("\0").strip()
    return cell if cell.isascii() else re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", cell).strip()


def _exact(cell: str) -> str:
    return name_key(cell.lstrip("'#").strip("' "))


def _caseless(cell: str) -> str:
    return _exact(cell).casefold()


_MATCHES: list[Callable[[str], str]] = [
    name_key,
    _exact,
    lambda cell: _exact(_UNIT.sub("", cell)),
    _caseless,
    lambda cell: _caseless(_UNIT.sub("", cell)),
]


def spellings(cell: str) -> list[str]:
    """A heading as it is, in lower case, and both without a unit."""
    return [_exact(cell), _caseless(cell), _MATCHES[2](cell), _MATCHES[4](cell)]


@lru_cache(maxsize=1)
def _owners(wanted: tuple[str, ...]) -> list[dict[str, list[str]]]:
    """For each way to match, the wanted names that share each spelling."""
    owners: list[dict[str, list[str]]] = [{} for _ in _MATCHES]
    for key, spellings in zip(_MATCHES, owners, strict=True):
        for name in wanted:
            spellings.setdefault(key(name), []).append(name)
    return owners


def candidates(header: Sequence[str], wanted: Sequence[str]) -> dict[str, list[int]]:
    """The columns that could be each wanted one, by the strictest match that finds any.

    Letter case, and a unit in brackets, are ignored unless they alone tell two names apart.
    """
    found: dict[str, list[int]] = {}
    free = {place: cell for place, cell in enumerate(header) if 0 < len(cell) < 300}
    for key, owners in zip(_MATCHES, _owners(tuple(wanted)), strict=True):
        taken = set(found)
        for place, cell in list(free.items()):
            names = owners.get(key(cell), [])
            if len(names) == 1 and names[0] not in taken:
                found.setdefault(names[0], []).append(place)
                del free[place]
    return found


def missing(header: Iterable[str], wanted: Sequence[str], found: Iterable[str]) -> InputError:
    """The error for a header that lacks some of the `wanted` columns."""
    found = set(found)
    lacking = [name for name in wanted if name not in found]
    others = [printable(cell[:40]) for cell in header if cell and cell not in found][:200]
    names = listed(f'"{name}"' for name in lacking)
    hint = suggest(lacking[0], others).replace("known:", "its other columns are")
    if hint.endswith("?"):
        hint = hint.replace("did you mean", "should it be the one now called")
    return InputError(f"there is no column {names}{hint}")
