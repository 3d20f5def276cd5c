"""The folders in which a solver's calls run, and which of them are kept."""

import logging
import shutil
from collections.abc import Iterable, Mapping
from itertools import count, takewhile
from pathlib import Path

from complement.solver.warnings import SolverWarning

FIRST_CALLS = 5
"""A call can be judged only beside others, so the folders wait until there are this many."""

_MOST_KEPT = 20
"""Folders kept for one warning, so that a false alarm cannot fill the disk."""

_log = logging.getLogger("complement")


def _places(folder: Path, id: int) -> Iterable[Path]:
    return (folder / (f"{id}-{attempt}" if attempt > 1 else str(id)) for attempt in count(1))


def fresh_place(folder: Path | None, id: int) -> Path | None:
    """Where call `id` runs. A folder that an interrupted attempt left is never used again."""
    return folder and next(place for place in _places(folder, id) if not place.exists())


def last_place(folder: Path, id: int) -> Path | None:
    """Where call `id` last ran, if that is still there."""
    return [None, *takewhile(Path.exists, _places(folder, id))][-1]


def keep_files(place: Path | None, files: Mapping[str, bytes]) -> None:
    """Put a call's files, or the evidence of its crash, in its folder."""
    try:
        for name, data in files.items() if place else ():
            path = Path(str(place), name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    except OSError as error:
        _log.warning("The files of a call could not be kept in %s: %s", place, error)


def concerned(warnings: Iterable[SolverWarning]) -> set[int]:
    """The calls whose folders are the evidence for these warnings."""
    return {id for warning in warnings for id in warning.calls[:_MOST_KEPT]}


def remove(place: Path | None) -> None:
    try:
        if place:
            shutil.rmtree(place)
    except OSError as error:
        _log.warning("The folder %s could not be removed: %s", place, error)
