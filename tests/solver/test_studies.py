"""Whole studies on files that mislead: the right key gives the right Pf, and none a warning."""

import html
import json
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm
from typer.testing import CliRunner

from complement import InputError, Normal, Output, Problem, Solver, analyze
from complement.cli import app
from complement.report import Report
from complement.solver import Crash
from complement.study import read_record

CASES, EXAMPLES = Path(__file__).parent / "cases", Path(__file__).parents[2] / "examples"
QUIET = {"seed": 1, "tracking": False, "directory": "study"}
POOL = "gp-smooth,gp-physical"
pytestmark = pytest.mark.skipif(not shutil.which("awk"), reason="the stand-ins need awk")


def case(name, *edits):
    """A copy of a case, with some text replaced in its files."""
    shutil.copytree(CASES / name, "case", dirs_exist_ok=True)
    for path in Path("case").iterdir():
        for old, new in edits:
            path.write_text(path.read_text().replace(old, new))
    return Problem.from_file("case/problem.toml")


def assert_warned(*words):
    """In the summary, the JSON's notes and the report, all from the study's folder alone."""
    record = read_record("study")
    summary = str(record.result)
    page = html.unescape(Report(record).html())
    for text in (summary, " ".join(record.result.to_dict()["notes"]), page):
        assert all(word in " ".join(text.split()) for word in words)
    assert summary.startswith("WARNING")
    assert "Do not rely on this result" in page


def kept():
    return sorted(int(path.name) for path in Path("study/calls").iterdir())


def test_a_solver_that_gives_up_and_exits_with_0_is_warned_of():
    problem = case("collapse", ("(\\S+)' }", "(\\S+)', take = 'last' }"))
    result = analyze(problem, method="form", target_beta=3.8, max_calls=20, **QUIET)
    collapsed = [t.id for t in read_record("study").trials if t.inputs["S"] > t.inputs["R"]]
    assert collapsed == list(result.suspect_calls) == kept() != []
    assert_warned("OpenSees > analyze failed, returned: -3", "crash_pattern = 'analyze failed'")
    assert f"calls/{collapsed[0]}" in result.warnings[0]
    again = analyze(problem, start_from="study", max_calls=0, tracking=False, directory="again")
    assert len(again.suspect_calls) == len(collapsed)


def test_with_a_crash_pattern_its_collapse_is_counted():
    problem = case(
        "collapse",
        ("[solver]", "[solver]\ncrash_pattern = 'analyze failed'"),
        ("pattern = '^\\S+\\s+(\\S+)'", "column = 2, take = 'absmax'"),
    )
    result = analyze(problem, on_crash="failure", pool=POOL, **QUIET)
    assert result.pf == pytest.approx(4.005e-3, rel=0.1)
    assert (result.converged, result.warnings, len(kept())) == (True, (), result.n_crashed)


@pytest.mark.parametrize(
    ("name", "keys", "pf", "count"),
    [
        ("history-peak", "take = 'absmax'", 2.249e-3, 41),
        ("history-peak", "take = 'all'", 2.249e-3, None),
        ("f06-subcases", "after = 'SUBCASE 1', before = 'SUBCASE 2'", 2.367e-3, 2),
    ],
)
def test_the_right_one_of_several_lines(name, keys, pf, count):
    if count:
        analyze(case(name), max_calls=1, method="form", **QUIET)
        assert_warned(f"{count} lines matched and only the last was used", "take", "after")
        shutil.rmtree("study")
    result = analyze(case(name, ("+)' }", f"+)', {keys} }}")), method="form", **QUIET)
    assert result.pf == pytest.approx(pf, rel=0.02)  # FORM is exact for a ratio of lognormals
    assert (result.warnings, kept()) == ((), [])


def test_saying_that_the_last_is_meant_ends_the_warning_and_keeps_the_calls():
    options = {"method": "form", "max_calls": 4, **QUIET}
    assert analyze(case("history-peak"), **options).warnings
    journal = Path("study/journal.jsonl").read_text()
    result = analyze(case("history-peak", ("+)' }", "+)', take = 'last' }")), **options)
    assert not result.warnings
    assert Path("study/journal.jsonl").read_text().count('"told"') == journal.count('"told"')


