"""As a solver's calls come in: saying what looks wrong, and keeping the folders that show it."""

import logging
from pathlib import Path

from complement.calls import Calls
from complement.simulation.folders import FIRST_CALLS, concerned, last_place, remove
from complement.solver import Solver
from complement.solver.warnings import warnings_from
from complement.study.storage.state import StudyState

_WAITING_SHARE = 0.01
"""Judging reads every trace, so in a long study it waits for this share of them to be new."""

_log = logging.getLogger("complement")


class FolderKeeper:
    """Removes the call folders that `keep` does not ask for. It touches only this run's."""

    def __init__(self, study: StudyState, directory: Path | None, solver: Solver | None) -> None:
        self._study, self._keep = study, solver.keep if solver else "all"
        self._folder = directory / "calls" if solver and directory else None
        self._waiting: dict[int, Path | None] = {}
        self._said = {"coarse"}  # that was said before the first call

    def add(self, made: Calls) -> None:
        """Take calls whose values are on disk."""
        if self._folder is None:
            return
        self._waiting |= {id: last_place(self._folder, id) for id in made.ids.tolist()}
        n_traces = len(self._study.calls.traces)
        can_judge = self._keep == "none" or n_traces >= FIRST_CALLS
        if can_judge and len(self._waiting) >= _WAITING_SHARE * n_traces:
            self.tidy(aloud=True)

    def tidy(self, *, aloud: bool = False) -> None:
        """Judge the calls that wait. Said `aloud`, a warning may save the rest of the budget."""
        calls = self._study.calls
        warnings = warnings_from(calls.traces, self._study.problem.get("solver"))
        for warning in warnings if aloud else ():
            if warning.kind not in self._said:
                self._said.add(warning.kind)
                _log.warning("%s", warning.text)
        wanted = {*calls.causes, *concerned(warnings)} if self._keep == "crashed" else ()
        for id, place in self._waiting.items():
            if self._keep != "all" and id not in wanted:
                remove(place)
        self._waiting.clear()
