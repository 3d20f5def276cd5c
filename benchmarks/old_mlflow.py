"""Complement beside real older MLflows: python benchmarks/old_mlflow.py [FOLDER]

It installs MLflow 3.16 and 2.22 in environments of their own, in FOLDER (benchmarks/runs/mlflow),
and keeps them for the next time. Servers listen on loopback only. It stops at the first fault.
"""

import json
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tracking import server
from tracking.location import sqlite_uri

# MLflow 2 was written before SQLAlchemy 2.1 and setuptools 81, and sets no upper limit on them.
VERSIONS = {"3.16": [], "2.22": ["sqlalchemy<2.1", "setuptools<81"]}
STUDY = ["run", "hat", "--method", "complement-basis", "--max-calls", "12", "--seed", "1"]
MAKE = "import mlflow; mlflow.set_experiment('theirs'); mlflow.log_metric('kept', 1)"
READ = """
import json, mlflow, sys
client = mlflow.MlflowClient()
[run] = client.search_runs([client.get_experiment_by_name(sys.argv[1]).experiment_id])
files = [file.path for file in client.list_artifacts(run.info.run_id)]
print(json.dumps([run.info.run_id, run.info.status, [*run.data.metrics, *files]]))
"""
PREDICT = "import mlflow, sys; print(mlflow.pyfunc.load_model(sys.argv[1]).predict([[0, 0]]))"


def installed(folder: Path, version: str) -> str:
    """The interpreter of an environment that has this version of MLflow."""
    python = folder / version / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder / version], check=True)
    install = [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-compile"]
    subprocess.run([*install, f"mlflow=={version}.*", *VERSIONS[version]], check=True)
    return str(python)


def run(folder: Path, uri: str, *command: str, status: int = 0) -> subprocess.CompletedProcess[str]:
    """Run a command in `folder`, with `uri` as its MLFLOW_TRACKING_URI."""
    settings = server.environment(uri) | {"PYTHONWARNINGS": ""}
    done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def complement(folder: Path, uri: str, *words: str, status: int) -> str:
    """What a command of ours says on standard error."""
    return run(folder, uri, sys.executable, "-m", "complement", *words, status=status).stderr


def read(folder: Path, uri: str, python: str, experiment: str) -> tuple[str, str, set[str]]:
    """The id, the status, and the names of the metrics and files of an experiment's one run."""
    id, status, names = json.loads(run(folder, uri, python, "-c", READ, experiment).stdout)
    return id, status, set(names)


def free_port() -> str:
    with socket.create_server((server.HOST, 0)) as free:
        return str(free.getsockname()[1])


@contextmanager
def serving(folder: Path, uri: str, *command: str) -> Iterator[str]:
    """The address of a server, once it answers."""
    address = f"http://{server.HOST}:{(port := free_port())}"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    settings = server.environment(uri)
    process = psutil.Popen([*command, "--port", port], cwd=folder, env=settings, **quiet)

    def listens() -> bool:
        assert process.poll() is None, "the server has ended"
        with suppress(psutil.Error):
            sockets = (c for child in process.children(True) for c in child.net_connections())
            return any(c.status == psutil.CONN_LISTEN for c in sockets)
        return False

    try:
        while not listens():
            time.sleep(1)
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{address}/health")
        yield address
    finally:
        for each in (family := [*process.children(recursive=True), process]):
            with suppress(psutil.Error):
                each.terminate()
        psutil.wait_procs(family)


def older_store(folder: Path, python: str) -> None:
    store = folder / "mlflow.db"
    run(folder, uri := sqlite_uri(store), python, "-c", MAKE)
    before = store.read_bytes()
    assert "is older than" in complement(folder, uri, "ui", "--port", free_port(), status=2)
    assert "is older than" in complement(folder, uri, *STUDY, "--directory", "study", status=3)
    as_database = uri.replace("sqlite:", "sqlite+pysqlite:")
    assert "is older than" in complement(folder, as_database, "track", "study", status=0)
    with serving(folder, uri, sys.executable, "-m", "complement", "ui") as address:
        _, status, names = read(folder, address, sys.executable, "hat")
    assert status == "FINISHED" and names >= {"pf", "report.html"}
    assert store.read_bytes() == before
    assert "kept" in read(folder, uri, python, "theirs")[2]


def older_server(folder: Path, python: str) -> None:
    command = [python, "-m", "mlflow", "server", "--host", server.HOST]
    with serving(folder, sqlite_uri(folder / "mlflow.db"), *command) as address:
        assert "MLflow" not in complement(folder, address, *STUDY, status=3)
        id, status, names = read(folder, address, python, "hat")
        assert status == "FINISHED" and names >= {"pf", "report.html", "surrogate"}
        run(folder, address, sys.executable, "-c", PREDICT, f"runs:/{id}/surrogate")


if __name__ == "__main__":
    home = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parent / "runs/mlflow").absolute()
    for check, version, finding in [
        (older_store, "3.16", "a store is unchanged by run, track and ui, and still opens"),
        (older_server, "2.22", "a server gets the whole run, and its model loads"),
    ]:
        with tempfile.TemporaryDirectory() as scratch:
            check(Path(scratch), installed(home, version))
        print(f"MLflow {version}: {finding}", flush=True)
