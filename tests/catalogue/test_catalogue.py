import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from complement import InputError, catalogue
from complement.cli import app
from complement.methods import table
from selection import MEMBERS, POLICIES, SCORES

# g at three points, from a separate statement of each model.
CHECKS = {
    "truss23": (0.04216388, 0.02885321, 0.04716785),
    "frame": (0.02990671, 0.03181586, 0.02346067),
    "heat": (0.00423, 0.002906685, 0.006717457),
    "dome": (0.002586353, 0.003573267, 0.00362814),
    "traffic": (0.15, 0.1774238, 0.08414449),
    "truss56": (0.0355114, 0.03655365, 0.02785842),
    "seepage": (6.764219, 7.459729, 5.434268),
}


@pytest.mark.parametrize("name", CHECKS)
def test_a_numerical_model_gives_its_check_values(name):
    problem = catalogue.load(name)
    m = np.array([law.parameters.get("mean", law.mean) for law in problem.space.marginals])
    i = np.arange(1, len(m) + 1)
    X = [m, m * (1 + 0.1 * (-1) ** i), m * (1 + 0.15 * np.sin(i))]
    if name == "heat":
        X = [m, m - 0.5, np.sin(i)]
    assert problem.limit_state.call_many(np.array(X)) == pytest.approx(CHECKS[name], rel=1e-6)


def test_every_problem_loads_with_a_reference_and_no_warning():
    assert len(catalogue.names()) == 38
    for name in catalogue.names():
        problem = catalogue.load(name)
        assert (problem.name, problem.warnings()) == (name, [])
        assert json.loads(json.dumps(problem.to_dict(), allow_nan=False))["reference"]["pf"] > 0
        assert np.isfinite(problem.limit_state.call(problem.space.means))


@pytest.mark.parametrize(
    "name",
    [
        "four-branch",
        "oscillator",
        "damped-oscillator",
        "ten-bar-110",
        "quartic-3",
        "rp14",
        "rp54",
        "truss23",
    ],
)
def test_monte_carlo_finds_the_reference(name):
    problem, n = catalogue.load(name), 200_000
    U = np.random.default_rng(0).standard_normal((n, problem.space.dimension))
    failures = np.sum(problem.limit_state.call_many(problem.space.to_physical(U)) <= 0)
    expected = n * problem.reference.pf
    assert abs(failures - expected) < 3.5 * np.sqrt(expected)


def test_each_home_problem_has_its_specialists_published_calls():
    assert len(catalogue.HOME) == 11
    for name, (method, calls) in catalogue.HOME.items():
        rows = catalogue.load(name).reference.published
        assert method in table.names()
        assert calls in [row["calls"] for row in rows if row["method"].lower().startswith(method)]


def test_a_file_comes_before_a_built_in_name_but_a_folder_does_not():
    Path("cubic").write_text('[variables]\nx = { distribution = "normal", mean = 0, std = 1 }')
    Path("hat").mkdir()
    assert catalogue.find("cubic").space.names == ("x",)
    assert catalogue.find("hat").reference is not None


@pytest.mark.parametrize(
    ("typed", "meant"), [("trus23", "truss23"), ("beam.toml", "beam.toml.txt")]
)
def test_an_unknown_problem_gets_the_nearest_name_or_file(typed, meant):
    Path("beam.toml.txt").touch()
    with pytest.raises(InputError, match=f'did you mean "{meant}"'):
        catalogue.find(typed)


def test_list_shows_all_that_is_built_in_or_one_kind():
    def listed(*kind):
        done = CliRunner().invoke(app, ["list", *kind])
        return done.exit_code, [line.split() for line in done.output.splitlines() if line]

    status, lines = listed()
    expected = {*catalogue.names(), *table.names(), *MEMBERS, *POLICIES, *SCORES}
    assert status == 0
    assert expected <= {line[0] for line in lines}
    assert ["truss23", "10", "1.52e-03"] in [line[:3] for line in lines]
    assert [line[0] for line in listed("scores")[1]] == ["Scores", *SCORES]
    assert listed("polices")[0] == 2
