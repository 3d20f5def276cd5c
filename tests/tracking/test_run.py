import math
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tracking import Destination, Run, TrackingWarning, limits, location
from tracking.link import Link


def write(values, status="FINISHED", *, key="one", destination=None, **logged):
    run = Run(destination or Destination(), "beams", "a run", key=key)
    run.log(**logged)
    for value in values:
        run.step({"pf": value})
    return run.end(status)


@pytest.fixture
def impatient(blank_store, monkeypatch):
    monkeypatch.setattr(Link.shared(), "_patience", 0.3)


def test_a_run_with_the_same_key_is_carried_on_and_no_step_is_logged_twice(runs, curve):
    assert write([0.3, 0.2], "RUNNING", params={"max_calls": 10})
    assert runs()[0].info.status == "RUNNING"
    assert write([0.3, 0.2, 0.1], params={"max_calls": 20})
    [run] = runs()
    assert curve(run, "pf") == [(0, 0.3), (1, 0.2), (2, 0.1)]
    assert run.info.status == "FINISHED"
    assert (run.data.params["max_calls"], run.data.tags["now.max_calls"]) == ("10", "20")


def test_a_clock_passes_over_a_revised_step_unless_the_run_ends_on_it(runs, curve):
    for steps in [[(1, 0.3), (2, 0.2)], [(1, 0.3), (2, 0.25), (3, 0.1)], [(3, 0.15)], [(3, 0.15)]]:
        run = Run(Destination(), "beams", "a run", key="one", clock="n")
        for n, pf in steps:
            run.step({"n": n, "pf": pf})
        assert run.end()
    assert curve(runs()[0], "pf") == [(0, 0.3), (1, 0.2), (2, 0.1), (3, 0.15)]


def test_runs_nest_under_a_parent(runs):
    parent = Run(Destination(), "comparison", "all")
    nested = Destination(experiment="comparison", parent=parent.id, tags={"contender": "a"})
    assert write([0.1], destination=nested) and parent.end()
    outer, inner = runs()
    assert inner.data.tags["mlflow.parentRunId"] == outer.info.run_id
    assert inner.data.tags["contender"] == "a"
    assert inner.info.experiment_id == outer.info.experiment_id


def test_a_deleted_experiment_stays_deleted_and_gets_a_successor(client, runs):
    assert write([0.1])
    client.delete_experiment(runs()[0].info.experiment_id)
    assert write([0.1])
    assert client.get_experiment(runs()[0].info.experiment_id).name == "beams (2)"


def test_names_lengths_and_batches_beyond_mlflows_limits_are_made_to_fit(runs, curve):
    names = ["a+b", "a*b", "../up", "x" * 300, "x" * 301, "<b>", "", "β: 1//2", "\udc80"]
    run = Run(Destination(), "e" * 600, "n" * 9000)
    run.log(params={f"p{i}": "v" * 7000 for i in range(120)}, tags={"t": "w\0" * 9000})
    for step in range(130):
        run.step(dict.fromkeys(names, step) | {"beta": math.inf})
    assert run.end()
    [stored] = runs()
    assert len(stored.data.params) == 120
    assert len(stored.data.metrics) == len(names) + 1
    assert curve(stored, limits.key("a+b")) == [(step, step) for step in range(130)]
    assert math.isnan(stored.data.metrics["beta"])


def test_our_limits_lie_within_mlflows_own(mlflow):
    theirs = mlflow.utils.validation
    assert limits.KEY <= theirs.MAX_ENTITY_KEY_LENGTH
    assert limits.PARAM <= theirs.MAX_PARAM_VAL_LENGTH
    assert limits.TAG <= theirs.MAX_TAG_VAL_LENGTH
    assert limits.EXPERIMENT <= theirs.MAX_EXPERIMENT_NAME_LENGTH
    assert limits.METRICS_A_BATCH <= theirs.MAX_METRICS_PER_BATCH
    assert limits.TEXTS_A_BATCH <= theirs.MAX_PARAMS_TAGS_PER_BATCH
    assert limits.TEXTS_A_BATCH * limits.PARAM * 6 <= theirs.MAX_BATCH_LOG_REQUEST_SIZE


