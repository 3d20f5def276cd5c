"""Keeping an object level with a journal that other threads and processes also write."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from complement.errors import AnalysisError
from complement.study.signals import uninterrupted
from complement.study.storage.journal import Entry, Journal, JournalError


class Journalled:
    """Changes only by `_apply`, so an entry written and an entry read take the same path."""

    def __init__(self, directory: Path | None) -> None:
        self.journal = Journal(directory) if directory else None
        self._threads = threading.RLock()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Shut out other threads and processes, and take in what they have written."""
        with self._threads, self.journal.locked() if self.journal else nullcontext():
            self.catch_up()
            yield

    def catch_up(self) -> None:
        if self.journal is None:
            return
        try:
            for entry in self.journal.read():
                try:
                    self._apply(entry)
                except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
                    raise self.journal.damaged(f"it makes no sense here ({error})") from None
        except OSError as error:
            raise JournalError(f"cannot read {self.journal.path}: {error.strerror}") from None

    def write(self, kind: str, **fields: Any) -> None:
        """Add an entry, within a transaction. It is on the disk before it has any effect."""
        entry = {"kind": kind} | {key: value for key, value in fields.items() if value is not None}
        with uninterrupted():
            if self.journal:
                try:
                    self.journal.append(entry)
                except OSError as error:
                    why = f"cannot write to {self.journal.path}: {error.strerror}"
                    raise AnalysisError(why) from error
            self._apply(entry)

    def _apply(self, entry: Entry) -> None:
        raise NotImplementedError
