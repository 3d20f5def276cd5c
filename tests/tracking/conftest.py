import shutil
import socket
import sqlite3
from contextlib import closing

import pytest

from tracking import Destination, Run, location


@pytest.fixture(scope="session")
def blank_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("blank") / "mlflow.db"
    assert Run(Destination(str(path)), "Default", "makes the store").end()
    with closing(sqlite3.connect(path)) as db, db:
        db.executescript("DELETE FROM tags; DELETE FROM runs")
    return path


@pytest.fixture
def store(blank_store, tmp_path):
    """An empty mlflow.db in the working folder. Copying one is much quicker than making one."""
    return shutil.copy(blank_store, tmp_path / "mlflow.db")


@pytest.fixture(scope="session")
def mlflow():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in location.QUIET.items():
            patch.setenv(name, value)
        import mlflow
    return mlflow


@pytest.fixture
def client(mlflow, store):
    return mlflow.MlflowClient(location.sqlite_uri(store))


@pytest.fixture
def runs(client):
    """Lists the runs of every experiment, oldest first."""

    def found(client=client):
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        return client.search_runs(experiments, order_by=["start_time"])

    return found


@pytest.fixture
def curve(client):
    """Gives a metric of a run, as pairs of step and value."""

    def history(run, name):
        return sorted((m.step, m.value) for m in client.get_metric_history(run.info.run_id, name))

    return history


@pytest.fixture
def silent_port():
    """A port of our own on loopback, which refuses connections until `listen` is called."""
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        yield port
