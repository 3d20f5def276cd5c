"""Opening a store, and making a new local one safely. Runs in the writer process."""

import contextlib
import getpass
import os
import tempfile
import threading
import uuid
import zlib
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient

from tracking import artifacts
from tracking.location import sqlite_path, sqlite_uri

_migrating = threading.Lock()


def connect(
    uri: str, preparing: Callable[[], contextlib.AbstractContextManager[None]]
) -> MlflowClient:
    """A client of the store. Making a local store, which is slow, is done within `preparing`."""
    try:
        Path.cwd()
    except OSError:  # MLflow needs one, and the caller has deleted the one that we began in.
        os.chdir(tempfile.gettempdir())
    path = sqlite_path(uri)
    if path and not _is_made(path):
        with preparing(), _migrating:
            _create(path)
    elif path:
        artifacts.follow(path)
    return MlflowClient(uri)


def lock(name: str) -> FileLock:
    """A lock among this user's processes on this machine."""
    user = "user"
    with contextlib.suppress(OSError, KeyError):
        user = getpass.getuser()
    digest = zlib.crc32(name.encode(errors="replace"))
    return FileLock(Path(tempfile.gettempdir(), f"complement-locks-{user}", f"{digest:08x}.lock"))


def _is_made(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _create(path: Path) -> None:
    """Build the schema under another name, so that nobody ever finds half a store."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}-{uuid.uuid4().hex[:8]}")
    draft.touch()
    try:
        with contextlib.chdir(path.parent):  # The Default experiment's artefacts go by this.
            MlflowClient(sqlite_uri(draft)).get_experiment("0")
        with lock(str(path)):
            if not _is_made(path):
                draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
