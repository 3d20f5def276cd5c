"""Sending calls from a study to a runner until the study is over."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from complement.calls import Calls
from complement.errors import AnalysisError, InputError
from complement.results import Result
from complement.simulation import Runner, open_runner
from complement.study.earlier import EarlierCalls
from complement.study.engine import Engine
from complement.study.options import whole_number
from complement.study.reporting import progress as displays
from complement.study.scheduling.folder_keeper import FolderKeeper
from complement.study.signals import terminating_cleanly, uninterrupted
from complement.study.storage import tell
from complement.study.storage.folders import sole_run
from complement.study.storage.outputs import admitted

_log = logging.getLogger("complement")


def run(
    engine: Engine,
    *,
    progress: bool | None,
    workers: int,
    scheduler: Any,
    opened: Callable[[], None] = lambda: None,
) -> Result:
    """Open the study, and make its calls until it is over."""
    limit_state, folder = engine.problem.limit_state, engine.directory
    progress, workers = displays.checked(progress), whole_number("workers", workers)
    if not engine.makes_calls:
        engine.open()
        opened()
        return engine.result()
    if limit_state is None or not limit_state.can_run:
        missing = "simulator function" if limit_state else "limit state"
        raise InputError(f"the problem has no {missing} to call: give it one, or use ask and tell")
    with terminating_cleanly():
        try:
            calls = folder and folder / "calls"
            with (
                open_runner(limit_state, calls, workers=workers, scheduler=scheduler) as runner,
                sole_run(folder),
            ):
                engine.open(with_earlier=False)
                opened()
                with displays.display(progress) as display:
                    _Dispatcher(engine, runner).dispatch(display)
            result = engine.result()
            if result.status == "running":
                raise AnalysisError(f'method "{result.method}" has no more points to try', result)
        except BaseException as error:
            engine.leave("failed" if isinstance(error, Exception) else "interrupted")
            raise
    return result


class _Dispatcher:
    def __init__(self, engine: Engine, runner: Runner) -> None:
        self._engine, self._study, self._runner = engine, engine.study, runner
        self._sent = 0
        assert engine.problem.limit_state
        self._folders = FolderKeeper(
            engine.study, engine.directory, engine.problem.limit_state.solver
        )
        self._in_bulk = engine.problem.limit_state.vectorized or engine.study.is_direct

    def dispatch(self, display: displays.Display) -> None:
        self._engine.retry()
        try:
            for earlier in self._engine.earlier:
                self._bring(earlier, display)
            self._loop(display)
        except BaseException:
            self._keep(self._runner.collect(wait=False))  # what workers have finished meanwhile
            raise
        finally:
            self._folders.tidy()

    def _bring(self, earlier: EarlierCalls, display: displays.Display) -> None:
        """Bring in earlier calls. If they may be stale, one of them is first made again."""
        study = self._study
        with study.transaction():
            place = earlier.to_repeat(study)
            call = earlier.calls.take([] if place is None else [place])
            is_open = len(call) and (study.calls.X[study.calls.pending] == call.X).all(axis=1).any()
            if len(call) and study.room and not is_open:
                study.write(
                    "asked", first_id=len(study.calls) + 1, inputs=call.X, points=call.points
                )
        if len(call):
            self._loop(display, asking=False)
            for row in np.flatnonzero((study.calls.X == call.X).all(axis=1))[-1:]:
                if (again := study.calls[row]).state == "crashed":
                    raise InputError(
                        f"{earlier.source}: row {call.ids[0]} has a value, but crashed when it was "
                        f"made again to check the table: {again.cause}"
                    )
        with study.transaction():
            earlier.bring_into(study)

    def _loop(self, display: displays.Display, *, asking: bool = True) -> None:
        """A free worker gets a pending call if there is one, and else a new one."""
        engine, runner = self._engine, self._runner
        while True:
            display.show(self._study)
            self._submit()
            if asking and self._free > 0:
                engine.ask(self._free, whole_batch=True)
                display.show(self._study)
                self._submit()
            if not runner.running:
                return
            self._keep(runner.collect())

    @property
    def _free(self) -> int:
        """A cluster that has no workers yet is given one call to wait on."""
        return max(self._runner.capacity, 1) - self._runner.running

    def _submit(self) -> None:
        """Send calls one to a worker, so that each value is written before the next call starts.

        A sampler's block, or a batch for a vectorised function, goes all at once. If it raises,
        it is made again point by point, so the budget must have room for it twice.
        """
        study, runner, free = self._study, self._runner, self._free
        if free <= 0 or study.halted:
            return
        left = study.goal.max_calls - study.calls.n_made
        most = min(left - runner.running, free)
        if self._in_bulk:
            together = left // 2
            if study.crashes_to_halt:
                together = min(together, max(runner.capacity, study.crashes_to_halt))
            most = together - runner.running if runner.running else max(together, most)
        rows = self._sent + np.flatnonzero(study.calls.pending[self._sent :])[: max(most, 0)]
        if len(rows):
            runner.submit(rows + 1, study.calls.X[rows])
            self._sent = rows[-1] + 1

    def _keep(self, outcomes: list[Calls]) -> None:
        """Write each outcome, even if an earlier one could not be."""
        troubles = []
        with uninterrupted():
            for outcome in outcomes:
                try:
                    self._write(outcome)
                    self._folders.add(outcome)
                except AnalysisError as error:
                    troubles.append(error)
        if troubles:
            result = self._engine.record(look_ahead=False).result
            raise AnalysisError("\n".join(map(str, troubles)), result) from troubles[0]

    def _write(self, made: Calls) -> None:
        study = self._study
        with tell.rescuing(study, made), study.transaction():
            try:
                made = admitted(study, tell.completed(study, made, self._engine.problem.system))
            except InputError as error:
                g, causes = np.full(len(made), np.nan), dict.fromkeys(made.ids.tolist(), str(error))
                made = replace(made, g=g, components=made.components[:, :0], causes=causes)
                made = admitted(study, made)
            new = study.calls.pending[made.ids - 1]
            for id in made.ids[~new]:
                _log.warning("Call %d was told by someone else first; that value is kept", id)
            tell.record(study, made.take(new))
