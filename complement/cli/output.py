"""Standard output holds a command's answer and nothing else, whatever a user's model prints."""

import io
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, TextIO


@contextmanager
def reserved_output() -> Iterator[TextIO]:
    """Give the real standard output, and send all else that is printed to standard error."""
    answer = sys.stdout
    if answer is sys.__stdout__ and answer is not None:
        # Never undone: compiled code keeps what it prints in a buffer until the process ends.
        answer.flush()
        answer = os.fdopen(os.dup(1), "w", encoding=answer.encoding, errors=answer.errors)
        os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield answer
    finally:
        answer.flush()


def as_table_stream(stream: TextIO) -> TextIO:
    """A table is UTF-8, whatever the console's code page, so that every name survives."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    return stream


def write_json(stream: TextIO, data: Any) -> None:
    print(json.dumps(data, allow_nan=False, indent=2), file=stream, flush=True)


def write_answer(stream: TextIO, answer: Any, as_json: bool) -> None:
    """A result, a comparison or a tuning, in words or as JSON."""
    if as_json:
        write_json(stream, answer.to_dict())
    else:
        print(answer, file=stream, flush=True)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show(
    title: str, rows: Iterable[Sequence[str]], *, right: Sequence[int] = (), fitted: bool = True
) -> None:
    """Print a titled block, if it has any rows. The columns in `right` are set flush right.

    Unless `fitted` to the terminal, each row stays on one line.
    """
    from complement.reading import aligned, terminal_width

    if lines := aligned(rows, right, terminal_width() - 2 if fitted else None):
        paragraph(title)
        print(*(f"  {line}".rstrip() for line in lines), "", sep="\n")


def paragraph(text: str) -> None:
    """Print `text` within the terminal's width."""
    from complement.reading import printable, terminal_width, wrapped

    print(*wrapped(printable(text), terminal_width()), sep="\n", flush=True)


def complain(kind: str, message: str) -> None:
    """Give a warning or an error, after all that was printed before it."""
    from complement.reading import printable, terminal_width, wrapped

    sys.stdout.flush()
    text = f"{kind}: {printable(message)}"
    # A log is searched by the line, and an error may hold a command to be copied.
    is_read = kind == "Warning" and (sys.stderr.isatty() or "COLUMNS" in os.environ)
    say("\n".join(wrapped(text, terminal_width())) if is_read else text)


def quoted(path: Path | str) -> str:
    """A path as it would be typed in this system's shell."""
    import shlex
    import subprocess

    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))
