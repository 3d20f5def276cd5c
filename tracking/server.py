"""MLflow's web interface on a store, for this machine alone."""

import os
import shutil
import sqlite3
import sys
from contextlib import closing, suppress

from tracking.location import QUIET, sqlite_path

HOST = "127.0.0.1"


def first_page(uri: str) -> str:
    """The page of the latest run, out of the view for language models that MLflow opens in."""
    page = "experiments"
    if path := sqlite_path(uri):
        with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=1)) as db:
            for experiment, run in db.execute(
                "SELECT experiment_id, run_uuid FROM runs WHERE lifecycle_stage = 'active'"
                " ORDER BY start_time DESC LIMIT 1"
            ):
                page = f"experiments/{experiment}/runs/{run}"
    return f"/#/{page}?workflowType=machine_learning"


def command(uri: str, port: int) -> tuple[list[str], dict[str, str]]:
    """The arguments and environment of a light server: one worker, and no job runners."""
    arguments = ["-P", "-m", "mlflow", "server", "--host", HOST, "--port", str(port)]
    # Wherever it finds a docker command, the server connects to Docker to remove containers.
    path = [folder for folder in os.get_exec_path() if not shutil.which("docker", path=folder)]
    settings = {
        "MLFLOW_BACKEND_STORE_URI": uri,  # Not an argument, as it may hold a password.
        "MLFLOW_WORKERS": "1",
        "MLFLOW_UVICORN_OPTS": "--log-level warning",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",
        "PYTHONWARNINGS": "ignore",  # They are about MLflow's own libraries.
        "PATH": os.pathsep.join(path),
    }
    return [sys.executable, *arguments], dict(os.environ) | QUIET | settings
