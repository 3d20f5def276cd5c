"""The files that a solver is given. They are held in memory, so workers need no shared disk."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from complement.errors import InputError, suggest
from complement.reading import decode, read_bytes
from complement.solver.template import Template, Values

MAX_FILES = 10_000
MAX_BYTES = 2**30


@dataclass(frozen=True)
class File:
    data: bytes
    executable: bool
    is_template: bool


class Deck:
    """Templates and plain files, by their paths within the folder of a call."""

    def __init__(self) -> None:
        self.files: dict[str, File] = {}
        self.templates: dict[str, Template] = {}
        self._sources: dict[str, Path] = {}
        self._size = 0

    def add(self, written: str, folder: Path, *, is_template: bool) -> None:
        """Read a file, or all those in a folder. A template wins over a plain copy of itself."""
        for name, path in _found(written, folder):
            if self._sources.setdefault(name, path) != path:
                raise InputError(f'{self._sources[name]} and {path} would both be "{name}"')
            if name not in self.files or is_template:
                data = read_bytes(path, MAX_BYTES)
                self.files[name] = File(data, bool(path.stat().st_mode & 0o100), is_template)
                self._size += len(data)
            if len(self.files) > MAX_FILES or self._size > MAX_BYTES:
                raise InputError(
                    f"there is more than the limit of {MAX_FILES} files or 1 GB to copy for each "
                    "call; let the solver read large files where they are"
                )

    def parse(self, names: Sequence[str]) -> None:
        """Find the placeholders. The inputs' `names` tell which code page a template is in."""
        self._decoded = {
            name: decode(file.data, names) for name, file in self.files.items() if file.is_template
        }
        self.templates = {name: Template(it.text, name) for name, it in self._decoded.items()}

    def write(self, values: Values, folder: Path) -> list[str]:
        """Fill `folder`. Returns a sentence for each placeholder that overran its width."""
        too_wide: list[str] = []
        for name, file in self.files.items():
            path, data = folder / name, file.data
            if file.is_template:
                data = self._decoded[name].encode(self.templates[name].fill(values, too_wide))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
            if file.executable:
                path.chmod(path.stat().st_mode | 0o100)
        return too_wide

    def digests(self, *, is_template: bool) -> dict[str, str]:
        return {
            name: hashlib.sha256(file.data).hexdigest()[:16]
            for name, file in sorted(self.files.items())
            if file.is_template == is_template
        }

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_sources": {}}  # a worker may run another system


def name_in_call(written: str) -> str:
    """A file keeps its relative path. One from outside the problem's folder keeps its name."""
    path = Path(os.path.normpath(written.replace("\\", "/")))
    return path.name if path.anchor or ".." in path.parts else path.as_posix()


def _found(written: str, folder: Path) -> Iterator[tuple[str, Path]]:
    path, name = folder / written.replace("\\", "/"), name_in_call(written)
    if os.path.isdir(path):  # noqa: PTH112  (this one never raises)
        if name in (".", "..", ""):
            raise InputError(f'"{written}" holds the problem itself; name the files to copy')
        for inner in filter(Path.is_file, path.rglob("*")):
            if "__pycache__" not in inner.parts:
                yield f"{name}/{inner.relative_to(path).as_posix()}", inner.resolve()
    elif os.path.isfile(path):  # noqa: PTH113
        yield name, path.resolve()
    else:
        beside = [other.name for other in path.parent.glob("*")] if "\0" not in written else []
        raise InputError(f"there is no file {path}{suggest(path.name, sorted(beside))}")
