"""Tasks on a cluster whose workers come, pause and go. Each is run at most once."""

import logging
import math
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event
from typing import Any, Generic, TypeVar

from complement.errors import AnalysisError, InputError
from complement.simulation import worker_side
from complement.simulation.cluster import reaching

POLL_SECONDS = 0.5
PAUSED_SECONDS = 60.0
"""How long to wait while every worker is paused. One that is idle seldom frees any memory."""
SPARE_TIME = 1.5
"""A worker is retired once its job has less time left than this many of the longest task."""

_ANSWER_SECONDS = 2
_REMEDY = "give the workers more memory, or start them with --memory-limit 0"
_log = logging.getLogger("complement")
Work = TypeVar("Work")


@dataclass(eq=False)
class Task(Generic[Work]):
    """The caller's `work`, in the hands of the worker at `address`."""

    work: Work
    address: str
    ticket: str
    future: Any
    start: float = field(default_factory=time.monotonic)
    is_withdrawn: bool | None = None  # None until the worker has been asked.


class Roster(Generic[Work]):
    """Sends each task to one named worker, so that Dask never moves or repeats it.

    Parameters
    ----------
    setup : A pickled function, which each worker calls once. Its value is the first argument of
        every task there. A worker on which it raises is `unfit`.
    is_local : Whether the workers are our own, which replace themselves and end with us.
    """

    def __init__(self, client: Any, setup: bytes, *, is_local: bool) -> None:
        self.tasks: list[Task[Work]] = []
        self.unfit: dict[str, str] = {}
        self.installing: dict[str, Any] = {}
        self._client, self._setup, self._is_local = client, setup, is_local
        self._token, self._news = uuid.uuid4().hex, Event()
        self._workers: dict[str, Any] = {}
        self._job_ends: dict[str, float] = {}  # Of each worker that is installed.
        self._retired: set[str] = set()
        self._said: set[str] = set()
        self._polled, self._longest, self._stuck_since = -math.inf, 0.0, math.inf

    @property
    def threads(self) -> Counter[str]:
        """Of the workers that can take a task, by address."""
        ready = self._having("running") & self._job_ends.keys() - self._retired
        return Counter({address: self._workers[address]["nthreads"] for address in ready})

    @property
    def free(self) -> list[str]:
        """An address for each thread that has no task."""
        return sorted((self.threads - Counter(task.address for task in self.tasks)).elements())

    def send(self, address: str, work: Work, function: Callable[..., Any], *arguments: Any) -> None:
        """Start a task. `function` must not return None."""
        ticket = uuid.uuid4().hex
        future = self._submit(address, worker_side.run, ticket, function, *arguments)
        self.tasks.append(Task(work, address, ticket, future))

    def update(self) -> None:
        """Learn who has joined, paused or gone."""
        if time.monotonic() - self._polled >= POLL_SECONDS:
            with reaching(self._client):
                self._workers = self._client.sync(self._client.scheduler.identity)["workers"]
            self._polled = time.monotonic()
            self._heed_pauses()
        self._retired &= self._workers.keys()
        for table in self._job_ends, self.unfit, self.installing:
            for address in table.keys() - self._workers.keys():
                del table[address]
        for address in self._workers.keys() - {*self._job_ends, *self.unfit, *self.installing}:
            self.installing[address] = self._submit(address, worker_side.install, self._setup)
        for address, future in list(self.installing.items()):
            if future.done():
                self._admit(address, self.installing.pop(address))

    def ended(self) -> list[Task[Work]]:
        """The tasks that are over, were withdrawn, or have lost their worker."""
        return [
            task
            for task in self.tasks
            if task.future.done() or task.is_withdrawn or task.address not in self._job_ends
        ]

    def settle(self, task: Task[Work]) -> tuple[Any, str | None]:
        """An ended task's value, or else why it has none. With neither, it was never begun."""
        future, value = task.future, None
        cause = f"the worker died during the call ({task.address})"
        if future.status == "cancelled":
            raise AnalysisError("the scheduler has been lost, or has cancelled a call")
        if future.status == "error":
            if isinstance(error := future.exception(), AnalysisError):
                raise error
            cause = f"the worker could not finish the call: {type(error).__name__}: {error}"
        elif future.status == "finished":
            with suppress(TimeoutError):  # the worker died with the value still on it
                value = future.result(timeout=60)
        self.tasks.remove(task)
        future.release()
        if task.is_withdrawn or value == worker_side.WITHDRAWN:
            return None, None
        if value is None:
            return None, cause
        self._retire_if_late(task)
        return value, None

    def progress(self, task: Task[Work]) -> int:
        """The last count that the task gave to `worker_side.note_progress`."""
        with reaching(self._client):
            return int(self._client.get_metadata([self._token, task.ticket], 0))

    def await_news(self) -> None:
        """Wait a moment, or until a task ends. Says why nothing can run, and raises if for good."""
        fit = self._workers.keys() - self.unfit.keys()
        if self.unfit and not fit:
            raise AnalysisError(next(iter(self.unfit.values())))
        if not fit and not self._is_local:
            self._say("Waiting for a worker to join the scheduler")
        is_stuck = fit and fit <= self._having("paused") and not self.tasks
        self._stuck_since = min(self._stuck_since, time.monotonic()) if is_stuck else math.inf
        if time.monotonic() - self._stuck_since > PAUSED_SECONDS:
            raise AnalysisError(f"Dask has paused every worker for want of memory; {_REMEDY}")
        self._news.wait(POLL_SECONDS)
        self._news.clear()

    def close(self) -> None:
        """Give up the tasks in hand, and free what was installed."""
        for task in self.tasks:
            task.future.release()
        with suppress(Exception):  # a scheduler that has gone has nothing left to free
            if self._client.status == "running" and not self._is_local:
                self._client.set_metadata(self._token, None)
                self._ask(None, worker_side.uninstall)

    def _having(self, status: str) -> set[str]:
        return {address for address, about in self._workers.items() if about["status"] == status}

    def _submit(self, address: str, function: Callable[..., Any], *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(
                function, self._token, *arguments, workers=[address], pure=False, retries=0
            )
        future.add_done_callback(lambda _: self._news.set())
        return future

    def _ask(self, addresses: list[str] | None, function: Any, *arguments: Any) -> Any:
        """Call `function` on workers at once, which even a paused one does."""
        options = {"workers": addresses, "on_error": "ignore", "callback_timeout": _ANSWER_SECONDS}
        return self._client.run(function, self._token, *arguments, **options)

    def _admit(self, address: str, install: Any) -> None:
        if install.status == "finished":
            with suppress(TimeoutError):  # it has died since
                self._job_ends[address] = time.monotonic() + install.result(timeout=60)
        elif install.status == "error":
            error = install.exception()
            why = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            self.unfit[address] = f"worker {address} cannot run the model: {why}"
            if self._job_ends:
                self._say(self.unfit[address])

    def _heed_pauses(self) -> None:
        """Take back the tasks that paused workers have not begun, and might never."""
        for address in (paused := self._having("paused")):
            self._say(f"Dask has paused worker {address} for want of memory; {_REMEDY}")
        for task in self.tasks:
            if task.address in paused and task.is_withdrawn is None:
                with suppress(Exception):  # It is asked again at the next poll.
                    answers = self._ask([task.address], worker_side.withdraw, task.ticket)
                    task.is_withdrawn = answers[task.address]

    def _retire_if_late(self, done: Task[Work]) -> None:
        """End a job between two tasks, rather than let its wall time cut one short."""
        address, now = done.address, time.monotonic()
        self._longest = max(self._longest, now - done.start)
        if self._job_ends.get(address, math.inf) - now < SPARE_TIME * self._longest:
            self._retired.add(address)
            if all(task.address != address for task in self.tasks):
                with suppress(Exception):  # Its job will end by itself.
                    self._ask([address], worker_side.leave)

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            _log.warning("%s", message)
