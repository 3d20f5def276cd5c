"""Making runs, here or on Dask workers. Whatever happens in one, it becomes a row."""

import copy
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cloudpickle

from complement.arrays import Array
from complement.comparison.entries import Entry
from complement.comparison.rows import Row
from complement.results import Result
from complement.results.activity import active_models
from complement.simulation import open_client
from complement.simulation.roster import Roster
from complement.simulation.shipping import pickled
from complement.simulation.worker_side import note_progress
from complement.study import analyze
from complement.study.options import whole_number

_EACH_CALL = 1000
"""A run on a worker reports this many calls one by one, and the rest every `_REPORT_SECONDS`."""
_REPORT_SECONDS = 0.1

Run = tuple[Entry, int]
NoteCalls = Callable[[int], None]
Perform = Callable[[Sequence[Run]], Iterator[tuple[Entry, Row]]]


@contextmanager
def performer(workers: int, scheduler: Any, studies: Path | None) -> Iterator[Perform]:
    """A function that makes runs, and gives each row as it comes.

    Simulators that are called one point at a time keep their journals in `studies`, if the runs
    are on this machine, so that an interrupted run loses no call.
    """
    if whole_number("workers", workers) == 1 and scheduler is None:
        yield lambda runs: ((entry, _run(entry, seed, studies)) for entry, seed in runs)
        return
    with open_client(workers, scheduler) as client:
        yield partial(_on_workers, client, scheduler is None, studies)


def _on_workers(
    client: Any, is_local: bool, studies: Path | None, runs: Sequence[Run]
) -> Iterator[tuple[Entry, Row]]:
    """A run whose worker dies is not made again: the call that killed it would only do so again."""
    sent = {
        entry.key: pickled(entry, f'"{entry.label}" on "{entry.name}"')
        for entry in dict.fromkeys(entry for entry, _ in runs)
    }
    waiting, folder = deque(runs), studies if is_local else None
    roster: Roster[Run] = Roster(client, cloudpickle.dumps(partial(dict, sent)), is_local=is_local)
    with closing(roster):
        while waiting or roster.tasks:
            roster.update()
            for address in roster.free[: len(waiting)]:
                entry, seed = run = waiting.popleft()
                roster.send(address, run, _run_on_a_worker, entry.key, seed, folder)
            if not (ended := roster.ended()):
                roster.await_news()
            for task in ended:
                (entry, seed), (row, cause) = task.work, roster.settle(task)
                if cause:
                    row = Row(entry.name, entry.label, seed, "error", cause, roster.progress(task))
                if row:
                    yield entry, row
                else:
                    waiting.appendleft(task.work)


def _run_on_a_worker(entries: dict[str, bytes], key: str, seed: int, studies: Path | None) -> Row:
    return _run(cloudpickle.loads(entries[key]), seed, studies, note_progress)


def _run(entry: Entry, seed: int, studies: Path | None, report: NoteCalls | None = None) -> Row:
    problem, meter = copy.copy(entry.problem), _Meter(entry.problem.limit_state, report)
    problem.limit_state = meter  # type: ignore[assignment]
    options = {**entry.options, "seed": seed, "tracking": False, "progress": False}
    began = time.process_time()
    try:
        with _folder(entry, seed, studies) as folder:
            row = _finished(entry, analyze(problem, directory=folder, **options))
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        row = Row(entry.name, entry.label, seed, "error", cause, meter.calls)
    return replace(row, cpu_seconds=time.process_time() - began - meter.seconds)


def _folder(entry: Entry, seed: int, studies: Path | None) -> AbstractContextManager[Any]:
    """Where a run's study is kept. A solver needs a folder even if nothing is to be kept."""
    limit_state = entry.problem.limit_state
    assert limit_state
    if studies and not limit_state.vectorized:
        return nullcontext(studies / f"{entry.key}-{seed}")
    if limit_state.needs_folder:
        return TemporaryDirectory(prefix="complement-", ignore_cleanup_errors=True)
    return nullcontext()


def _finished(entry: Entry, result: Result) -> Row:
    models = [list(active_models(step).values()) for step in result.history]
    active = Counter(name for names in models for name in names)
    return Row(
        entry.name,
        entry.label,
        result.seed,
        result.status,
        result.reason,
        result.n_calls,
        float(result.pf),
        result.interval and (float(result.interval[0]), float(result.interval[1])),
        settled_beta=None if result.meets_target is None else result.target_beta,
        activations={name: count / active.total() for name, count in active.items()},
        history=tuple((step.n_calls, float(step.pf)) for step in result.history),
        active=tuple(tuple(sorted(set(names))) for names in models),
        warnings=result.warnings,
    )


class _Meter:
    """Stands in for a limit state, and counts its calls and processor time.

    `report` is given the count before a call is made, since the call may end this process.
    """

    def __init__(self, limit_state: Any, report: NoteCalls | None) -> None:
        self._report, self._reported = report, 0.0
        self._limit_state, self.calls, self.seconds = limit_state, 0, 0.0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._limit_state, name)

    def simulate(self, *arguments: Any) -> Any:
        with self._counting(1):
            return self._limit_state.simulate(*arguments)

    def margin(self, *arguments: Any) -> Any:
        with self._counting(0):
            return self._limit_state.margin(*arguments)

    def call_many(self, X: Array) -> Any:
        with self._counting(len(X)):
            return self._limit_state.call_many(X)

    @contextmanager
    def _counting(self, calls: int) -> Iterator[None]:
        began = time.process_time()
        self.calls += calls
        is_due = self.calls <= _EACH_CALL or time.monotonic() > self._reported + _REPORT_SECONDS
        try:
            if self._report and calls and is_due:
                self._report(self.calls)
                self._reported = time.monotonic()
            yield
        finally:
            self.seconds += time.process_time() - began