def test_artefacts_lie_beside_the_store_and_follow_it(store, mlflow, tmp_path):
    first, second = tmp_path / "50% of it?", tmp_path / "moved"
    first.mkdir()
    shutil.move(store, first)
    assert write([], destination=Destination(str(first / "mlflow.db")), files={"a.txt": "a"})
    first.rename(second)
    assert write([], destination=Destination("sqlite:///moved/mlflow.db"), files={"b.txt": "b"})
    client = mlflow.MlflowClient(f"sqlite:///{second}/mlflow.db")
    [run] = client.search_runs(["1"])
    assert [file.path for file in client.list_artifacts(run.info.run_id)] == ["a.txt", "b.txt"]
    assert [path.name for path in tmp_path.iterdir()] == ["moved"]


def test_the_store_is_the_one_named_then_the_environments_then_the_default(monkeypatch):
    assert location.resolve() == f"sqlite:///{Path.cwd().as_posix()}/mlflow.db"
    assert location.resolve(otherwise="sqlite:////a.db") == "sqlite:////a.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:////b.db")
    assert location.resolve(otherwise="sqlite:////a.db") == "sqlite:////b.db"
    assert location.resolve("sqlite:////c.db") == "sqlite:////c.db"


def test_a_server_that_is_down_costs_one_warning_that_shows_no_password(silent_port):
    uri = f"http://me:secret@127.0.0.1:{silent_port.getsockname()[1]}"
    with pytest.warns(TrackingWarning, match="refused") as caught:
        run = Run(Destination(uri), "beams", "a run")
        assert run.id is None
        run.step({"pf": 0.1})
        assert not run.end()
    assert len(caught) == 1
    assert "secret" not in str(caught[0].message)


def test_a_server_that_never_answers_is_given_up_on_and_holds_up_no_other_store(
    silent_port, impatient, runs
):
    silent_port.listen()
    hanging = Destination(f"http://127.0.0.1:{silent_port.getsockname()[1]}")
    with pytest.warns(TrackingWarning, match="slow or locked") as caught:
        assert not write([0.1], destination=hanging)
    assert len(caught) == 1
    assert Run(Destination(), "beams", "elsewhere").end(patience=240)
    assert len(runs()) == 1


def test_a_locked_store_costs_one_warning_and_catches_up_once_it_is_free(
    store, impatient, runs, curve, until
):
    with closing(sqlite3.connect(store)) as db:
        db.execute("BEGIN EXCLUSIVE")
        with pytest.warns(TrackingWarning, match="slow or locked") as caught:
            assert not write([0.3, 0.2])
    assert len(caught) == 1
    until(lambda: [run.info.status for run in runs()] == ["FINISHED"])
    assert curve(runs()[0], "pf") == [(0, 0.3), (1, 0.2)]


def test_a_file_that_is_no_store_is_left_as_it_is():
    Path("mlflow.db").write_text("not a database, though long enough to be taken for one" * 9)
    before = Path("mlflow.db").read_bytes()
    with pytest.warns(TrackingWarning, match="not a database"):
        assert not write([0.1])
    assert Path("mlflow.db").read_bytes() == before


def test_a_killed_process_leaves_its_run_killed_and_a_paused_run_open(runs, curve, until):
    script = """if True:
        import os, sys
        from tracking import Destination, Run
        assert Run(Destination(), "beams", "paused").end("RUNNING")
        Run(Destination(), "beams", "busy").step({"pf": 0.1})
        os._exit(9 + ("mlflow" in sys.modules))
    """
    assert subprocess.run([sys.executable, "-c", script], timeout=400).returncode == 9
    until(lambda: [run.info.status for run in runs()] == ["RUNNING", "KILLED"])
    assert curve(runs()[1], "pf") == [(0, 0.1)]
