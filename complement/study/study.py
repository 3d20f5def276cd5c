"""Ask and tell: the study for those who run the simulator themselves."""

import atexit
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from complement.calls import Calls
from complement.methods.base import Method
from complement.problem import Problem
from complement.results import Result
from complement.state import CrashMeaning
from complement.study.earlier import StartFrom
from complement.study.engine import Engine
from complement.study.options import BATCH_SIZE, METHOD, TOLERANCE, whole_number
from complement.study.reporting.progress import LogLines, checked
from complement.study.storage import tell
from complement.study.storage.folders import Directory
from complement.study.storage.outputs import admitted


@dataclass(frozen=True)
class Trial:
    """A simulator call to be made. `inputs` are by name, so that `g(**trial.inputs)` works."""

    id: int
    inputs: dict[str, Any]


class Study:
    """An analysis whose simulator calls you make yourself, in any order and at any pace.

    The options are those of `analyze`. With a `directory`, any number of processes may open the
    study, one after another or at once.

    Examples
    --------
    >>> study = Study(problem, seed=1)
    >>> while trials := study.ask():
    ...     for trial in trials:
    ...         study.tell(trial.id, margin(**trial.inputs))
    >>> print(study.result())
    """

    def __init__(
        self,
        problem: Problem,
        method: str | Method = METHOD,
        *,
        tolerance: float = TOLERANCE,
        target_beta: float | None = None,
        max_calls: int | None = None,
        batch_size: int = BATCH_SIZE,
        seed: int | None = None,
        directory: Directory | None = None,
        tracking: bool | str = True,
        progress: bool | None = None,
        on_crash: CrashMeaning | None = None,
        start_from: StartFrom | None = None,
        pool: Any = None,
        policy: Any = None,
        score: Any = None,
    ) -> None:
        options = {
            "method": method, "tolerance": tolerance, "target_beta": target_beta,
            "max_calls": max_calls, "batch_size": batch_size, "seed": seed, "on_crash": on_crash,
            "pool": pool, "policy": policy, "score": score,
        }  # fmt: skip
        self._engine = Engine(problem, options, directory, tracking, start_from)
        self._progress = LogLines() if checked(progress) else None
        self._engine.open()
        if self._engine.observer.is_on:
            # Registered last, so that at exit it runs while the tracker can still write.
            atexit.register(weakref.finalize(self, self._engine.leave, "paused"))

    @property
    def directory(self) -> Path | None:
        """Where the study is kept, or None if it is in memory only."""
        return self._engine.directory

    @property
    def pending(self) -> list[Trial]:
        """The trials that were asked for, by any process, and have not been told."""
        with self._engine.study.transaction():
            calls = self._engine.study.calls
            return self._trials(calls.take(calls.pending))

    def ask(self, n: int = 1) -> list[Trial]:
        """Up to `n` new trials.

        There are fewer when the budget is short, or the method must wait for pending trials;
        and none once the study is over.
        """
        count = whole_number("n", n)
        self._engine.retry()
        trials = self._trials(self._engine.ask(count))
        if self._progress:
            self._progress.show(self._engine.study)
        if not trials and self._engine.is_over:
            self._engine.result()
        return trials

    def tell(self, id: int, value: float | Mapping[str, Any] | Sequence[float] | None) -> None:
        """Record what trial `id` gave: g, NaN or None for a crash, or a system's components.

        With a simulator, tell its outputs by name, each a number or a list, and g is worked out.
        Telling the same value again changes nothing, and a different one is refused.
        """
        study = self._engine.study
        with study.transaction():
            told = tell.as_call(study, self._engine.problem, id, value)
        with tell.rescuing(study, told), study.transaction():
            told = tell.completed(study, told, self._engine.problem.system)
            tell.record(study, admitted(study, told))

    def result(self) -> Result:
        """The result so far. Asking for it never changes where the study goes."""
        return self._engine.result()

    def __repr__(self) -> str:
        calls, where = self._engine.study.calls, self.directory or "memory"
        return f"<Study in {where}: {calls.n_made:,} made, {calls.n_pending:,} pending>"

    def _trials(self, calls: Calls) -> list[Trial]:
        inputs = map(self._engine.problem.inputs, calls.X)
        return list(map(Trial, calls.ids.tolist(), inputs))
