import csv
import io
import json
import re
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from typer.testing import CliRunner

from complement import (
    InputError,
    Normal,
    Output,
    Poisson,
    Problem,
    Solver,
    analyze,
    catalogue,
    comparison,
)
from complement.cli import app
from tracking.server import first_pages

compare = partial(comparison.compare, tracking=False)


def test_a_row_is_what_analyze_gives_with_that_seed():
    (row,) = compare("cubic", "importance", [7], tolerance=0.3).rows
    problem = catalogue.load("cubic")
    result = analyze(problem, "importance", seed=7, tolerance=0.3, tracking=False)
    assert (row.pf, row.interval, row.n_calls) == (result.pf, result.interval, result.n_calls)
    assert row.error == pytest.approx(result.pf / problem.reference.pf - 1)


def test_contenders_meet_the_same_random_numbers(problem, scripted, calls):
    compare(problem, [scripted("a", 3), scripted("b", 3)], 2)
    assert calls[:3] == calls[3:6] != calls[6:9] == calls[9:]


def test_the_figures_of_right_wrong_and_unfinished_contenders(problem, scripted):
    contenders = {
        "right": scripted("m", 4, 0.02),
        "wrong": scripted("m", 2, -0.2),
        "cut short": {"method": scripted("m", 9, 0.5), "max_calls": 3},
    }
    right, wrong, short = compare(problem, contenders, 2, max_calls=50).by_contender.values()
    assert (right.calls, right.coverage, right.falsely_converged) == (4, 1, 0)
    assert (wrong.error, wrong.coverage, wrong.falsely_converged) == (pytest.approx(0.2), 0, 2)
    assert (short.calls, short.converged, short.falsely_converged) == (3, 0, 0)
    assert right.activations == {"curve": 0.75, "line": 0.25}


def test_a_run_that_raises_is_a_row_and_is_tried_again(problem, scripted, calls, no_page):
    for _ in range(2):
        found = compare(problem, [scripted("a", 4, raises_on=1)], 2, directory="kept")
    assert [(row.status, row.n_calls) for row in found.rows] == [("error", 2), ("converged", 4)]
    assert re.search("1 run of a raised .*no variance", str(found))
    assert (found.by_contender["a"].coverage, len(calls)) == (0.5, 8)


def test_processor_time_leaves_out_the_limit_state(scripted, monkeypatch):
    spent, clock = [], time.process_time
    monkeypatch.setattr(time, "process_time", lambda: clock() + sum(spent))
    slow = Problem({"x": Normal(0, 1)}, lambda x: spent.append(1000) or 3 - x)
    (row,) = compare(slow, [scripted("a", 3)], 1).rows
    assert len(spent) == 3 and 0 < row.cpu_seconds < 1000


def test_resuming_makes_only_the_runs_that_are_missing(problem, scripted, calls, no_page):
    first = compare(problem, [scripted("a", 3)], 2, directory="kept")
    with Path("kept/runs.jsonl").open("a") as file:
        file.write('\n{"key":"torn by a ki')
    for _ in range(2):
        later = compare(problem, [scripted("a", 3), scripted("b", 2)], 3, directory="kept")
    assert later.rows[:2] == first.rows
    assert len(calls) == 3 * 3 + 3 * 2


def test_an_interrupted_run_of_a_simulator_repeats_no_call(scripted, no_page):
    made = []

    def margin(x):
        made.append(x)
        if len(made) == 7:
            raise KeyboardInterrupt
        return 3 - x

    arguments = Problem({"x": Normal(0, 1)}, margin), [scripted("a", 4)], 2
    with pytest.raises(KeyboardInterrupt):
        compare(*arguments, directory="kept")
    assert [row.n_calls for row in compare(*arguments, directory="kept").rows] == [4, 4]
    assert len(made) == 8 + 1


