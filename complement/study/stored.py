"""A study on disk, without its problem file. Nothing here runs any of the user's code."""

import os
from dataclasses import replace
from pathlib import Path

from complement.errors import AnalysisError, InputError
from complement.results import Record
from complement.study.course import Course, due
from complement.study.folders import Directory, as_folder
from complement.study.journal import FILE
from complement.study.ledger import Ledger
from complement.study.options import stored_method
from complement.study.shadowing import refuse_shadows
from complement.study.standing import result_of
from complement.study.tables import tell_from


def read_record(directory: Directory, *, look_ahead: bool = True) -> Record:
    """The study in `directory`, which is only read, and may be running.

    To `look_ahead` is to bring the estimate up to date with values told since the last fit.
    """
    ledger = _open(directory)
    if not (look_ahead and due(ledger)):
        return Record.of(result_of(ledger, None))
    try:
        refuse_shadows("surrogates", "selection")
        if method := stored_method(ledger.options):
            return Record.of(result_of(ledger, Course(ledger, method)))
        why = "its method was put together in Python, so only Python can open it to go on"
    except (InputError, AnalysisError) as error:
        why = str(error)
    result = result_of(ledger, None)
    note = f"The estimate could not be brought up to date: {why}."
    return Record.of(replace(result, notes=(*result.notes, note)))


def tell_table(directory: Directory, table: str | os.PathLike[str]) -> tuple[int, int]:
    """Tell the columns `id` and `g` of a table. Returns the numbers of new and pending calls."""
    ledger = _open(directory)
    with ledger.transaction():
        return tell_from(ledger, table), ledger.calls.n_pending


def _open(directory: Directory) -> Ledger:
    ledger = Ledger(as_folder(directory))
    ledger.catch_up()
    if not ledger.options:
        raise InputError(f"there is no study in {directory}: {_why_none(as_folder(directory))}")
    return ledger


def _why_none(folder: Path) -> str:
    if not folder.exists():
        return "there is no such folder"
    if inner := list(folder.glob(f"*/{FILE}")):
        latest = max(inner, key=os.path.getmtime).parent.name
        return f"name one of the folders in it, of which the latest is {latest}"
    return f"it has no {FILE} with one in it"
