import shutil
import socket
import sqlite3
import time
from contextlib import closing

import pytest

from complement import Lognormal, Normal, Problem, analyze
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


@pytest.fixture(scope="session")
def bar():
    """A problem whose limit state is the line R = S, in units far from standard normal ones."""
    variables = {"R": Lognormal(mean=600, cov=0.1), "S": Normal(mean=350, std=60)}
    return Problem(variables, lambda R, S: R - S, name="bar")


@pytest.fixture(scope="session")
def bar_result(bar):
    return analyze(bar, "complement-basis", seed=1, tracking=False)


@pytest.fixture(scope="session")
def until():
    def wait(condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.3)

    return wait
