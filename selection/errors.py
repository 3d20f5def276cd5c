"""The error for a pool, policy or score that is wrongly given."""

from collections.abc import Iterable
from difflib import get_close_matches


class SettingError(ValueError):
    """A pool, policy or score is wrong. The message names the cause."""


def unknown(kind: str, name: object, known: Iterable[str]) -> SettingError:
    """The error for a name that is not among those `known`."""
    names, typed = list(known), str(name).lower()
    # Only a typing slip earns a hint: "pc-kriging" is not "kriging", nor "rmse" "mse".
    alike = [n for n in names if n[:1] == typed[:1] and abs(len(n) - len(typed)) <= 2]
    nearest = get_close_matches(typed, alike, n=1, cutoff=0.8)
    hint = f'did you mean "{nearest[0]}"?' if nearest else f"known: {', '.join(names) or 'none'}"
    return SettingError(f'unknown {kind} "{name}"; {hint}')
