import base64
import hashlib
import html
import json
import math
import re
import shlex
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from typer.testing import CliRunner

from complement import InputError, Normal, Problem, Study, analyze, vectorized
from complement.cli import app
from complement.report import Report
from complement.report.page import number, probability
from complement.report.verdict import verdict
from complement.study import read_record

STANDARD = Normal(mean=0, std=1)
DECK = """
variables.a = { distribution = "normal", mean = 0, std = 1, unit = "mm" }
variables.b = { distribution = "normal", mean = 0, std = 1 }
dependence.pairs = [["a", "b", 0.5]]
limit_state.expression = "4 - tip"
solver.command = [PYTHON, "-S", "deck.py"]
solver.templates = ["deck.py"]
solver.outputs.tip = { pattern = 'tip = (.+)', take = "first", unit = "in", description = "Sag" }
"""


@pytest.fixture(autouse=True)
def no_plot_is_left_out(caplog):
    yield
    assert not [r.message for r in caplog.get_records("call") if "left out" in r.message]


def words(page):
    text = re.sub(r"<style>.*?</style>|<[^>]+>", "", str(page).replace("<sup>", "^"), flags=re.S)
    return " ".join(html.unescape(text).replace("\N{MINUS SIGN}", "-").split())


def sections(page):
    return re.findall(r'<section id="(.*?)"', page)


def labels(page):
    """The texts in all the figures of a page."""
    pictures = map(base64.b64decode, re.findall(r'base64,(.*?)"', page))
    return {text.strip() for svg in pictures for text in ElementTree.fromstring(svg).itertext()}


def lines(figure, panel=0):
    return {line.get_label(): line.get_xydata() for line in figure.axes[panel].lines}


def quick(problem, method="complement-basis", **options):
    return analyze(problem, method, seed=1, tracking=False, **options)


def test_the_plots_show_the_studys_own_numbers(bar_result):
    report, history = Report(bar_result), bar_result.history
    drawn = lines(report.plot("convergence"))["estimate"]
    assert drawn.tolist() == [[it.n_calls, it.pf] for it in history]
    drawn = lines(report.plot("activations"))["the active model"]
    assert drawn[:, 1] == pytest.approx([it.scores[it.surrogate] for it in history])
    widths = sorted(bar.get_width() for bar in report.plot("importance").axes[0].patches)
    assert widths == sorted(bar_result.importance.values())


def test_the_map_is_in_physical_units_and_draws_the_true_limit_state(bar_result):
    figure = Report(bar_result).plot("limit_state")
    R, S = figure.axes[0].collections[1].get_paths()[0].vertices.T
    assert np.median(abs(R - S)) < 2 and np.ptp(R) > 100
    calls = lines(figure)
    assert (np.diff(calls["safe"]) < 0).all() and (np.diff(calls["failing"]) >= 0).all()
    assert len(calls["safe"]) + len(calls["failing"]) == bar_result.n_calls


def test_inputs_in_pascals_show_their_size_in_the_table_and_on_each_tick():
    variables = {"R": Normal(mean=4e8, std=3e7), "S": Normal(mean=2.5e8, std=4e7)}
    result = analyze(Problem(variables, "R - S"), "form", tracking=False)
    page = Report(result).html()
    alphas = re.findall(r">(.?0\.\d{3})</td>\s*</tr>", page.partition('id="failure-points"')[2])
    assert [float(words(alpha)) for alpha in alphas[:2]] == pytest.approx([-0.8, 0.6], abs=2e-3)
    assert "normal(mean=4e+08, std=3e+07)" in page
    assert "4\N{MULTIPLICATION SIGN}10⁸" in labels(page) and "1e8" not in labels(page)


def test_each_call_is_set_against_its_own_prediction_when_told_out_of_order(bar):
    study = Study(bar, "complement-basis", seed=1, tracking=False)
    for trial in reversed(study.ask(25)):
        study.tell(trial.id, trial.inputs["R"] - trial.inputs["S"])
    observed, predicted = lines(Report(study.result()).plot("fit"))["sign right"].T
    assert predicted == pytest.approx(observed, abs=0.02 * np.ptp(observed))


def test_plotting_leaves_matplotlibs_settings_alone(bar_result):
    before = dict(matplotlib.rcParams), "matplotlib.pyplot" in sys.modules
    Report(bar_result).plot("convergence").savefig("estimate.png")
    assert (dict(matplotlib.rcParams), "matplotlib.pyplot" in sys.modules) == before
    assert Path("estimate.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("changes", "tone", "said"),
    [
        ({}, "neutral", "The failure probability is 1.00 \xd7 10^-3, about 1 in 1,000."),
        ({"target_beta": 3}, "good", "The target β ≥ 3 is met."),
        ({"target_beta": 3.8}, "bad", "The target β ≥ 3.8 is not met."),
        ({"target_beta": 3.09}, "doubt", "Whether the target β ≥ 3.09 is met is not decided."),
        ({"status": "budget", "target_beta": 3}, "doubt", "The study ran out of calls"),
        ({"status": "crashes", "pf": math.nan}, "bad", "Crashed calls kept"),
        ({"interval": None}, "doubt", "The failure probability is roughly"),
    ],
)
def test_the_verdict_claims_no_more_than_the_result(bar_result, changes, tone, said):
    found = verdict(replace(bar_result, **{"pf": 1e-3, "interval": (9e-4, 1.1e-3)} | changes))
    assert found.tone == tone
    assert words(found.headline).startswith(said)


