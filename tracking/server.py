"""MLflow's web interface on a store, for this machine alone."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import psutil

from tracking import artifacts, view
from tracking.location import QUIET, sqlite_path

HOST = "127.0.0.1"
_STOP_SECONDS = 10  # For a server to finish the requests in hand.


def first_pages(uri: str) -> dict[str, str]:
    """Where to begin, by title. MLflow itself opens on its pages for language models."""
    query = "?workflowType=machine_learning"
    if path := sqlite_path(uri):
        with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=1)) as db:
            for experiment, run, has_view in db.execute(
                "SELECT experiment_id, coalesce((SELECT value FROM tags"  # A comparison's own run.
                " WHERE key = 'mlflow.parentRunId' AND tags.run_uuid = runs.run_uuid), run_uuid),"
                " experiment_id IN"
                " (SELECT experiment_id FROM experiment_tags WHERE key = ?)"
                " FROM runs WHERE lifecycle_stage = 'active' ORDER BY start_time DESC LIMIT 1",
                [view.TAG],
            ):
                runs = f"/#/experiments/{experiment}/runs"
                shared = f"&viewStateShareKey={view.KEY}" * has_view
                return {"the latest run": f"{runs}/{run}{query}", "all runs": runs + query + shared}
    return {"the experiments": f"/#/experiments{query}"}


def serve(uri: str, port: int) -> int:
    """Run a server until it ends, and give its exit status. An interrupt stops it quietly."""
    server = psutil.Popen(
        [sys.executable, "-P", "-m", "mlflow", "server", "--host", HOST, "--port", str(port)],
        env=environment(uri),
        # MLflow passes Ctrl-C on to a child that has had it already, which prints a traceback.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    try:
        return int(server.wait())
    finally:
        with suppress(psutil.Error):
            family = [server, *server.children(recursive=True)]
            for process in family:
                with suppress(psutil.Error):
                    process.terminate()
            for process in psutil.wait_procs(family, _STOP_SECONDS)[1]:
                process.kill()


def environment(uri: str) -> dict[str, str]:
    """The settings of a light server, with one worker and no job runners, on this store alone."""
    # Wherever it finds a docker command, the server connects to Docker to remove containers.
    path = [folder for folder in os.get_exec_path() if not shutil.which("docker", path=folder)]
    settings = {
        "MLFLOW_BACKEND_STORE_URI": uri,  # Not an argument, as it may hold a password.
        "MLFLOW_REGISTRY_STORE_URI": uri,
        "MLFLOW_TRACKING_URI": uri,
        "MLFLOW_WORKERS": "1",
        "MLFLOW_UVICORN_OPTS": "--log-level warning",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",
        "PYTHONWARNINGS": "ignore",  # They are about MLflow's own libraries.
        "PATH": os.pathsep.join(path),
    }
    if store := sqlite_path(uri):
        settings["MLFLOW_ARTIFACTS_DESTINATION"] = artifacts.folder(store).as_uri()
    return dict(os.environ) | QUIET | settings
