"""One run of a program, which leaves no process behind, and what it said if it went wrong."""

import math
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path

from complement.solver import watchdog
from complement.solver.complaints import complaints_in
from complement.solver.crash import Crash
from complement.solver.outputs.lines import quote
from complement.solver.written import STDERR, STDOUT, Written

_TAIL_BYTES = 2**16
_OWN_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
"""Windows ignores `start_new_session`. There this keeps Ctrl-C from solver and watchdog."""

is_wanted: ContextVar[Callable[[], bool]] = ContextVar("is_wanted", default=lambda: True)
"""Asked while a solver runs. On a cluster, it tells whether the study is still there."""


def execute(words: Sequence[str], folder: Path, timeout: float | None) -> None:
    """Run `words` in `folder`, with its logs there. Raises `Crash` unless it exits with 0."""
    with (
        (folder / STDOUT).open("wb") as stdout,
        (folder / STDERR).open("wb") as stderr,
        subprocess.Popen(
            [sys.executable, "-P", watchdog.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=_OWN_GROUP,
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
                creationflags=_OWN_GROUP,
            )
        except OSError as error:
            raise Crash(f"{words[0]} could not be started: {error.strerror}") from error
        try:
            assert watcher.stdin
            watcher.stdin.write(b"%d" % process.pid)
            watcher.stdin.flush()
            status = _wait(process, timeout or math.inf)
        finally:
            watchdog.end_tree(process.pid)
            process.wait()
            watcher.kill()
    if status < 0:
        raise Crash(f"the solver was ended by signal {-status} ({signal.strsignal(-status)})")
    if status:
        raise Crash(f"the solver exited with status {status}")


def _wait(process: subprocess.Popen[bytes], timeout: float) -> int:
    end = time.monotonic() + timeout
    while (left := end - time.monotonic()) > 0:
        with suppress(subprocess.TimeoutExpired):
            return process.wait(min(left, 0.5))
        if not is_wanted.get()():
            raise Crash("the solver was stopped, as its study had gone")
    raise Crash(f"timeout: the solver was stopped after {timeout:g} s")


def last_words(folder: Path) -> str:
    """The lines of the logs that are likeliest to say what went wrong."""
    errors, output = (Written(folder).tail(log, _TAIL_BYTES) for log in (STDERR, STDOUT))
    place = next((output.index(line) for _, line in complaints_in(output)), len(output))
    return "\n".join(map(quote, errors[-5:] + output[place:][:4] or output[-3:]))
