"""A study's folder: naming it, making it, and keeping it to one run at a time."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from complement.errors import InputError

Directory = str | os.PathLike[str]


def new_directory(title: str | None) -> Path:
    """A name that no other study has, even one begun in the same second. Nothing is made."""
    name = re.sub(r"[^\w-]+", "-", title or "").strip("-")[:60] or "study"
    return Path("studies", f"{name}-{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}")


def as_folder(directory: Directory) -> Path:
    """As an absolute path, since a limit state may change the working folder."""
    if not isinstance(directory, str | os.PathLike) or directory == "":
        raise InputError(f"directory must be a path, got {directory!r}")
    folder = Path(os.path.expanduser(directory)).absolute()  # noqa: PTH111
    if os.path.isfile(folder):  # noqa: PTH113
        raise InputError(f"{directory} is a file, and a study needs a directory")
    return folder


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the directory {folder}: {error.strerror}") from None


def if_stale(lock: BaseFileLock) -> str:
    """Where a file system has no flock, the lock is the file itself, and outlives a kill."""
    return f"If no process on any machine is working on it, delete {lock.lock_file}"


@contextmanager
def sole_run(folder: Path | None) -> Iterator[None]:
    """Two runs of one study would both make its pending calls, so a second one is refused."""
    if folder is None:
        yield
        return
    make_folder(folder)
    lock = FileLock(folder / "run.lock")
    try:
        lock.acquire(timeout=1)
    except Timeout:
        raise InputError(
            f"another process is running the study in {folder}; `complement status` shows how "
            f"far it is. {if_stale(lock)}"
        ) from None
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()
