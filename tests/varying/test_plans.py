import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from complement import Discrete, InputError, Lognormal, Normal, Problem, design, sweep
from complement.cli import app
from complement.problem.distributions.varied import Varied

ROOT = Path(__file__).parents[2]
FILE = """
[constants]
h = 3
[variables]
x = { distribution = "normal", mean = 0, std = 1 }
[limit_state]
expression = "h - x"
[design]
vary = { h = [0, 2] }
[analysis]
target_beta = 3
seed = 1
pool = "gp-smooth"
"""


def never(x, v, a, b):
    raise AssertionError("it was called")


@pytest.fixture
def problem():
    return Problem({"x": Normal(0, 1), "v": [1, 2], "a": 1, "b": 2, "idle": 3}, never)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("x", [1, 2]), "random variable"),
        (("c", [1, 2]), "not a constant; known: v, a, b, idle"),
        (("v", [1, 2]), "is a vector"),
        (("idle", [1, 2]), 'nothing depends on "idle"'),
        (("a", 3), "must be a list"),
        (("a", [3]), "from 2 to 200 values"),
        (("a", [1, np.nan]), "finite number"),
        (("a", [1, 2, 1]), "given twice"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_call(problem, arguments, message):
    with pytest.raises(InputError, match=message):
        sweep(problem, *arguments, directory="study")
    assert not Path("study").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vary": None}, "needs vary"),
        ({"vary": {"a": [2, 1]}}, "must rise"),
        ({"vary": {"a": 2}}, "two bounds"),
        ({"vary": {"a": [0, 1], "b": [0, 1]}, "minimize": None}, "minimize must say"),
        ({"minimize": "a * x"}, 'unknown name "x".*only constants'),
        ({"minimize": "b"}, "none of the constants that are varied"),
        ({"minimize": "a * v"}, "gives 2 numbers"),
        ({"minimize": "sqrt(a - 1)"}, "gives no number at a ="),
        ({"minimize": lambda a: a}, "formula in quotes"),
        ({"subject_to": ["a - b"]}, "must be a comparison"),
        ({"subject_to": ["a > 1", "a < 0.5"]}, "no values within the bounds"),
        ({"target": "all"}, "unknown target"),
        ({"target_beta": None}, "needs target_beta"),
        ({"method": "form"}, 'takes the method "auto"'),
        ({"max_call": 3}, 'did you mean "max_calls"'),
    ],
)
def test_a_bad_design_is_refused_before_any_call(problem, changes, message):
    arguments = {"vary": {"a": [0, 2]}, "minimize": "a", "target_beta": 3} | changes
    with pytest.raises(InputError, match=message):
        design(problem, directory="study", **arguments)
    assert not Path("study").exists()


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (Lognormal(mean="a", std=1), {}, "at a = 0"),
        (Discrete(values=["a", 9], probabilities=[0.5, 0.5]), {}, "a cannot be varied so"),
        (Lognormal(mean="a + 1", std=1), {"correlation": {("x", "y"): 0.6}}, "spearman"),
    ],
)
def test_a_distribution_that_cannot_follow_the_constant_is_refused(x, options, message):
    problem = Problem({"x": x, "y": Normal(0, 1), "a": 1}, "x - y", **options)
    with pytest.raises(InputError, match=message):
        problem.for_sweep("a", [0, 4])


def test_comparisons_become_slacks_that_are_negative_where_they_fail(problem):
    constraints = ["0.5 <= a < b^2", "b == 2 * a"]
    plan = problem.for_design({"a": [0, 2], "b": [0, 4]}, "a", constraints).plan
    assert plan.slacks(np.array([[0.25, 3.0]])).tolist() == [[-0.25, 8.75, -2.5, 2.5]]


@pytest.mark.parametrize("values", [[0.1, 0.3, 0.7], [-5, 0, 1e-3], [1e-9, 1e-4, 1, 3]])
def test_a_varied_constant_gives_its_values_back_exactly_and_never_leaves_them(values):
    varied = Varied(values)
    assert varied.from_normal(varied.to_normal(values)).tolist() == values
    assert varied.from_normal([-40, 40]).tolist() == [values[0], values[-1]]


def test_the_functions_are_not_hidden_by_a_module():
    import complement.methods.varying

    assert complement.design is design
    assert complement.sweep is sweep


@pytest.mark.parametrize(
    "path",
    [*sorted(ROOT.glob("benchmarks/designs/*.toml")), ROOT / "examples/calculix/truss-design.toml"],
    ids=lambda path: path.stem,
)
def test_the_design_files_are_sound(path):
    problem = Problem.from_file(path)
    assert problem.for_design().space.names[problem.space.dimension :] == (
        *problem.design_table["vary"],
    )


@pytest.fixture
def command():
    Path("p.toml").write_text(FILE)
    return lambda line: CliRunner().invoke(app, line.split())


def test_the_command_sweeps_a_range_and_resumes(command):
    line = "sweep p.toml --vary h=0.1:0.5:3 --directory d --no-tracking --json"
    assert command(f"{line} --max-calls 6").exit_code == 3
    done = command(line + " --max-calls 50")
    assert done.exit_code == 0
    assert [point["value"] for point in json.loads(done.stdout)["points"]] == [0.1, 0.3, 0.5]
    assert "--start-from d" in command(line.replace(":3", ":4")).stderr
    assert "is a sweep; resume it with sweep" in command("ask p.toml --directory d").stderr


def test_an_infeasible_design_ends_with_status_three(command):
    done = command("design p.toml --no-tracking --json")
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (3, "infeasible")


@pytest.mark.parametrize("vary", ["h", "h=1:2", "h=1:2:2.5", "h=1,,2", "h=1,2:3:4", "=1,2"])
def test_a_bad_range_is_refused(command, vary):
    done = command(f"sweep p.toml --vary {vary}")
    assert (done.exit_code, done.stderr[:14]) == (2, "Error: --vary:")


def test_ask_gives_the_varied_constant_a_column(command):
    for flag in ("--design", "--vary h=1,2"):
        assert command(f"ask p.toml {flag} --no-tracking").stdout.startswith("id,x,h")
