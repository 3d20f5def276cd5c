"""MLflow's web interface on a store, for this machine alone."""

import os
import shutil
import sys

from tracking.location import QUIET

HOST = "127.0.0.1"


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
        "PATH": os.pathsep.join(path),
    }
    return [sys.executable, *arguments], dict(os.environ) | QUIET | settings