@pytest.mark.parametrize("changed", ["problem", "method", "option"])
def test_what_has_changed_is_run_afresh(make_problem, scripted, calls, changed, caplog, no_page):
    compare(make_problem(), [scripted("a", 3)], 1, directory="kept")
    compare(
        make_problem(capacity=4.0 if changed == "problem" else 3.0),
        [scripted("a", 3, 0.1 if changed == "method" else 0.0)],
        1,
        directory="kept",
        tolerance=0.1 if changed == "option" else None,
    )
    assert len(calls) == 6
    assert 'Running "a" on "bar" afresh' in caplog.text


def test_a_corrected_reference_judges_old_runs_anew(make_problem, scripted, calls, no_page):
    compare(make_problem(), [scripted("a", 3)], 1, directory="kept")
    (row,) = compare(make_problem(reference=2.7e-3), [scripted("a", 3)], 1, directory="kept").rows
    assert (row.error, len(calls)) == (pytest.approx(-0.5), 3)


def test_with_no_reference_the_odd_one_out_is_found(make_problem, scripted):
    contenders = [scripted("hasty", 2, 1.0), scripted("a", 4), scripted("b", 5, 0.01)]
    found = compare(make_problem(reference=None), contenders, 1)
    hasty = found.by_contender["hasty"]
    assert (hasty.error, hasty.coverage) == (None, None)
    assert hasty.disagreement == pytest.approx(2 / 1.01 - 1)
    assert [rank.contender for rank in found.ranking] == ["a", "b", "hasty"]
    assert "can agree and all be wrong" in str(found)


