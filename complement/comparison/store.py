"""The rows of a comparison on disk: one JSON line a run, only ever appended to."""

import logging
import os
from dataclasses import asdict, replace
from pathlib import Path

from complement.comparison.entries import Entry
from complement.comparison.rows import Row
from complement.errors import AnalysisError, InputError
from complement.study.storage.journal import decode, encode

_log = logging.getLogger("complement")


class Store:
    """Rows by entry and seed. With no `folder`, they are kept in memory only."""

    def __init__(self, folder: Path | None) -> None:
        self._path = folder and folder / "runs.jsonl"
        self._rows: dict[tuple[str, int], Row] = {}
        if self._path and self._path.exists():
            self._read(self._path)

    def get(self, entry: Entry, seed: int) -> Row | None:
        """The stored row, judged by the problem's reference as it is now."""
        row, known = self._rows.get((entry.key, seed)), entry.problem.reference
        if row is None or known is None:
            return row
        return replace(row, reference=known.pf, reference_cov=known.cov)

    def lacks(self, entry: Entry, seed: int) -> bool:
        """Whether the run is still to be made. One that raised last time is tried again."""
        return (entry.key, seed) not in self._rows

    def add(self, entry: Entry, row: Row) -> None:
        self._rows[entry.key, row.seed] = row
        if self._path is None:
            return
        try:
            with self._path.open("ab") as file:
                # Starting on a new line sets a line that was torn by a kill apart from this one.
                file.write(b"\n" + encode({"key": entry.key, **asdict(row)}).rstrip())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise AnalysisError(f"cannot write {self._path}: {error.strerror}") from error

    def warn_of_changes(self, entries: list[Entry]) -> None:
        known = {key for key, _ in self._rows}
        named = {(row.problem, row.contender) for row in self._rows.values()}
        changed = [e for e in entries if (e.name, e.label) in named and e.key not in known]
        if changed:
            more = f" and {len(changed) - 1} more" * (len(changed) > 1)
            _log.warning(
                'Running "%s" on "%s"%s afresh, as the contender, the problem or the version of '
                "Complement has changed. The earlier runs stay in %s, and are not counted",
                *(changed[0].label, changed[0].name, more, self._path),
            )

    def _read(self, path: Path) -> None:
        try:
            lines = [line for line in path.read_bytes().splitlines() if line.strip()]
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        whole = [data for line in lines if (data := decode(line))]
        if torn := len(lines) - len(whole):
            _log.warning("Passing over %d damaged line%s in %s", torn, "s" * (torn > 1), path)
        for data in whole:
            try:
                data["interval"] = data["interval"] and tuple(data["interval"])
                data["history"] = tuple(map(tuple, data["history"]))
                data["active"] = tuple(map(tuple, data.get("active", ())))
                data["warnings"] = tuple(data.get("warnings", ()))
                key = data.pop("key")
                if data["status"] != "error":
                    self._rows[key, data["seed"]] = Row(**data)
            except (KeyError, TypeError):
                raise InputError(f"{path} is from another version of Complement") from None
