"""The caller's end of the pipe to the writer process, which serves all of a program's runs."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from tracking.location import QUIET
from tracking.records import Identity, Receipt, Update

PATIENCE = 4.0
"""Seconds that a store is waited for, on a machine that is not slow itself."""
START_LIMIT = 300.0
"""Seconds that loading MLflow and making a new store may take, on the slowest machine."""

_METRICS_IN_PATIENCE = 10_000
_START = "import sys; sys.path.append(sys.argv[1]); from tracking.process import main; main()"
_NOTHING_YET = Receipt(0, None, None)
_SETTINGS = {
    # With no pool, a store that is deleted and made anew is never written through a stale handle.
    "MLFLOW_SQLALCHEMYSTORE_POOLCLASS": "NullPool",
    # MLflow's own retries take minutes to say that a server is down. The writer retries later.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_JITTER": "0",
}


class Link:
    """Starts a writer process, hands it updates without waiting, and collects its receipts."""

    _shared: ClassVar["Link | None"] = None
    _starting = threading.Lock()

    @classmethod
    def shared(cls) -> "Link":
        """This process's link, or a new one if it has died or MLflow's settings have changed."""
        with cls._starting:
            link = cls._shared
            if link is None or link._lost or link._context != _context():
                link = cls._shared = cls()
            return link

    def __init__(self) -> None:
        self._context = _context()
        self._sending = threading.Lock()
        self._news = threading.Condition()
        self._count = 0
        self._sent: dict[str, tuple[int, str]] = {}
        self._receipts: dict[str, Receipt] = {}
        self._backlog: Counter[str] = Counter()
        self._stalled: dict[str, tuple[str, int]] = {}
        self._patience = PATIENCE
        self._preparing = 1
        self._lost: str | None = None
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[1])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=_SETTINGS | dict(os.environ) | QUIET,
                # Ctrl-C must not reach the writer process, which has yet to record it.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            self._lost = f"its process could not start ({error})"
            return
        threading.Thread(target=self._listen, name="mlflow receipts", daemon=True).start()
        atexit.register(self._close)

    def send(self, handle: str, identity: Identity, update: Update) -> None:
        with self._sending:
            self._count += 1
            self._sent[handle] = self._count, identity.uri
            self._backlog[identity.uri] += sum(len(metrics) for _, metrics in update.steps)
            self._write((handle, self._count, identity, update))

    def receipt(self, handle: str) -> Receipt:
        return self._receipts.get(handle, _NOTHING_YET)

    def wait(self, handle: str, at_least: float = 0) -> str | None:
        """Wait until all that was sent for a run is written. Returns what went wrong, if anything.

        The clock runs only while the writer waits for the store, not while it does work of its
        own. A store that has used up our patience is not waited for again until it has caught up.
        """
        number, uri = self._sent[handle]
        waited, limit = 0.0, time.monotonic() + START_LIMIT
        load = 1 + self._backlog[uri] / _METRICS_IN_PATIENCE
        with self._news:
            while self.receipt(handle).number < number:
                if self._lost:
                    return self._lost
                if waited > max(load * self._patience, at_least) or time.monotonic() > limit:
                    self._stalled[uri] = handle, number
                late, awaited = self._stalled.get(uri, (handle, 0))
                if self.receipt(late).number < awaited:
                    return "the store is slow or locked, so writing goes on in the background"
                began, counts = time.monotonic(), not self._preparing
                self._news.wait(0.1)
                waited += counts * (time.monotonic() - began)
        return self.receipt(handle).error

    def _write(self, message: object) -> None:
        if not self._lost and self._process.stdin:
            with suppress(OSError, ValueError):
                self._process.stdin.write(pickle.dumps(message))
                self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        cause = "its process ended"
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as answers:
            while True:
                message = pickle.load(answers)
                with self._news:
                    match message:
                        case "loaded", seconds:
                            # Loading measures the machine: a busy one is slow to write, too.
                            self._patience = max(PATIENCE, 1.5 * seconds)
                            self._preparing -= 1
                        case "preparing", change:
                            self._preparing += change
                        case "broken", cause:
                            pass
                        case handle, receipt:
                            self._receipts[handle] = receipt
                            self._backlog[self._sent[handle][1]] = 0
                    self._news.notify_all()
        self._lost = cause
        self._process.wait()

    def _close(self) -> None:
        """At exit, see the open runs written. The writer then finishes what is left on its own."""
        if self._context[0] != os.getpid():
            return
        with self._sending:
            self._write(None)
        with suppress(KeyboardInterrupt):
            for handle in list(self._sent):
                self.wait(handle)


def _context() -> tuple[int, dict[str, str]]:
    """What a writer inherits and cannot be told later. The store is named in each message."""
    settings = {name: value for name, value in os.environ.items() if name.startswith("MLFLOW_")}
    settings.pop("MLFLOW_TRACKING_URI", None)
    return os.getpid(), settings
