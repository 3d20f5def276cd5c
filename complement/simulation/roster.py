"""Which workers of a cluster are alive and hold the limit state. They come and go."""

import logging
import math
import time
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from threading import Event
from typing import Any

from complement.errors import InputError
from complement.problem import LimitState
from complement.simulation import tasks
from complement.simulation.cluster import reaching
from complement.simulation.shipping import pickled

POLL_SECONDS = 0.5
_log = logging.getLogger("complement")


class Roster:
    """`threads` holds the workers that are ready, by address. `news` is set when a task ends."""

    def __init__(self, client: Any, limit_state: LimitState) -> None:
        self.token, self.news = uuid.uuid4().hex, Event()
        self.threads: dict[str, int] = {}
        self.unfit: dict[str, str] = {}
        self.installing: dict[str, Any] = {}
        self._client, self._pickled = client, pickled(limit_state, "the limit state")
        self._alive: dict[str, int] = {}
        self._polled = -math.inf

    def send(self, address: str, task: Callable[..., Any], *arguments: Any) -> Any:
        """Start a task that may run on this one worker, so that Dask never moves or repeats it."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(
                task, self.token, *arguments, workers=[address], pure=False, retries=0
            )
        future.add_done_callback(lambda _: self.news.set())
        return future

    def update(self) -> None:
        if time.monotonic() - self._polled >= POLL_SECONDS:
            with reaching(self._client):
                self._alive, self._polled = dict(self._client.nthreads()), time.monotonic()
        for table in self.threads, self.unfit, self.installing:
            for address in table.keys() - self._alive.keys():
                del table[address]
        for address in self._alive.keys() - {*self.threads, *self.unfit, *self.installing}:
            self.installing[address] = self.send(address, tasks.install, self._pickled)
        for address, future in list(self.installing.items()):
            if future.status == "finished":
                self.threads[address] = self._alive[address]
            elif future.status == "error":
                self.unfit[address] = f"worker {address} cannot run the model: {_error(future)}"
                if self.threads:
                    _log.warning("%s", self.unfit[address])
            elif future.status == "pending":
                continue
            del self.installing[address]

    def close(self) -> None:
        with suppress(Exception):  # a scheduler that has gone has nothing left to free
            if self._client.status == "running":
                self._client.run(tasks.uninstall, self.token, on_error="ignore", callback_timeout=2)


def _error(future: Any) -> str:
    error = future.exception()
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
