"""A study on disk, without its problem file. Nothing here runs any of the user's code."""

import os
from dataclasses import replace

from complement.errors import AnalysisError, InputError
from complement.results import Record
from complement.study.options import stored_method
from complement.study.reporting.status import result_of
from complement.study.scheduling.scheduler import Scheduler, due
from complement.study.shadowing import refuse_shadows
from complement.study.storage.folders import Directory
from complement.study.storage.opening import read_state
from complement.study.storage.tables import tell_from


def read_record(directory: Directory, *, look_ahead: bool = True) -> Record:
    """The study in `directory`, which is only read, and may be running.

    To `look_ahead` is to bring the estimate up to date with values told since the last fit.

    Returns
    -------
    Record : Its `result`, its `options` by name, and its `trials`. Each of those has an `id`,
        `inputs`, g as `value`, `components`, `outputs`, a `state`, a crash's `cause` and `seconds`.
    """
    study = read_state(directory)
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
    """Tell what a table has for each `id`. Returns the numbers of new and pending calls."""
    study = read_state(directory)
    with study.transaction():
        return tell_from(study, table), study.calls.n_pending
