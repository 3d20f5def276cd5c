"""Units and descriptions reach the report, and are no part of the model."""

import hashlib
import html
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from complement import InputError, Normal, Output, Problem, Solver, Study
from complement.cli import app
from complement.report import Report
from complement.study import read_record

pytestmark = pytest.mark.usefixtures("plane_by_name")

BARE = """
constants.span = 6
variables.R = { distribution = "normal", mean = 30, std = 3 }
variables.S = { distribution = "normal", mean = 3, std = 0.8 }
simulator.function = "model.py:simulate"
limit_state.expression = "R - max(moment)"
"""
LABELLED = (
    BARE.replace("= 6", '= { value = 6, unit = "ft", description = "Clear span" }').replace(
        "0.8 }", '0.8, unit = "kip" }'
    )
    + 'name = "Lintel"\n'
    + 'simulator.outputs.moment = { unit = "kip ft", description = "<b>Sagging</b>" }'
)
MODEL = "def simulate(S, span):\n    return {'moment': [S * span, S]}\n"


def command(line, problem):
    Path("p.toml").write_text(problem)
    Path("model.py").write_text(MODEL)
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def words(record):
    report = Report(record)
    report._pictures = {}
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", report.html())).split())


def test_a_finished_study_takes_new_words_at_no_call():
    run = "run p.toml --directory s --tracking off --seed 1"
    assert command(run, BARE).exit_code == 0
    before = read_record("s")
    assert command(run, LABELLED).exit_code == 0
    after = read_record("s")
    assert (after.result.pf, len(after.trials)) == (before.result.pf, len(before.trials))
    assert after.problem["fingerprint"] == before.problem["fingerprint"]
    assert after.trials.headings == ["R", "S [kip]"]
    text = words(after)
    for said in ["Lintel", "span [ft] 6 Clear span", "moment [kip ft] <b>Sagging</b>"]:
        assert said in text
    assert "S [kip] moment1 [kip ft] moment2 [kip ft]" in text
    assert text.index("R - max(moment)") < text.index("The method")
    assert "model.py Python code " + hashlib.sha256(MODEL.encode()).hexdigest()[:16] in text
    assert not Path("off").exists() and not Path("s/tracking.json").exists()

    command(run, commented := LABELLED + "\n# Checked")
    assert hashlib.sha256(commented.encode()).hexdigest()[:16] in words(read_record("s"))


def test_a_study_with_no_limit_state_takes_them_too():
    Study(Problem({"x": Normal(0, 1)}), directory="s", tracking=False).ask()
    Study(Problem({"x": Normal(0, 1, unit="m")}, name="new"), directory="s", tracking=False)
    record = read_record("s")
    assert (record.space.units, record.problem["name"]) == ({"x": "m"}, "new")


def test_a_solvers_outputs_keep_their_fingerprint_and_identity():
    def described(**label):
        solver = Solver(["echo", "{{ x }}"], outputs={"y": Output(r"(\S+)", **label)})
        return Problem({"x": Normal(0, 1)}, "3 - y", solver=solver).to_dict()

    label = {"unit": "mm", "description": "Tip sag"}
    assert described(**label) == described() | {"labels": {"y": label}}


def test_outputs_run_by_hand_may_be_a_table():
    by_hand = "simulator.outputs = { moment = { unit = 'Nm' }, sag = {} }"
    command("check p.toml", BARE.replace('simulator.function = "model.py:simulate"', by_hand))
    problem = Problem.from_file("p.toml")
    assert problem.limit_state.simulator.names == ("moment", "sag")
    assert problem.labels == {"moment": {"unit": "Nm"}}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("outputs.moment", "outputs.momnet", 'simulator.outputs: "momnet" is not an output'),
        ('unit = "ft"', 'unti = "ft"', 'constants.span: unknown key "unti"; did you mean "unit"'),
        ("value = 6, ", "", "constants.span: must be a number, or { value"),
        ('"kip ft"', "3", "simulator.outputs.moment: unit must be text"),
    ],
)
def test_a_fault_in_the_file_is_named_once(old, new, message):
    refused = command("check p.toml", LABELLED.replace(old, new))
    assert refused.exit_code == 2 and f"p.toml: {message}" in refused.output


@pytest.mark.parametrize(
    ("units", "message"),
    [({"x": "m"}, "its distribution takes"), ("m", "must be a dict"), ({"c": 1}, "must be text")],
)
def test_a_fault_in_python_is_named(units, message):
    with pytest.raises(InputError, match=message):
        Problem({"x": Normal(0, 1), "c": 3}, "c - x", units=units)
