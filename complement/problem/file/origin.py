"""The files that a problem was read from, with checksums that `sha256sum` can confirm."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from complement.problem.limit_state.functions import Vectorized
from complement.problem.limit_state.python_file import FileFunction


def origin_of(path: str | os.PathLike[str], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The `problem` as it was named, its `sha256`, and that of each file of its Python `code`.

    `arguments` are those that the file gave to `Problem`.
    """
    named = arguments["simulator"], getattr(arguments["limit_state"], "source", None)
    functions = (each.function if isinstance(each, Vectorized) else each for each in named)
    code = {
        file.relative_to(each.folder).as_posix(): _checksum(file)
        for each in functions
        if isinstance(each, FileFunction)
        for source in each.sources.values()
        if (file := Path(source.path)).is_file()
    }
    return {"problem": os.fspath(path), "sha256": _checksum(Path(path)), "code": code}


def _checksum(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:16]
