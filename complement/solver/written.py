"""The files that one run of a solver wrote."""

from collections.abc import Sequence
from pathlib import Path

from complement.errors import InputError
from complement.reading import read_bytes
from complement.solver.crash import Crash
from complement.solver.deck import MAX_BYTES
from complement.solver.outputs.lines import lines_of

STDOUT, STDERR = LOGS = "stdout.log", "stderr.log"


class Written:
    """The text in a call's `folder`. A file is read once, however many outputs are in it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lines: dict[tuple[str, ...], list[str]] = {}

    def has(self, file: str) -> bool:
        return (self.folder / file).is_file()

    def lines(self, file: str, expected: Sequence[str] = ()) -> list[str]:
        """All its lines. The `expected` words tell which code page it is in."""
        key = (file, *(word for word in expected if not word.isascii()))
        if key not in self._lines:
            try:
                self._lines[key] = lines_of(read_bytes(self.folder / file, MAX_BYTES), expected)
            except InputError as error:
                raise Crash(str(error)) from None
        return self._lines[key]

    def tail(self, file: str, size: int) -> list[str]:
        """The whole lines in its last `size` bytes that are not blank; none if it is not text."""
        try:
            with (self.folder / file).open("rb") as stream:
                skipped = max(stream.seek(0, 2) - size, 0)
                stream.seek(skipped - skipped % 4)  # a letter may take four bytes
                lines = lines_of(stream.read(size + 4))
        except OSError:
            return []
        if file not in LOGS and any("\0" in line for line in lines):
            return []
        return [line for line in lines[bool(skipped) :] if line.strip()]


def label(file: str) -> str:
    """A file's name in a message."""
    return {STDOUT: "standard output", STDERR: "standard error"}.get(file, file)
