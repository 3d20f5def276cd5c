"""Stores and servers of other versions, by stand-ins. benchmarks/old_mlflow.py has real ones."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from typer.testing import CliRunner

from complement.cli import app
from tracking import Destination, Run, TrackingWarning, location, server
from tracking.records import Identity, ModelFunction, Update

OLDER = "DROP TABLE logged_model_tags; UPDATE alembic_version SET version_num = '0584bdc529eb'"
NEWER = "UPDATE alembic_version SET version_num = 'of the future'"
ANOTHERS = "DROP TABLE logged_model_tags; DROP TABLE alembic_version"
MODEL = ModelFunction("surrogate", b"", ["x"], [])


@pytest.fixture
def safe_store(blank_store, mlflow):
    """Where diverted runs go. It is put there beforehand only because making one is slow."""
    (folder := Path(f"mlflow-{mlflow.__version__}").absolute()).mkdir()
    return location.sqlite_uri(shutil.copy(blank_store, folder / "mlflow.db"))


@pytest.fixture
def shown(monkeypatch):
    """Runs `complement ui` with no server. Gives its output, and the stores that it would serve."""

    def ui(*flags):
        stores = []
        monkeypatch.setattr(server, "serve", lambda uri, port: stores.append(uri))
        monkeypatch.setattr("complement.cli.ui._is_free", lambda host, port: True)
        monkeypatch.setattr("os.environ", dict(os.environ))
        monkeypatch.setattr("signal.signal", lambda number, handler: None)
        return CliRunner().invoke(app, ["ui", *flags]), stores

    return ui


def alter(store, script):
    with closing(sqlite3.connect(store)) as db:
        db.executescript(script)
    return store.read_bytes()


@pytest.mark.parametrize(
    ("change", "uri", "why"),
    [
        (OLDER, "mlflow.db", "is older than MLflow"),
        (OLDER, "sqlite+pysqlite:///{store}", "is older than MLflow"),
        (NEWER, "mlflow.db", "newer version"),
        (ANOTHERS, "mlflow.db", "something other than an MLflow store"),
        ("", "./mlruns", "MLFLOW_ALLOW_FILE_STORE"),
    ],
    ids=["older", "database URI", "newer", "another program's", "folder"],
)
def test_a_store_that_is_not_ours_is_untouched_and_the_run_is_kept_beside_it(
    store, safe_store, mlflow, shown, change, uri, why
):
    before, uri = alter(store, change), uri.format(store=store)
    with pytest.warns(TrackingWarning, match=why) as caught:
        run = Run(Destination(uri), "beams", "a run")
        run.log(files={"a.txt": "a"}, model=MODEL)
        assert run.end(patience=240)
    assert len(caught) == 1 and safe_store in str(caught[0].message)
    assert mlflow.MlflowClient(safe_store).get_run(run.id).info.status == "FINISHED"
    done, stores = shown("--tracking", uri)
    assert why in done.stderr and stores == [safe_store]
    assert store.read_bytes() == before
    assert len(list(Path().iterdir())) == 2


def test_ui_refuses_an_older_store_that_has_no_runs_beside_it(store, mlflow, shown):
    before = alter(store, OLDER)
    done, stores = shown()
    assert (done.exit_code, stores) == (2, [])
    assert "browse it with the MLflow that made it" in done.stderr
    assert store.read_bytes() == before


@pytest.fixture
def written(client, store):
    """Writes a finished run through `client`, in this process."""
    from tracking.writer import Writer

    identity = Identity(location.sqlite_uri(store), "key", "beams", "a run", None, 1, None)
    writer = Writer(client, identity)
    update = Update(2, {"seed": "1"}, {}, [(2, {"pf": 0.1})], {"a.txt": b"a"}, MODEL, "FINISHED")
    return lambda: writer.write(update, yielding=False)


def refusing(mlflow, code):
    def refuse(*arguments, **keywords):
        raise mlflow.MlflowException("refused", getattr(mlflow.protos.databricks_pb2, code))

    return refuse


def test_a_server_with_no_logged_models_gets_the_model_as_files(written, client, mlflow, runs):
    client.create_logged_model = refusing(mlflow, "ENDPOINT_NOT_FOUND")
    written()
    [run] = runs()
    assert run.info.status == "FINISHED"
    files = client.list_artifacts(run.info.run_id, "surrogate")
    assert "surrogate/MLmodel" in [file.path for file in files]


@pytest.mark.parametrize(
    ("call", "lacking"), [("log_batch", "tags, metrics"), ("finalize_logged_model", "model")]
)
def test_a_refused_part_stops_no_other_and_is_added_later(
    written, client, mlflow, runs, call, lacking
):
    setattr(client, call, refusing(mlflow, "PERMISSION_DENIED"))
    with pytest.raises(ExceptionGroup, match=lacking):
        written()
    [run] = runs()
    assert run.info.status == "FINISHED"
    assert [file.path for file in client.list_artifacts(run.info.run_id)] == ["a.txt"]
    delattr(client, call)
    written()
    assert runs()[0].data.metrics == {"pf": 0.1}
    assert [m.status for m in client.search_logged_models([run.info.experiment_id])] == ["READY"]


def test_an_experiment_on_databricks_is_an_absolute_path(monkeypatch):
    monkeypatch.delenv("MLFLOW_EXPERIMENT_NAME", raising=False)
    with pytest.raises(ValueError, match="set MLFLOW_EXPERIMENT_NAME"):
        location.experiment_name("databricks", "beams")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "/Users/me/all")
    assert location.experiment_name("databricks://profile", "beams") == "/Users/me/all"
    assert location.experiment_name("databricks", "/Shared/beams") == "/Shared/beams"
    assert location.experiment_name("sqlite:///mlflow.db", "beams") == "beams"
