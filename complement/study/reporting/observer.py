"""Keeps the tracker in step with a study that may end, be told more, and end again."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from complement.errors import InputError
from complement.results import Record
from complement.state import Iteration
from complement.study.shadowing import refuse_shadows

if TYPE_CHECKING:
    from complement.study.reporting.tracker import Draw, Ending
    from tracking import Destination

_SWITCHES = dict.fromkeys(["off", "no", "none", "false", "0"], False)
_SWITCHES |= dict.fromkeys(["on", "yes", "true", "1"], True)
"""Words that nobody means as the name of a folder."""


def destination_of(tracking: Any) -> "Destination | None":
    """Where the option `tracking` sends a run; None if nowhere."""
    if isinstance(tracking, str):
        tracking = _SWITCHES.get(tracking.lower(), tracking)
    is_flag = isinstance(tracking, bool | np.bool_)
    if is_flag and not tracking:
        return None
    refuse_shadows("tracking")
    from tracking import Destination

    if isinstance(tracking, Destination):
        return tracking
    if not is_flag and (tracking == "" or not isinstance(tracking, str | os.PathLike)):
        raise InputError(f"tracking must be True, False or an MLflow URI, got {tracking!r}")
    return Destination(None if is_flag else os.fspath(tracking))


class Observer:
    """With `tracking=False` it does nothing, and imports nothing."""

    def __init__(self, directory: Path | None, tracking: Any, draw: "Draw") -> None:
        self.is_on = False
        self._tracker = None
        if destination := destination_of(tracking):
            from complement.study.reporting.tracker import StudyTracker

            self._tracker = StudyTracker(directory, destination, draw)

    def start(self, record: Record) -> None:
        if self._tracker:
            self._tracker.started(record)
            self.is_on = True

    def iterated(self, iteration: Iteration) -> None:
        if self._tracker:
            self._tracker.iterated(iteration)
            self.is_on = True

    def end(self, record: Record, ending: "Ending") -> None:
        if self._tracker and self.is_on:
            self.is_on = False
            self._tracker.ended(record, ending)
