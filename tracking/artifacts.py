"""The artefacts of an SQLite store lie beside it, and follow it when the two are moved."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

BESIDE = "complement.artifacts"
"""The tag of an experiment whose artefacts were put beside the store."""

_SERVED = "mlflow-artifacts:/"
_PLACES = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}


def folder(store: Path) -> Path:
    return store.parent / "mlartifacts"


def reachable(place: str, store: Path | None) -> str:
    """Where artefacts at `place` can be written with no server, if `store` is an SQLite file.

    An experiment that was made through a server has places that only a server resolves.
    """
    if store and place.startswith(_SERVED) and not place.startswith(f"{_SERVED}/"):
        return f"{folder(store).as_uri()}/{place.removeprefix(_SERVED)}"
    return place


def follow(store: Path) -> None:
    """Mend the absolute paths that MLflow keeps, for which it has no call of its own."""
    here = folder(store).as_uri()
    with suppress(sqlite3.Error), closing(sqlite3.connect(store, timeout=1)) as db, db:
        moved = db.execute(
            "SELECT experiment_id, artifact_location FROM experiments JOIN experiment_tags"
            " USING (experiment_id) WHERE key = ? AND artifact_location != ?",
            (BESIDE, here),
        ).fetchall()
        for experiment, there in moved if folder(store).is_dir() else ():
            for table, column in _PLACES.items():
                change = f"UPDATE {table} SET {column} = replace({column}, ?, ?)"
                db.execute(f"{change} WHERE experiment_id = ?", (there, here, experiment))
