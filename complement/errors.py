"""The two kinds of error: the input is wrong, or the analysis could not go on."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

_MOST_LISTED = 30
_WORD = re.compile(r"[^\W\d_]+|\d+")


class InputError(ValueError):
    """A problem, file or option is wrong. The message names the cause."""


class AnalysisError(RuntimeError):
    """The analysis could not go on. `result` holds what was known by then, if anything."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def suggest(name: str, known: Iterable[str]) -> str:
    """End a message about an unknown `name` with the one that was mistyped, or with them all."""
    names = list(dict.fromkeys(known))
    if meant := mistyped(name, names):
        return f'; did you mean "{meant}"?'
    if len(names) > _MOST_LISTED:
        names = list(dict.fromkeys(get_close_matches(name, names, _MOST_LISTED, 0.5) + names))
    return f"; known: {listed(names, _MOST_LISTED)}" if names else ""


def listed(items: Iterable[object], most: int = 10) -> str:
    """The first of some items, with commas between, and dots in place of any others."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + ", ..." * (len(texts) > most)


def mistyped(name: str, known: Iterable[str]) -> str | None:
    """The one known name that differs from `name` by a slip of the fingers, if there is just one.

    A name that is merely alike often means something else: `median` is not `mean`, nor `arcsinh`
    `arcsin`, nor `load2` `load1`, nor `sigma_y` `sigma_x`. Following such a hint changes the model.
    """
    typed, same, slips = _WORD.findall(name.casefold()), [], []
    for option in known:
        words = _WORD.findall(option.casefold())
        if "".join(words) == "".join(typed):  # but for letter case, hyphens and the like
            same.append(option)
        elif len(words) == len(typed):
            unlike = [pair for pair in zip(typed, words, strict=True) if pair[0] != pair[1]]
            slips += [option] * (len(unlike) == 1 and _is_slip(*unlike[0]))
    found = [name] if name in same else same or slips
    return found[0] if len(found) == 1 and typed else None


def _is_slip(typed: str, meant: str) -> bool:
    """Numbers, short words, and a word's first and last letters are where meanings differ."""
    at = next((i for i, letter in enumerate(typed) if letter != meant[i : i + 1]), len(typed))
    got, wanted = typed[at:], meant[at:]
    if not (typed + meant).isalpha():
        return False
    if got[1:] == wanted and got[:1] == typed[at - 1 : at]:  # a letter doubled
        return True
    if len(meant) < 3:
        return False
    if got == wanted[1::-1] + wanted[2:]:  # two letters swapped
        return True
    if not got:  # cut short
        return at >= 4 or (at == 3 and len(wanted) == 1)
    if not wanted:  # a plural
        return got == "s"
    wrong_letter = len(meant) >= 4 and len(got) > 1 and got[1:] == wanted[1:]
    return at > 0 and (wrong_letter or got == wanted[1:] or got[1:] == wanted)
