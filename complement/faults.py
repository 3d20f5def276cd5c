"""Gathering what is wrong with some input, so that the user hears all of it at once."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from complement.errors import InputError, suggest

_MOST_SHOWN = 30


class Faults:
    """A list of messages, each led by the key that it is about."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    @property
    def full(self) -> bool:
        """Whether there are more than anyone would read, so that the search may stop."""
        return len(self.messages) > _MOST_SHOWN

    def add(self, key: str, message: str) -> None:
        self.messages.append(f"{key}: {message}" if key else message)

    @contextmanager
    def at(self, key: str = "") -> Iterator[None]:
        """Keep an `InputError` raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            for message in getattr(error, "messages", [str(error)]):
                self.add(key, message)

    def known(self, key: str, table: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
        """The entries of `table` under `keys`. Any other is a fault."""
        for name in table:
            if name not in keys and not self.full:
                self.add(key, f'unknown key "{name}"{suggest(name, keys)}')
        return {name: value for name, value in table.items() if name in keys}

    def check(self, source: str = "") -> None:
        """Raise one `InputError` with every message, if there is any."""
        messages = list(dict.fromkeys(self.messages))
        if not messages:
            return
        if len(messages) == 1:
            error = InputError(f"{source}: {messages[0]}" if source else messages[0])
        else:
            lines = messages[:_MOST_SHOWN] + ["and more"] * (len(messages) > _MOST_SHOWN)
            error = InputError("\n  ".join([f"{source or 'the problem'} has errors:", *lines]))
        error.messages = messages  # type: ignore[attr-defined]
        raise error
