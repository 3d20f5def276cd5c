"""Calls that were made before a study, and are brought into it by `start_from`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from complement.problem import Problem
from complement.study.earlier.calls import EarlierCalls
from complement.study.earlier.from_study import from_study
from complement.study.earlier.from_table import from_table
from complement.study.storage.opening import read_state

__all__ = ["EarlierCalls", "StartFrom", "from_study", "read_earlier"]

_Source = str | os.PathLike[str] | Mapping[str, Any]
StartFrom = _Source | Sequence[_Source]


def read_earlier(start_from: StartFrom | None, problem: Problem) -> list[EarlierCalls]:
    """The calls of each study's folder, table's path, or set of columns by name, checked whole."""
    sources = start_from if isinstance(start_from, list | tuple) else [start_from]
    return [
        from_study(read_state(source), str(source), problem)
        if isinstance(source, str | os.PathLike) and os.path.isdir(os.path.expanduser(source))  # noqa: PTH111, PTH112
        else from_table(source, problem)
        for source in (() if start_from is None else sources)
    ]
