"""Whether the installed MLflow can use a store as it is.

MLflow migrates any database that lacks one of its tables as soon as it opens it, and the version
that made the database then refuses it. So the schema is read first, without MLflow's help.
"""

import sqlite3
from functools import cache
from pathlib import Path

import mlflow
import sqlalchemy
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from mlflow.environment_variables import MLFLOW_ALLOW_FILE_STORE
from mlflow.store.db.db_types import DATABASE_ENGINES
from mlflow.store.db.utils import create_sqlalchemy_engine

from tracking.location import folder_path, sqlite_path, sqlite_uri

_BUSY_SECONDS = 20  # As long as MLflow itself waits for a locked SQLite file.


def usable(uri: str, here: str = ".") -> tuple[str, str | None]:
    """The store to use for `uri`, and why it is another one, if it is. Nothing is written.

    The other one lies beside a local store, or else `here`. It is named after MLflow's version, so
    it is found again and is never outdated.
    """
    if (why := _objection(uri)) is None:
        return uri, None
    path = sqlite_path(uri) or folder_path(uri)
    folder = path.parent if path else Path(here)
    return sqlite_uri(folder / f"mlflow-{mlflow.__version__}" / "mlflow.db"), why


def _objection(uri: str) -> str | None:
    ours = f"MLflow {mlflow.__version__}"
    if folder_path(uri) and not MLFLOW_ALLOW_FILE_STORE.get():
        return f"{ours} takes a folder as a store only with MLFLOW_ALLOW_FILE_STORE=true"
    if (engine := _engine(uri)) is None:
        return None
    try:
        with engine.connect() as connection:
            is_empty = not sqlalchemy.inspect(connection).get_table_names()
            revisions = MigrationContext.configure(connection).get_current_heads()
    finally:
        engine.dispose()
    if is_empty or revisions == (_migrations().get_current_head(),):
        return None
    if not revisions:
        return "this database holds something other than an MLflow store"
    if revisions[0] in {script.revision for script in _migrations().walk_revisions()}:
        return (
            f"this store is older than {ours}, and once migrated (by `mlflow db upgrade`) it "
            "would be refused by the version that made it"
        )
    return f"this store has a schema that {ours} does not know, as from a newer version"


def _engine(uri: str) -> sqlalchemy.Engine | None:
    """A way to read the database; None if `uri` is no database, or one that is yet to be made."""
    if (path := sqlite_path(uri)) is None:
        dialect = uri.partition(":")[0].partition("+")[0]
        return create_sqlalchemy_engine(uri) if dialect in DATABASE_ENGINES else None
    if not path.exists():
        return None
    # A file cannot be read until a write that was cut short has been rolled back.
    mode = "rw" if Path(f"{path}-journal").exists() else "ro"
    address = f"{path.absolute().as_uri()}?mode={mode}"
    return sqlalchemy.create_engine(
        "sqlite://", creator=lambda: sqlite3.connect(address, _BUSY_SECONDS, uri=True)
    )


@cache
def _migrations() -> ScriptDirectory:
    return ScriptDirectory(str(Path(mlflow.__file__).parent / "store" / "db_migrations"))
