import csv
import json
import logging
import math
import os
import shutil
import sqlite3
import subprocess
import sys
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from complement import AnalysisError, Study, analyze
from complement.cli import app
from complement.methods import table
from tracking import Destination, TrackingWarning

POOL = "complement-basis"
LIGHT = Destination(artifacts=False)


def follows(curve, run, result):
    """Whether the run has one step for each iteration, and ends on the result."""
    steps = list(range(len(result.history)))
    for name in ("pf", "beta", "n_calls"):
        assert [step for step, _ in curve(run, name)] == steps
        assert curve(run, name)[-1][1] == getattr(result, name)
    return [n for _, n in curve(run, "n_calls")] == [it.n_calls for it in result.history]


def test_a_study_is_one_run_with_its_curves_files_and_model(bar, bar_result, client, runs, curve):
    result = analyze(bar, POOL, seed=1)
    [run] = runs()
    assert result == bar_result
    assert follows(curve, run, result)
    assert client.get_experiment(run.info.experiment_id).name == "bar"
    assert (run.info.run_name, run.info.status) == ("complement-basis, seed 1", "FINISHED")
    assert run.data.params.items() >= {"seed": "1", "version.numpy": np.__version__}.items()
    assert run.data.tags.items() >= {"converged": "true", "surrogate": result.surrogate}.items()
    assert (run.data.metrics["pf_lower"], run.data.metrics["pf_upper"]) == result.interval
    scores = {value for name, value in run.data.metrics.items() if name.startswith("score/")}
    assert scores >= set(result.history[-1].scores.values())

    files = Path("mlartifacts", run.info.run_id, "artifacts")
    assert json.loads((files / "result.json").read_text())["pf"] == result.pf
    assert len(list((files / "plots").glob("*.svg"))) == 5
    with (files / "calls.csv").open(encoding="utf-8-sig") as stream:
        calls = list(csv.DictReader(stream))
    assert len(calls) == result.n_calls
    assert all(float(call["g"]) == float(call["R"]) - float(call["S"]) for call in calls)
    with (files / "activations.csv").open(encoding="utf-8-sig") as stream:
        turns = [(row["active"], row["why"]) for row in csv.DictReader(stream)]
    assert turns == [(it.surrogate, it.activation) for it in result.history]

    script = f"""if True:
        import mlflow
        model = mlflow.pyfunc.load_model("runs:/{run.info.run_id}/surrogate")
        print(*model.predict(dict(S=[480, 470], R=[500, 460])), *model.predict([[500, 480]]))
    """
    settings = {"MLFLOW_TRACKING_URI": "sqlite:///mlflow.db", "MLFLOW_DISABLE_TELEMETRY": "true"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | settings)
    assert [float(word) for word in printed.split()] == pytest.approx([20, -10, 20], abs=1)


def test_a_study_that_is_reopened_moved_and_given_more_calls_keeps_its_run(bar, runs, curve):
    analyze(bar, POOL, seed=1, max_calls=11, directory="first", tracking=LIGHT)
    Path("first").rename("second")
    while trials := (study := Study(bar, max_calls=13, directory="second", tracking=LIGHT)).ask():
        study.tell(trials[0].id, trials[0].inputs["R"] - trials[0].inputs["S"])
    [run] = runs()
    assert follows(curve, run, study.result())
    assert (run.info.status, run.data.tags["now.max_calls"]) == ("FINISHED", "13")

    shutil.copytree("second", "copy")
    analyze(bar, directory="copy", tracking=LIGHT)
    assert len(runs()) == 2


