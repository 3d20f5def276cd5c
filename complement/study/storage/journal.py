"""The file that a study is kept in: JSON lines, only ever appended to.

Each line is one entry, with its number `n` and, last, a CRC-32 of what comes before. Long arrays
are written as little-endian bytes in base 64.
"""

import base64
import json
import logging
import math
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from complement.errors import AnalysisError, InputError
from complement.results.plain import plain
from complement.study.storage.folders import if_stale

FORMAT = 2
FILE = "journal.jsonl"
READABLE_ROWS = 256
"""Arrays of more rows or columns than this are written in binary."""
_QUIET_WAIT = 20.0
"""Seconds. Another process holds the lock while it takes a step, which is seldom longer."""

Entry = dict[str, Any]
_log = logging.getLogger("complement")


class JournalError(InputError):
    """The journal cannot be read."""


class Journal:
    """One process's place in the journal of `directory`. Only writing needs the lock."""

    def __init__(self, directory: Path) -> None:
        self.path = directory / FILE
        self._lock = FileLock(directory / "journal.lock")
        self._count = 0
        self._end = 0
        self._line_ended = True

    @contextmanager
    def locked(self) -> Iterator[None]:
        try:
            if self._count:
                self.path.stat()  # or the lock would make again a folder that has been moved
            try:
                self._lock.acquire(timeout=_QUIET_WAIT)
            except Timeout:
                _log.warning("Waiting for another process to finish. %s", if_stale(self._lock))
                self._lock.acquire()
        except OSError as error:
            raise AnalysisError(f"cannot write to {self.path}: {error.strerror}") from error
        try:
            yield
        finally:
            self._lock.release()

    def read(self) -> Iterator[Entry]:
        """The entries added since the last look. A torn last one is passed over."""
        if not self._count and not self.path.exists():
            return
        with self.path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            if size < self._end:
                raise JournalError(f"{self.path} was cut short or replaced while it was in use")
            file.seek(self._end)
            while line := file.readline(size - file.tell()):
                if line.strip():
                    if not self._count:
                        self._check_format(line)
                    if (entry := decode(line)) is None:
                        if file.read(size - file.tell()).strip(b"\0\r\n\t "):
                            raise self.damaged("its checksum is wrong")
                        return
                    if entry.get("n") != self._count + 1:
                        raise self.damaged("a line is missing, repeated or out of order")
                    yield entry
                    self._count += 1
                self._end, self._line_ended = file.tell(), line.endswith(b"\n")

    def append(self, entry: Entry) -> None:
        """Put one entry on the disk, or raise OSError. Hold the lock, and `read` first."""
        line = encode({"n": self._count + 1} | entry)
        if not self._line_ended:
            line = b"\n" + line
        if not self._count:
            self.path.touch()
            _sync_folder(self.path.parent)
        with self.path.open("r+b", buffering=0) as file:
            file.seek(self._end)
            if torn := file.read():
                self._set_aside(torn)
                file.truncate(file.seek(self._end))
            try:
                rest = memoryview(line)
                while rest:
                    rest = rest[file.write(rest) :]
                _sync(file.fileno())
            except OSError:
                with suppress(OSError):
                    file.truncate(self._end)
                raise
        self._count, self._end, self._line_ended = self._count + 1, self._end + len(line), True

    def damaged(self, why: str) -> JournalError:
        line = self._count + 1
        advice = f", or delete line {line} and all after it to go on from there" if line > 1 else ""
        return JournalError(
            f"{self.path} is damaged at line {line}: {why}. Restore it from a copy{advice}"
        )

    def _check_format(self, first_line: bytes) -> None:
        """Done on the raw line, since another format may have another checksum."""
        found = re.search(rb'"format": ?(\d{1,9})', first_line[:200])
        if found and int(found[1]) > FORMAT:
            raise JournalError(
                f"{self.path} is in format {int(found[1])}, from a newer Complement; this one "
                f"reads up to format {FORMAT}. Upgrade complement-basis to open it"
            )

    def _set_aside(self, torn: bytes) -> None:
        aside = self.path.with_name("journal.torn")
        with aside.open("ab") as file:
            file.write(torn + b"\n")
        _log.warning("The journal's last entry was torn, and is set aside in %s", aside)


def encode(entry: Entry) -> bytes:
    """One line of the journal."""
    packed = {key: _pack(value) for key, value in entry.items()}
    strict = plain(packed, not_finite=lambda number: {"$float": str(number)})
    body = json.dumps(strict, separators=(",", ":")).encode()[:-1]
    return body + _seal(body) + b"\n"


def decode(line: bytes) -> Entry | None:
    """The entry on a line, or None if the line is not whole."""
    line = line.strip().removeprefix(b"\xef\xbb\xbf")
    if not line.endswith(_seal(line[: -len(_seal(b""))])):
        return None
    try:
        entry = json.loads(line, object_hook=_unpack)
        del entry["crc"]
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None
    return entry


def _seal(body: bytes) -> bytes:
    return b',"crc":"%08x"}' % zlib.crc32(body)


def _pack(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    if max(value.shape) <= READABLE_ROWS or not value.size:
        return plain(value, not_finite=lambda number: None if math.isnan(number) else number)
    data = base64.b64encode(value.astype("<f8", copy=False).tobytes()).decode()
    return {"shape": value.shape, "$float64": data}


def _unpack(value: dict[str, Any]) -> Any:
    if "$float64" in value:
        if not (data := base64.b64decode(value["$float64"])):
            raise ValueError("an empty block could claim any number of rows")
        return np.frombuffer(data, "<f8").reshape(value["shape"])
    return float(value["$float"]) if "$float" in value else value


def _sync(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache (see its manual page, fsync(2))."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # Not every file system has it.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _sync_folder(folder: Path) -> None:
    """Make a new file's name outlast a power cut, where the system allows it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