def test_problems_of_one_name_stay_apart(make_problem, scripted):
    found = compare([make_problem(), make_problem(capacity=2.0)], [scripted("a", 1)], 1)
    assert list(found.by_problem) == ["bar", "bar (2)"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"contenders": ["form", "subst"]}, 'did you mean "subset"'),
        ({"contenders": ["form", "form"]}, "two contenders"),
        ({"contenders": {"a": {"tolerence": 0.1}}}, 'did you mean "tolerance"'),
        ({"contenders": []}, "no contenders"),
        ({"problems": [3]}, "cannot be one of the problems"),
        ({"problems": Problem({"x": Normal(0, 1)})}, "no limit state"),
        ({"problems": Problem({"n": Poisson(mean=3)}, "9 - n")}, "follows gradients"),
        ({"seeds": 0}, "seeds must be"),
        ({"seed": 1}, "give seeds"),
        ({"workers": 0}, "workers must be"),
        ({"tracking": 3}, "tracking must be"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_input_is_refused_before_any_call_or_folder(problem, calls, arguments, message):
    with pytest.raises(InputError, match=message):
        compare(**{"problems": problem, "contenders": "form", "directory": "kept"} | arguments)
    assert not calls and not Path("kept").exists()


def test_a_missing_solver_is_refused_before_any_call(problem, calls):
    solver = Solver(["no-such-solver"], outputs={"y": Output(r"(\S+)")})
    with pytest.raises(InputError, match="no-such-solver"):
        compare([problem, Problem({"x": Normal(0, 1)}, "y - x", solver=solver)], "form")
    assert not calls


def test_names_stay_text_in_the_table_and_on_the_page(make_problem, scripted):
    names = ["=1+1", "<script>alert(1)</script>", "_$a^$"]
    contenders = [scripted(name, 2) for name in names]
    compare([make_problem(name) for name in names], contenders, 1, directory="kept")
    rows = list(csv.DictReader(io.StringIO(Path("kept/comparison.csv").read_text("utf-8"))))
    assert {row["problem"] for row in rows} == {"'=1+1", *names[1:]}
    assert {row["contender"] for row in rows} == {"'=1+1", *names[1:]}
    assert {row["share of line"] for row in rows} == {"0.5"}
    page = Path("kept/comparison.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page
    assert page.count("data:image/svg+xml") == 2


def test_a_solver_leaves_no_folder_unless_one_is_asked_for(scripted):
    solver = Solver([sys.executable, "-S", "-c", "print({{ x }})"], outputs={"u": Output("(.+)")})
    problem = Problem({"x": Normal(0, 1)}, "3 - u", solver=solver)
    (row,) = compare(problem, [scripted("a", 1)], 1).rows
    assert (row.status, list(Path().iterdir())) == ("converged", [])


def test_a_slip_is_warned_of_once_and_not_in_every_run(scripted, caplog):
    compare(Problem({"x": Normal(0, 1), "idle": 1}, "3 - x"), [scripted("a", 1)], 3)
    assert caplog.messages == ['the limit state does not use the constant "idle"']


def test_workers_give_the_same_rows(problem, scripted):
    contenders = {"a": scripted("a", 3, raises_on=2), "b": "form"}
    here, there = (compare(problem, contenders, 2, workers=n).to_dict()["rows"] for n in (1, 2))
    assert [row | {"cpu_seconds": 0} for row in here] == [row | {"cpu_seconds": 0} for row in there]


def test_runs_nest_under_one_mlflow_run_that_resumes(problem, scripted, store, no_page):
    for seeds in (1, 2):
        contender = scripted("nested", 3, raises_on=2)
        compare(problem, [contender], seeds, directory="kept", tracking=store.uri)
    runs = store("SELECT run_uuid, name, status FROM runs WHERE name LIKE 'nested%' ORDER BY name")
    query = "SELECT value FROM tags WHERE key = 'mlflow.parentRunId' AND run_uuid IN (?, ?)"
    parents = store(query, runs[1][0], runs[2][0])
    query = "SELECT value FROM metrics WHERE key = ? AND run_uuid = ? ORDER BY step"
    curve, coverage = (
        store(query, "n_calls", runs[1][0]),
        store(query, "nested/coverage", runs[0][0]),
    )
    assert [run[1:] for run in runs] == [
        ("nested", "FINISHED"),
        ("nested on bar, seed 1", "FINISHED"),
        ("nested on bar, seed 2", "FAILED"),
    ]
    assert parents == [(runs[0][0],)] * 2
    assert curve == [(1,), (2,), (3,)]
    assert coverage[-1] == (0.5,)
    assert runs[0][0] in first_pages(store.uri)["the latest run"]


def test_a_nested_run_has_the_policy_in_force_and_its_activations(problem, store, no_page):
    found = compare(problem, ["complement-basis"], 1, max_calls=9, tracking=store.uri)
    name = "complement-basis on bar, seed 1"
    [(run,)] = store("SELECT run_uuid FROM runs WHERE name = ?", name)
    query = "SELECT value FROM params WHERE key = 'policy' AND run_uuid = ?"
    assert store(query, run) == [("hierarchy",)]
    query = "SELECT key FROM metrics WHERE key LIKE 'active/%' AND value = 1 AND run_uuid = ?"
    active = store(f"{query} ORDER BY step", run)
    assert active and active == [(f"active/{model}",) for (model,) in found.rows[0].active]


def test_the_command_crosses_its_flags_and_adds_settings_files(no_page):
    Path("loose.toml").write_text('[analysis]\nmethod = "importance"\ntolerance = 0.5')
    command = "compare cubic --method form --method sorm --settings loose.toml --seeds 2"
    ran = CliRunner().invoke(app, [*command.split(), "--no-tracking", "--json"])
    found = json.loads(ran.stdout)
    assert (ran.exit_code, len(found["rows"])) == (0, 6)
    assert list(found["by_contender"]) == ["form", "sorm", "loose.toml"]
    assert len(list(Path("studies").glob("comparison-*/comparison.csv"))) == 1


def test_the_command_refuses_bad_input_in_one_line():
    ran = CliRunner().invoke(app, ["compare", "cubic", "--method", "form", "--score", "l1"])
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert ran.stderr.startswith('Error: contender "form l1"') and not list(Path().iterdir())


def test_a_settled_target_is_false_only_on_the_wrong_side(problem, scripted):
    (row,) = compare(problem, [scripted("a", 1, 2.0)], 1, target_beta=2).rows
    assert not row.falsely_converged
    assert replace(row, reference=0.1).falsely_converged
