"""Keeps the tracker in step with a study that may end, be told more, and end again."""

from pathlib import Path
from typing import Any, Literal

import numpy as np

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
        tracking = bool(tracking) if isinstance(tracking, np.bool_) else tracking
        if tracking is False:
            return
        refuse_shadows("tracking")
        from complement.study.tracker import StudyTracker
        from tracking import Destination

        if tracking == "" or not isinstance(tracking, bool | str | Path | Destination):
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
        if self._tracker and self.is_on:
            self.is_on = False
            self._tracker.ended(record, outcome)
