"""Finding the study in a folder."""

import os
from pathlib import Path

from complement.errors import InputError
from complement.study.storage.folders import Directory, as_folder
from complement.study.storage.journal import FILE
from complement.study.storage.state import StudyState


def read_state(directory: Directory) -> StudyState:
    """The study in `directory` as it is now, or `InputError` if there is none."""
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
