import csv
import json
import logging
import math
import os
import re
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

from complement import AnalysisError, Normal, Problem, Study, analyze, sweep
from complement.cli import app
from complement.methods import table
from complement.results.activity import active_models
from complement.state import Iteration
from complement.study.reporting.logged import Curves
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


def test_the_pool_policy_and_score_in_force_are_logged_and_what_differs_is_in_the_name(bar, runs):
    for own in [{}, {"policy": "best", "score": "l1"}, {"pool": ["linear", "pce"]}]:
        analyze(bar, POOL, seed=1, max_calls=2, tracking=LIGHT, **own)
    analyze(bar, seed=1, max_calls=2, tolerance=0.1, tracking=LIGHT)
    *paper, default = (
        (run.info.run_name, *map(run.data.params.get, ["pool", "policy", "score"]))
        for run in runs()
    )
    assert paper == [
        (f"{POOL}, seed 1", POOL, "hierarchy", "l1"),
        (f"{POOL}, policy best, seed 1", POOL, "best", "l1"),
        (f"{POOL}, pool linear,pce, seed 1", "linear,pce", "hierarchy", "l1"),
    ]
    assert default[:2] == ("auto, tolerance 0.1, seed 1", "auto") and all(default)


def test_each_activation_and_its_reason_arrive_while_the_study_runs(bar, runs, curve):
    study = Study(bar, POOL, seed=1)
    for _ in range(10):
        [trial] = study.ask()
        study.tell(trial.id, trial.inputs["R"] - trial.inputs["S"])
    history = study.result().history
    study._engine.observer._tracker.run.end("RUNNING")  # Spares the wait for the next batch.
    [run] = runs()
    for model in ("quadratic", "cubic", "pce", "kriging"):
        expected = [float(it.surrogate == model) for it in history]
        assert curve(run, f"active/{model}") == list(enumerate(expected))
    with Path("mlartifacts", run.info.run_id, "artifacts/activations.csv").open() as stream:
        assert [row["why"] for row in csv.DictReader(stream)] == [it.activation for it in history]
    assert run.data.tags["answer"].startswith(f"So far: Pf {history[-1].pf:.2e}")
    assert "From 7 calls" in run.data.tags["mlflow.note.content"]


def test_the_number_of_metrics_does_not_grow_with_the_outputs():
    def metrics(count):
        active = {f"drift{i}": "pce" if i % 4 else "kriging" for i in range(count)}
        scores = {f"{name}/{model}": 1.0 for name in active for model in ("pce", "kriging")}
        iteration = Iteration(9, 0.1, None, "running", "", scores=scores, active=active)
        return Curves(["pce", "kriging", "svr"])(iteration)

    assert metrics(20) == metrics(400)
    shares = [metrics(400)[f"active_share/{model}"] for model in ("pce", "kriging", "svr")]
    assert shares == [0.75, 0.25, 0] and metrics(400)["active/kriging"] == 1


def test_an_old_journals_label_gives_each_components_model():
    old = Iteration(9, 0.1, None, "running", "", "shear: pce, bending: gp-smooth")
    assert active_models(old) == {"shear": "pce", "bending": "gp-smooth"}


def test_every_logged_name_is_explained(bar, runs):
    page = (Path(__file__).parents[2] / "docs" / "tracking.md").read_text(encoding="utf-8")
    analyze(bar, seed=1, max_calls=8, directory="study", tracking=LIGHT)
    analyze(bar, POOL, seed=1, max_calls=9, tracking=LIGHT)
    names = {name for run in runs() for kind in run.data.to_dictionary().values() for name in kind}
    patterns = {re.sub(r"^(score|active)/.*", r"\1/<model>", name) for name in names}
    patterns = {
        re.sub(r"^(version|mlflow)\..*|^measure/", lambda m: f"{m[1]}.*" if m[1] else "", name)
        for name in patterns
    }
    assert [name for name in patterns if f"`{name}`" not in page] == []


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


def test_a_sweep_logs_its_curve_once_and_apart_from_the_iterations(store, client, runs):
    problem = Problem({"x": Normal(0, 1), "h": 3}, "h - x")
    options = {"seed": 1, "pool": "gp-smooth", "max_calls": 7, "directory": "curve"}
    options["tracking"] = Destination(str(store), artifacts=False)
    for _ in range(2):
        result = sweep(problem, "h", [3, 1, 2, 2.5], **options)
    (run,) = runs()

    def logged(name):
        metrics = client.get_metric_history(run.info.run_id, name)
        return [metric.value for metric in sorted(metrics, key=lambda metric: metric.step)]

    assert logged("curve/value") == [1, 2, 2.5, 3]
    assert logged("curve/pf") == sorted((point.pf for point in result.points), reverse=True)
    assert run.info.run_name.startswith("sweep of h")
