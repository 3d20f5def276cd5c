"""Where the store is, and how MLflow is kept from reaching anywhere else."""

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

_SQLITE = "sqlite:///"
_PASSWORD = re.compile(r"(?<=://)[^/]*@")
QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
"""The environment of every MLflow process that we start."""


def resolve(uri: str | None = None, *, otherwise: str | None = None) -> str:
    """The first of `uri`, MLFLOW_TRACKING_URI, `otherwise` and mlflow.db; a path made absolute."""
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or otherwise or "mlflow.db"
    is_path = not re.match(r"[\w+.-]{2,}:|databricks", uri)
    if is_path and uri.endswith(".db"):
        return sqlite_uri(Path(uri))
    if is_path:
        return Path(uri).expanduser().absolute().as_uri()
    path = sqlite_path(uri)
    return sqlite_uri(path) if path and not path.is_absolute() else uri


def sqlite_uri(path: Path) -> str:
    return _SQLITE + re.sub(r"[%?]", _escaped, path.expanduser().absolute().as_posix())


def sqlite_path(uri: str) -> Path | None:
    """The file of an SQLite store; None for any other kind."""
    path = unquote(uri.removeprefix(_SQLITE).partition("?")[0])
    return Path(path) if uri.startswith(_SQLITE) and path != ":memory:" else None


def folder_path(uri: str) -> Path | None:
    """The folder of a store of plain files, such as ./mlruns; None for any other kind."""
    from urllib.request import url2pathname  # Slow to import, and not needed to start a run.

    return Path(url2pathname(urlsplit(uri).path)) if uri.startswith("file:") else None


def experiment_name(uri: str, name: str) -> str:
    """What the store calls an experiment. On Databricks that is a path in the workspace."""
    if not uri.startswith("databricks") or name.startswith("/"):
        return name
    if (given := os.environ.get("MLFLOW_EXPERIMENT_NAME", "")).startswith("/"):
        return given
    raise ValueError(
        "Databricks names an experiment by an absolute path: set MLFLOW_EXPERIMENT_NAME to one, "
        "such as /Users/<you>/reliability"
    )


def without_login(text: str) -> str:
    """`text` with no user name or password left in any URI."""
    return " ".join(_PASSWORD.sub("", word) for word in text.split(" "))


def _escaped(match: re.Match[str]) -> str:
    return f"%{ord(match[0]):02X}"
