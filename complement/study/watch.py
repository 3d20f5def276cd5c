"""Keeps the tracker in step with a study that may end, be told more, and end again."""

from os import PathLike
from pathlib import Path
from typing import Any, Literal

from complement.errors import InputError
from complement.results import Record
from complement.state import Iteration
from complement.study.shadowing import refuse_shadows

Outcome = Literal["finished", "paused", "interrupted", "failed"]


class Watch:
    """With `tracking=False` it does nothing, and imports nothing."""

    def __init__(self, directory: Path | None, tracking: Any) -> None:
        self.is_on = False
        self._tracker = None
        if tracking is False:
            return
        refuse_shadows("tracking")
        from complement.study.tracker import StudyTracker
        from tracking import Destination

        if tracking == "" or not isinstance(tracking, bool | str | PathLike | Destination):
            raise InputError(f"tracking must be True, False or an MLflow URI, got {tracking!r}")
        self._tracker = StudyTracker(directory, tracking)

    def start(self, record: Record) -> None:
        if self._tracker:
            self._tracker.started(record)
            self.is_on = True

    def iterated(self, iteration: Iteration) -> None:
        if self._tracker:
            self._tracker.iterated(iteration)
            self.is_on = True

    def end(self, record: Record, outcome: Outcome) -> None:
        if not (self._tracker and self.is_on):
            return
        result = record.result
        final = (result.n_calls, result.status)
        if outcome == "finished" and final not in [(i.n_calls, i.status) for i in result.history]:
            # It ended between iterations, and the run's metrics must still end on the result.
            self.iterated(
                Iteration(result.n_calls, result.pf, result.interval, result.status, result.reason)
            )
        self.is_on = False
        self._tracker.ended(record, outcome)
