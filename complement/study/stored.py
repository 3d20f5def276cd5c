"""A study on disk, without its problem file. Nothing here runs any of the user's code."""

import os
from dataclasses import replace
from pathlib import Path

from complement.errors import AnalysisError, InputError
from complement.results import Record
from complement.study.options import stored_method
from complement.study.reporting.status import result_of
from complement.study.scheduling.scheduler import Scheduler, due
from complement.study.shadowing import refuse_shadows
from complement.study.storage.folders import Directory, as_folder
from complement.study.storage.journal import FILE
from complement.study.storage.state import StudyState
from complement.study.storage.tables import tell_from


def read_record(directory: Directory, *, look_ahead: bool = True) -> Record:
    """The study in `directory`, which is only read, and may be running.

    To `look_ahead` is to bring the estimate up to date with values told since the last fit.
    """
    study = _open(directory)
    if not (look_ahead and due(study)):
        return Record.of(result_of(study, None))
    try:
        refuse_shadows("surrogates", "selection")
        if method := stored_method(study.options):
            return Record.of(result_of(study, Scheduler(study, method)))
        why = "its method was put together in Python, so only Python can open it to go on"
    except (InputError, AnalysisError) as error:
        why = str(error)
    result = result_of(study, None)
    note = f"The estimate could not be brought up to date: {why}."
    return Record.of(replace(result, notes=(*result.notes, note)))


def tell_table(directory: Directory, table: str | os.PathLike[str]) -> tuple[int, int]:
    """Tell the columns `id` and `g` of a table. Returns the numbers of new and pending calls."""
    study = _open(directory)
    with study.transaction():
        return tell_from(study, table), study.calls.n_pending


def _open(directory: Directory) -> StudyState:
    study = StudyState(as_folder(directory))
    study.catch_up()
    if not study.options:
        raise InputError(f"there is no study in {directory}: {_why_none(as_folder(directory))}")
    return study


def _why_none(folder: Path) -> str:
    if not folder.exists():
        return "there is no such folder"
    if inner := list(folder.glob(f"*/{FILE}")):
        latest = max(inner, key=os.path.getmtime).parent.name
        return f"name one of the folders in it, of which the latest is {latest}"
    return f"it has no {FILE} with one in it"
