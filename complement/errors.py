"""The two kinds of error: the input is wrong, or the analysis could not go on."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """A problem, file or option is wrong. The message names the cause."""


class AnalysisError(RuntimeError):
    """The analysis could not go on. `result` holds what was known by then, if anything."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def suggest(name: str, known: Iterable[str]) -> str:
    """End a message about an unknown `name` with the nearest known one, or else with them all."""
    spellings = {option.lower(): option for option in known}
    if nearest := get_close_matches(name.lower(), spellings, n=1):
        return f'; did you mean "{spellings[nearest[0]]}"?'
    names = list(spellings.values())
    more = ", ..." if len(names) > 20 else ""
    return f"; known: {', '.join(names[:20])}{more}" if names else ""