def test_eight_columns():
    with pytest.raises(InputError, match=r"E:8\.3e \}\} is too narrow"):
        case("nastran-field", ("8.2e", "8.3e"))
    # The stand-in reads Nastran's short exponent, as in -1.500+7.
    reader = 'function real(t) { sub(/[0-9.]\\+/, "&@", t); sub(/\\+@/, "e", t); return t + 0 }\n'
    edits = [("8.2e", "nastran8"), ("8.1e", "nastran8"), ("-F / E", "-real(F) / real(E)")]
    problem = case("nastran-field", *edits, ("END", reader + "END"))
    result = analyze(problem, pool=POOL, **QUIET)
    assert result.pf == pytest.approx(1.616e-3, rel=0.07)
    assert not result.warnings


def test_inputs_that_were_rounded_or_overran_their_field_are_warned_of():
    problem = case("nastran-field", ("1{{ E:8.2e", " {{ E:8.3e"))
    analyze(problem, max_calls=4, method="form", **QUIET)
    assert_warned("which takes 9 columns", "rounded inputs", "give it more digits")


@pytest.mark.parametrize(("keep", "wanted"), [("all", "every"), ("none", "no"), ("crashed", "bad")])
def test_keep_chooses_the_folders(keep, wanted):
    command = ["awk", "BEGIN { print {{ x }} }"]
    solver = Solver(command, outputs={"u": Output("(.+)")}, keep=keep)
    problem = Problem({"x": Normal(0, 1)}, "sqrt(u)", solver=solver)
    analyze(problem, method="monte-carlo", max_calls=8, **QUIET)
    trials = read_record("study").trials
    crashed = [trial.id for trial in trials if trial.cause]
    assert crashed
    assert kept() == {"every": [t.id for t in trials], "no": [], "bad": crashed}[wanted]


def test_no_target_is_decided_on_suspect_calls():
    command = ["awk", 'BEGIN { if ({{ x }} > 0) print "diverged"; print 1 + {{ x }} / 100 }']
    solver = Solver(command, outputs={"u": Output(r"^([\d.]+)$")})
    problem = Problem({"x": Normal(0, 1)}, "u", solver=solver)
    result = analyze(problem, method="monte-carlo", max_calls=12, target_beta=0.1, **QUIET)
    assert -norm.ppf(result.interval[1]) > 0.1
    assert result.meets_target is None
    assert "is met" not in str(result).partition("Status")[0]


def test_check_shows_each_output_with_its_line_and_its_matches():
    case("f06-subcases")
    done = CliRunner().invoke(app, ["check", "case/problem.toml"])
    assert "t3  -0.03  last of 2 matches  beam.f06, line 12: 12      G  " in done.stdout
    assert "2 lines matched" in done.stderr


def test_the_fingerprint_of_a_solver_without_the_new_keys_is_the_released_one():
    model = case("history-peak").to_dict()["fingerprint"]["model"]
    assert model == json.loads((CASES / "released-fingerprint.json").read_text())
    stricter = case("history-peak", ("[solver]", "[solver]\ncrash_pattern = 'failed'"))
    assert stricter.to_dict()["fingerprint"]["model"] != model


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_ngspice_example_agrees_with_the_closed_form():
    problem = Problem.from_file(EXAMPLES / "ngspice" / "filter.toml")
    for R, L, C in [(1.1, 22e-6, 33e-6), (0.9, 27e-6, 25e-6)]:
        damping = R / 2 * np.sqrt(C / L)
        peak = 5 * (1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2)))
        assert problem.limit_state.call([R, L, C]) == pytest.approx(5.8 - peak, abs=2e-3)


@pytest.mark.skipif(not find_spec("openseespy"), reason="openseespy is not installed")
def test_the_opensees_example_collapses_at_the_plastic_load():
    shutil.copytree(EXAMPLES / "opensees", "case")
    path = Path("case/portal.toml")
    path.write_text(path.read_text().replace('"python"', json.dumps(sys.executable)))
    limit_state, plastic_load = Problem.from_file(path).limit_state, 2 * (240 + 200) / 4
    assert limit_state.call([240, 200, 2.1e8, 0.995 * plastic_load]) > 0
    with pytest.raises(Crash, match="analyze failed"):
        limit_state.call([240, 200, 2.1e8, 1.005 * plastic_load])
