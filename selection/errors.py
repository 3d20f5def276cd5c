"""The error for a pool, policy or score that is wrongly given."""

from collections.abc import Iterable
from difflib import get_close_matches


class SettingError(ValueError):
    """A pool, policy or score is wrong. The message names the cause."""


def unknown(kind: str, name: object, known: Iterable[str]) -> SettingError:
    """The error for a name that is not among those `known`."""
    names = list(known)
    nearest = get_close_matches(str(name).lower(), names, n=1)
    hint = f'did you mean "{nearest[0]}"?' if nearest else f"known: {', '.join(names) or 'none'}"
    return SettingError(f'unknown {kind} "{name}"; {hint}')
