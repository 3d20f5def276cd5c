"""Making calls on Dask workers, each of which gets another as soon as it is free."""

import math
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.calls import Calls, Ids, gathered
from complement.errors import InputError
from complement.problem import LimitState
from complement.simulation import tasks
from complement.simulation.caller import crashed
from complement.simulation.folders import fresh_place, keep_files
from complement.simulation.in_process import GATHER_SECONDS
from complement.simulation.roster import Roster, Task
from complement.simulation.shipping import pickled


@dataclass(frozen=True, eq=False)
class _Job:
    """Calls that one worker has in hand. `place` is where a solver's files belong."""

    ids: Ids
    X: Array
    place: Path | None


class OnWorkers:
    """A `Runner` on a Dask client."""

    def __init__(
        self, client: Any, limit_state: LimitState, folder: Path | None, *, shares_disk: bool
    ) -> None:
        self.running = 0
        setup = pickled(partial(tasks.set_up, limit_state), "the limit state")
        self._roster: Roster[_Job] = Roster(client, setup, is_local=shares_disk)
        self._folder, self._shares_disk = folder, shares_disk
        self._solves, self._in_blocks = limit_state.needs_folder, limit_state.vectorized
        self._queue: deque[tuple[Ids, Array]] = deque()
        self._finished: list[Calls] = []
        self._seconds_a_call, self._repeated = math.inf, 0

    @property
    def capacity(self) -> int:
        return max(self._roster.threads.total(), 1)

    def prepare(self) -> None:
        """Send the model to the workers that are there, and refuse if none of them can run it."""
        roster = self._roster
        roster.update()
        while roster.installing and (self._shares_disk or not roster.threads):
            roster.await_news()
            roster.update()
        if roster.unfit and not roster.threads:
            raise InputError(next(iter(roster.unfit.values())))

    def submit(self, ids: Ids, X: Array) -> None:
        if len(ids):
            self._queue.append((np.array(ids, dtype=np.int64), np.array(X, dtype=float)))
        self.running += len(ids)
        self._roster.update()
        self._dispatch()

    def collect(self, *, wait: bool = True) -> list[Calls]:
        if wait:
            self._wait()
        else:
            for task in [task for task in self._roster.tasks if task.future.status == "finished"]:
                with suppress(Exception):
                    self._settle(task)
        if self._finished and self._repeated:
            self._finished[0] = replace(self._finished[0], n_repeated=self._repeated)
            self._repeated = 0
        outcomes, self._finished = self._finished, []
        self.running -= sum(len(outcome.ids) for outcome in outcomes)
        return outcomes

    def close(self) -> None:
        """Give up the calls in hand, which ends their solvers."""
        self._roster.close()

    def _wait(self) -> None:
        roster, capacity = self._roster, self.capacity
        while self.running:
            roster.update()
            for task in roster.ended():
                self._settle(task)
            if self._finished or self.capacity > capacity:
                return
            self._dispatch()
            roster.await_news()

    def _dispatch(self) -> None:
        for taken, address in enumerate(free := self._roster.free):
            if not self._queue:
                return
            ids, X = self._queue.popleft()
            size = min(math.ceil(len(ids) / (len(free) - taken)), self._most_in_a_job)
            if size < len(ids):
                self._queue.appendleft((ids[size:], X[size:]))
            job = _Job(ids[:size], X[:size], fresh_place(self._folder, int(ids[0])))
            folder = self._folder if self._shares_disk else None
            self._roster.send(address, job, tasks.perform, job.ids, job.X, folder, self._in_blocks)

    @property
    def _most_in_a_job(self) -> int:
        if self._in_blocks:
            return self.running
        return 1 if self._solves else max(int(GATHER_SECONDS / self._seconds_a_call), 1)

    def _settle(self, task: Task[_Job]) -> None:
        job, (report, cause) = task.work, self._roster.settle(task)
        if report:
            self._take(job, report)
        elif cause is None:
            self._queue.appendleft((job.ids, job.X))
        elif len(job.ids) > 1:  # any one of them may have killed the worker
            self._repeated += len(job.ids)
            self._queue.extend(zip(job.ids[:, None], job.X[:, None], strict=True))
        else:
            seconds = time.monotonic() - task.start
            self._finished += gathered([crashed(int(job.ids[0]), seconds, cause, job.place)])

    def _take(self, job: _Job, report: tasks.TaskResult) -> None:
        self._finished += [replace(outcome, n_repeated=0) for outcome in report.outcomes]
        seconds = np.concatenate([outcome.seconds for outcome in report.outcomes])
        self._seconds_a_call = max(float(seconds.mean()), 1e-6)
        if repeated := report.outcomes[0].n_repeated:
            self._repeated, self._in_blocks = self._repeated + repeated, False
        if len(seconds) < len(job.ids):
            self._queue.appendleft((job.ids[len(seconds) :], job.X[len(seconds) :]))
        keep_files(job.place, report.files)