def test_numbers_keep_their_size_and_sign():
    values = [0, -1.23456, 2.1e11, 123456, 9.9996e-5, math.nan]
    expected = ["0", "-1.235", "2.1 \xd7 10^11", "123500", "1 \xd7 10^-4", "\N{EM DASH}"]
    assert [words(number(value)) for value in values] == expected
    assert words(probability(0.5)) == "0.5"


def test_names_stay_text_in_the_page_and_its_plots():
    names = ["<script>a</script>", r"$\bad{$", "=1+1", "_荷重"]
    problem = Problem(
        dict.fromkeys(names, STANDARD),
        vectorized(lambda X: 5 - X.sum(axis=1)),
        name="</title><img src=x>{{ 7 * 7 }}",
    )
    page = Report(quick(problem, "form")).html()
    assert "<script" not in page and "<img src=x" not in page
    assert all(name in words(page) for name in [*names, problem.name])
    assert labels(page) >= set(names)


def test_form_in_150_inputs_has_no_interval_and_sums_up_the_small_inputs():
    variables = {f"x{i}": STANDARD for i in range(150)}
    page = Report(
        quick(Problem(variables, vectorized(lambda X: 40 - X.sum(axis=1))), "form")
    ).html()
    assert "models" not in sections(page)
    assert "no interval" in words(page) and "95 % interval" not in words(page)
    assert "the other 138" in labels(page)


def test_many_calls_in_one_input_with_no_failure_give_a_bound_and_a_small_page():
    problem = Problem({"x": STANDARD}, vectorized(lambda X: 9 - X[:, 0]))
    page = Report(quick(problem, "monte-carlo", max_calls=1_000_000)).html()
    assert "No failure was found." in words(page)
    assert "below 3.69 \xd7 10^-6" in words(page)  # 1 - 0.025 ** (1 / n)
    assert sections(page) == [
        "verdict",
        "inputs",
        "limit-state",
        "method",
        "convergence",
        "crashes",
        "reproduce",
        "calls",
    ]
    assert len(page) < 500_000


def test_a_system_shows_its_components_and_its_crashes_by_cause():
    def margins(a, b):
        if a < -0.5:
            raise RuntimeError("<b>no mesh</b>")
        return {"bending": 2 - a, "shear": 2.2 - b}

    problem = Problem({"a": STANDARD, "b": STANDARD}, margins, system="series")
    result = quick(problem, "auto", max_calls=18, on_crash="safe")
    page = Report(result).html()
    assert f"{result.n_crashed} of {result.n_calls} calls gave no usable number" in words(page)
    assert "<b>no mesh</b>" in words(page) and "counted as safe" in words(page)
    assert labels(page) >= {"bending", "shear", "crashed"}
    assert labels(page) >= set(result.surrogate.split(", "))


def test_the_command_reports_on_a_study_that_has_no_estimate_yet(bar):
    Study(bar, "complement-basis", seed=7, directory="study", tracking=False).ask(3)
    assert CliRunner().invoke(app, ["report", "study"]).exit_code == 0
    text = words(Path("study/report.html").read_text(encoding="utf-8"))
    assert "The study is not finished. There is no estimate" in text
    assert "3 more pending" in text and "--seed 7" in text and not re.search(r"\bnan\b", text)
    assert CliRunner().invoke(app, ["report", "elsewhere"]).exit_code == 2


def test_a_report_says_when_and_from_which_files_it_was_worked_out():
    Path("deck.py").write_text("print('tip =', {{ a }} + {{ b }})")
    Path("my beam.toml").write_text(DECK.replace("PYTHON", json.dumps(sys.executable)))
    before = date.today()
    flags = ["--method", "form", "--target-beta", "3", "--directory", "study", "--no-tracking"]
    assert CliRunner().invoke(app, ["run", "my beam.toml", *flags]).exit_code == 0
    record = read_record("study")
    text = words(page := Report(record).html())
    assert any(f"Study begun on {day}" in text for day in (before, date.today()))
    for name in ("deck.py", "my beam.toml"):
        checksum = hashlib.sha256(Path(name).read_bytes()).hexdigest()[:16]
        assert re.search(f"{name}[^.]*{checksum}", text)
    assert "tip [in]Sag The first number on lines that match tip = (.+) in standard output" in text
    assert "0.50" in labels(page) and "a [mm]" in text

    rows = re.findall("<tr.*", page.partition('id="calls"')[2])[1:]
    cells = [[float(words(cell)) for cell in re.findall("<td>(.*?)</td>", row)] for row in rows]
    calls = record.trials
    expected = np.column_stack([calls.ids, calls.X, calls.X.sum(axis=1), calls.g])
    assert np.array(cells) == pytest.approx(expected, rel=1e-3, abs=1e-12)

    command = shlex.split(words(re.search("<pre>(.*?)</pre>", page)[1]))
    again = CliRunner().invoke(app, [*command[1:], "--no-tracking", "--json"])
    assert json.loads(again.stdout)["pf"] == record.result.pf


def test_an_unknown_plot_is_refused_with_the_nearest_name(bar_result):
    with pytest.raises(InputError, match='did you mean "convergence"'):
        Report(bar_result).plot("converge")