def test_an_interrupt_kills_the_run_an_error_fails_it_and_resuming_finishes_it(bar, runs, curve):
    method, troubles = table.resolve(POOL), [KeyboardInterrupt, ZeroDivisionError, None]

    class Troubled:
        name, budget, batch = "troubled", staticmethod(method.budget), staticmethod(method.batch)

        def step(self, state):
            if len(state.history) > 1 and troubles[0]:
                raise troubles.pop(0)
            return method.step(state)

    options = {"max_calls": 10, "seed": 1, "directory": "study", "tracking": LIGHT}
    for error, status in [(KeyboardInterrupt, "KILLED"), (AnalysisError, "FAILED")]:
        with pytest.raises(error):
            analyze(bar, Troubled(), **options)
        assert [run.info.status for run in runs()] == [status]
    result = analyze(bar, Troubled(), **options)
    [run] = runs()
    assert run.info.status == "FINISHED"
    assert follows(curve, run, result)


def test_a_study_with_no_estimate_still_ends_on_its_count_of_calls(bar, runs):
    result = analyze(bar, POOL, seed=1, max_calls=2)
    [run] = runs()
    assert run.data.metrics["n_calls"] == result.n_calls == 2
    assert math.isnan(run.data.metrics["pf"])
    assert run.data.tags["converged"] == "false"


def test_the_users_own_run_and_settings_are_left_as_they_were(bar, mlflow, runs, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{Path.cwd()}/mlflow.db")

    def settings():
        loggers = [logging.root, logging.getLogger("mlflow"), logging.getLogger("alembic")]
        return (
            dict(os.environ),
            mlflow.get_tracking_uri(),
            [(x.level, *x.handlers) for x in loggers],
        )

    with mlflow.start_run(experiment_id="0") as own:
        before = settings()
        analyze(bar, "form", seed=1, tracking=LIGHT)
        assert settings() == before
        assert mlflow.active_run() is own
        theirs, ours = runs()
    assert (theirs.info.status, theirs.data.metrics) == ("RUNNING", {})
    assert ours.data.tags["method"] == "form"


def test_a_store_that_is_down_costs_one_warning_and_the_record_is_sent_later(
    bar, bar_result, silent_port, runs, curve
):
    down = Destination(f"http://127.0.0.1:{silent_port.getsockname()[1]}", artifacts=False)
    with pytest.warns(TrackingWarning, match="complement track .*study") as caught:
        result = analyze(bar, POOL, seed=1, directory="study", tracking=down)
    assert result == bar_result
    assert len([w for w in caught if w.category is TrackingWarning]) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error", TrackingWarning)
        assert analyze(bar, directory="study", tracking=down).pf == result.pf

    for _ in range(2):
        sent = CliRunner().invoke(app, ["track", "study", "--tracking", "mlflow.db"])
        assert sent.exit_code == 0
    [run] = runs()
    assert run.info.run_id in sent.stdout
    assert follows(curve, run, result)
    assert len(run.outputs.model_outputs) == 1


def test_two_studies_share_a_new_store_which_is_then_locked(until):
    store = Path("mlflow.db")
    script = """if True:
        import pathlib, sys, time
        from complement import Normal, Problem, analyze
        from tracking import Destination

        def g(x):
            while not pathlib.Path("locked").exists():
                time.sleep(0.1)
            return 3 - x

        problem = Problem({"x": Normal(mean=0, std=1)}, g)
        print(analyze(problem, "form", tracking=Destination(artifacts=False)).beta)
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    studies = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(2)]

    def both_are_running():
        with closing(sqlite3.connect(store, timeout=60)) as db:
            return db.execute("SELECT status FROM runs").fetchall() == [("RUNNING",)] * 2

    try:
        until(lambda: store.exists() and both_are_running())
        with closing(sqlite3.connect(store, timeout=60)) as db:
            db.execute("BEGIN EXCLUSIVE")
            Path("locked").touch()
            for study in studies:
                beta, complaints = study.communicate(timeout=300)
                assert float(beta) == pytest.approx(3)
                assert complaints.count("TrackingWarning") == 1
    finally:
        for study in studies:
            study.kill()
    assert [path.name for path in Path().glob("mlflow.db-????????")] == []
