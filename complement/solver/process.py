"""One run of a program, which leaves no process behind, and what it said if it went wrong."""

import re
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from complement.reading import decode, plain_lines, printable
from complement.solver import guard
from complement.solver.crash import Crash

STDOUT, STDERR = "stdout.log", "stderr.log"
_TAIL_BYTES = 2**16
_COMPLAINT = re.compile(r"error|fatal|fail|diverg|singular|abort", re.IGNORECASE)


def execute(words: Sequence[str], folder: Path, timeout: float | None) -> None:
    """Run `words` in `folder`, with its logs there. Raises `Crash` unless it exits with 0."""
    with (
        (folder / STDOUT).open("wb") as stdout,
        (folder / STDERR).open("wb") as stderr,
        subprocess.Popen(
            [sys.executable, "-P", guard.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as watcher,
    ):
        try:
            process = subprocess.Popen(
                words,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        except OSError as error:
            raise Crash(f"{words[0]} could not be started: {error.strerror}") from error
        try:
            assert watcher.stdin
            watcher.stdin.write(b"%d" % process.pid)
            watcher.stdin.flush()
            status = process.wait(timeout)
        except subprocess.TimeoutExpired:
            raise Crash(f"timeout: the solver was stopped after {timeout:g} s") from None
        finally:
            guard.end_tree(process.pid)
            process.wait()
            watcher.kill()
    if status < 0:
        raise Crash(f"the solver was ended by signal {-status} ({signal.strsignal(-status)})")
    if status:
        raise Crash(f"the solver exited with status {status}")


def last_words(folder: Path) -> str:
    """The lines of the logs that are likeliest to say what went wrong."""
    errors, output = _tail(folder / STDERR), _tail(folder / STDOUT)
    complaints = [place for place, line in enumerate(output) if _COMPLAINT.search(line)]
    said = output[complaints[-1] :][:4] if complaints else []
    return printable("\n".join(errors[-5:] + said or output[-3:]))


def _tail(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            skipped = max(path.stat().st_size - _TAIL_BYTES, 0)
            file.seek(skipped - skipped % 4)  # a letter may take four bytes
            lines = plain_lines(decode(file.read(_TAIL_BYTES + 4)).text).split("\n")
    except OSError:
        return []
    return [line.strip()[:200] for line in lines if line.strip()]
