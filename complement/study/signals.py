"""Ctrl-C and SIGTERM: both end a run cleanly, and neither cuts a write short."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM until the block is done."""
    held: list[int] = []
    try:
        with _handled([signal.SIGINT, signal.SIGTERM], lambda number, frame: held.append(number)):
            yield
    finally:
        if held:
            signal.raise_signal(held[0])


@contextmanager
def terminating_cleanly() -> Iterator[None]:
    """Turn SIGTERM into SystemExit, unless the program has a handler of its own."""
    unhandled = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    with _handled([signal.SIGTERM] if unhandled else [], _terminate):
        try:
            yield
        except _Terminated:
            raise SystemExit(128 + signal.SIGTERM) from None


class _Terminated(KeyboardInterrupt):
    """SIGTERM. It travels as Ctrl-C does, so that it is never taken for a simulator's crash."""


def _terminate(number: int, frame: Any) -> None:
    raise _Terminated


@contextmanager
def _handled(numbers: Sequence[int], handler: Callable[[int, Any], None]) -> Iterator[None]:
    # Only the main thread gets signals, and a handler set outside Python cannot be put back.
    main = threading.current_thread() is threading.main_thread()
    before = {n: old for n in numbers if main and (old := signal.getsignal(n)) is not None}
    try:
        for number in before:
            signal.signal(number, handler)
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)
