"""The process that talks to MLflow. It reads updates on its input, and answers with receipts.

Each store has a thread, so one that hangs holds up no other. When the input ends, the process
writes what is left and stops; if it ends without a goodbye, the open runs were killed.
"""

import gc
import os
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, BinaryIO

from tracking.location import experiment_name
from tracking.records import Identity, Receipt, Update

if TYPE_CHECKING:
    from tracking.writer import Writer

PERIOD = 2.0
"""Seconds between writes while nobody is waiting, so that quick iterations share a batch."""
RETRY = 30.0
"""Seconds before a store that failed is tried again, while nobody is waiting."""
LINGER = 120.0
"""Seconds that the writer process may outlive its caller, for the sake of a slow store."""

Message = tuple[str, int, Identity, Update]


@dataclass
class _Open:
    """A run with updates that are written, waiting, or both."""

    identity: Identity
    update: Update
    number: int
    written: int = 0
    writer: "Writer | None" = None
    diverted: tuple[str, str] | None = None


class _StoreThread(threading.Thread):
    """Writes the runs of one store."""

    def __init__(self, answer: Callable[..., None], loaded: threading.Event) -> None:
        super().__init__(daemon=True)
        self.inbox: queue.SimpleQueue[Message | str] = queue.SimpleQueue()
        self._answer, self._loaded = answer, loaded
        self._runs: dict[str, _Open] = {}
        self._farewell: str | None = None

    def run(self) -> None:
        self._loaded.wait()
        pause = 0.0
        while not self._farewell:
            self._gather(pause)
            waiting = [(h, run) for h, run in self._runs.items() if run.written < run.number]
            failures = sum(not self._write(handle, run) for handle, run in waiting)
            pause = RETRY if failures else PERIOD

    def _gather(self, seconds: float) -> None:
        """Take in messages for some seconds, or until one of them cannot wait."""
        deadline = time.monotonic() + seconds
        with suppress(queue.Empty):
            while True:
                message = self.inbox.get(timeout=max(deadline - time.monotonic(), 0))
                if isinstance(message, str):
                    return self._part(message)
                handle, number, identity, update = message
                run = self._runs.setdefault(handle, _Open(identity, Update(0), number))
                run.update.absorb(update)
                run.number = number
                deadline = 0 if update.urgent else deadline

    def _part(self, farewell: str) -> None:
        self._farewell = farewell
        for run in self._runs.values():
            if farewell == "killed" and run.update.status == "RUNNING" and not run.update.paused:
                run.update.status, run.written = "KILLED", 0

    def _write(self, handle: str, run: _Open) -> bool:
        error = None
        try:
            run.writer = run.writer or self._connect(run)
            run.writer.write(run.update, yielding=self._farewell is not None)
            run.written = run.number
        except Exception as trouble:
            error = _in_short(trouble)
        run_id = run.writer.run_id if run.writer else None
        self._answer(handle, Receipt(run.number, run_id, error, run.diverted))
        return error is None

    def _connect(self, run: _Open) -> "Writer":
        from tracking.schema import usable
        from tracking.store import connect
        from tracking.writer import Writer

        uri, why = usable(run.identity.uri, run.identity.folder)
        run.diverted = (uri, why) if why else None
        experiment = experiment_name(uri, run.identity.experiment)
        identity = replace(run.identity, uri=uri, experiment=experiment)
        return Writer(connect(uri, self._preparing), identity)

    @contextmanager
    def _preparing(self) -> Iterator[None]:
        self._answer("preparing", 1)
        try:
            yield
        finally:
            self._answer("preparing", -1)


def main() -> None:
    # Whatever a library prints must not land among the receipts.
    answers, answering = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)

    def answer(*message: Any) -> None:
        with answering, suppress(OSError):
            answers.write(pickle.dumps(message))
            answers.flush()

    loaded = threading.Event()
    threads: dict[str, _StoreThread] = {}

    def sort(messages: BinaryIO) -> None:
        farewell = "killed"
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while message := pickle.load(messages):
                if (uri := message[2].uri) not in threads:
                    threads[uri] = _StoreThread(answer, loaded)
                    threads[uri].start()
                threads[uri].inbox.put(message)
            farewell = "goodbye"
        for thread in threads.values():
            thread.inbox.put(farewell)

    # The input is read from the first moment, so that the caller never waits on a full pipe.
    sorter = threading.Thread(target=sort, args=[sys.stdin.buffer], daemon=True)
    sorter.start()
    try:
        answer("loaded", _load_mlflow())
    except Exception as error:
        answer("broken", f"MLflow could not be loaded ({_in_short(error)})")
        os._exit(1)
    loaded.set()
    sorter.join()
    deadline = time.monotonic() + LINGER
    for thread in threads.values():
        thread.join(max(deadline - time.monotonic(), 0))
    os._exit(0)


def _load_mlflow() -> float:
    """Import MLflow, and return the seconds it took."""
    began = time.monotonic()
    # A client works without these, as mlflow-skinny shows, and they are slow to import.
    sys.modules.update(dict.fromkeys(["pandas", "numpy", "scipy", "pyarrow"]))  # type: ignore[arg-type]
    gc.disable()
    import mlflow.store.tracking.sqlalchemy_store  # noqa: F401

    gc.freeze()
    gc.enable()
    return time.monotonic() - began


def _in_short(error: BaseException) -> str:
    """The first line of the error at the root of a chain, which is the one that names the cause."""
    if isinstance(error, ExceptionGroup):
        return f"{error.message} ({_in_short(error.exceptions[0])})"
    # A KeyError is how a look-up fails, and says nothing but the key.
    while (cause := error.__cause__ or error.__context__) and not isinstance(cause, KeyError):
        error = cause
    return (str(error).strip() or type(error).__name__).splitlines()[0][:300].rstrip(".")
