"""Making runs, here or on Dask workers. Whatever happens in one, it becomes a row."""

import copy
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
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
from complement.simulation.cluster import reaching
from complement.simulation.shipping import pickled
from complement.study import analyze
from complement.study.options import whole_number

_log = logging.getLogger("complement")

Run = tuple[Entry, int]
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
        yield partial(_on_workers, client, studies if scheduler is None else None)


def _on_workers(
    client: Any, studies: Path | None, runs: Sequence[Run]
) -> Iterator[tuple[Entry, Row]]:
    from distributed import as_completed

    sent = {
        entry: pickled(entry, f'"{entry.label}" on "{entry.name}"')
        for entry in dict.fromkeys(entry for entry, _ in runs)
    }
    waiting = {}
    try:
        with reaching(client):
            if not client.nthreads():
                _log.warning("Waiting for a worker to join the scheduler")
            for place, (entry, seed) in enumerate(runs):
                task = _run_pickled, sent[entry], seed, studies
                waiting[client.submit(*task, pure=False, priority=-place)] = entry, seed
            for future in as_completed(list(waiting), loop=client.loop, raise_errors=False):
                entry, seed = waiting.pop(future)
                if future.status == "cancelled":
                    raise OSError("its runs were cancelled; the finished ones are kept")
                lost = future.exception()
                yield entry, _raised(entry, seed, lost) if lost else future.result()
    finally:
        for future in waiting:
            future.release()


def _run_pickled(entry: bytes, seed: int, studies: Path | None) -> Row:
    return _run(cloudpickle.loads(entry), seed, studies)


def _run(entry: Entry, seed: int, studies: Path | None) -> Row:
    problem, meter = copy.copy(entry.problem), _Meter(entry.problem.limit_state)
    problem.limit_state = meter  # type: ignore[assignment]
    options = {**entry.options, "seed": seed, "tracking": False, "progress": False}
    began = time.process_time()
    try:
        with _folder(entry, seed, studies) as folder:
            row = _finished(entry, analyze(problem, directory=folder, **options))
    except Exception as error:
        row = replace(_raised(entry, seed, error), n_calls=meter.calls)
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
    )


def _raised(entry: Entry, seed: int, error: BaseException) -> Row:
    return Row(entry.name, entry.label, seed, "error", f"{type(error).__name__}: {error}", 0)


class _Meter:
    """Stands in for a limit state, and counts its calls and processor time."""

    def __init__(self, limit_state: Any) -> None:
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
        try:
            yield
        finally:
            self.calls += calls
            self.seconds += time.process_time() - began
