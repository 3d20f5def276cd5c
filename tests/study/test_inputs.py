"""Whole studies with each kind of input."""

import io
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr
from typer.testing import CliRunner

import complement
from complement import Discrete, InputError, Normal, Poisson, Problem
from complement.cli import app
from complement.report import Report
from complement.results import Record
from complement.study import read_record

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
from engineers import CASES, load

analyze, Study = (partial(f, tracking=False) for f in (complement.analyze, complement.Study))
CARS = Discrete(values=[1, 2, 3], probabilities=[0.7, 0.25, 0.05])
COUNTS = {"n": Poisson(mean=3), "m": Poisson(mean=2)}
QUAY = """
[constants]
Gk = 20
[variables]
fy = { distribution = "lognormal", characteristic = 355, fractile = 0.05, cov = 0.07, unit = "N/(mm2)", description = "<b>Yield" }
crane = { distribution = "normal", mean = "Gk + cars", std = 8, occurs = 0.2 }
cars = { distribution = "scipy:binom", n = 3, p = 0.4 }
flood = { distribution = "fit", data = "levels.csv", column = "level", unit = "m" }
[dependence]
kind = "kendall"
pairs = [["fy", "flood", 0.2, "clayton"]]
[limit_state]
expression = "fy - crane - 10*cars - 55*flood"
"""  # noqa: E501


def repeats(result):
    X = Record.of(result).trials.X
    return len(X) - len(np.unique(X, axis=0))


def counts_pf(limit):
    n, m = np.meshgrid(np.arange(50), np.arange(50))
    return np.sum(stats.poisson.pmf(n, 3) * stats.poisson.pmf(m, 2) * (n + 2 * m >= limit))


@pytest.mark.parametrize("name", CASES)
def test_each_engineers_case_has_its_known_probability(name):
    problem = load(name)
    d = problem.space.dimension
    U = 3 * stats.qmc.MultivariateNormalQMC(np.zeros(d), rng=0).random(2**17)
    fails = problem.limit_state.call_many(problem.space.to_physical(U)) <= 0
    pf = np.mean(fails * 3**d * np.exp(-4 / 9 * np.sum(U**2, axis=1)))
    assert pf == pytest.approx(CASES[name][0], rel=0.04)


@pytest.mark.parametrize("name", ["discrete", "conditional"])
def test_auto_needs_few_calls(name):
    result = analyze(load(name), seed=0, max_calls=40)
    assert result.converged
    assert result.pf == pytest.approx(CASES[name][0], rel=0.1)
    assert not repeats(result)


def test_loads_that_are_all_mostly_absent_are_called_once_at_zero():
    loads = {"a": Normal(35, 8, occurs=0.02), "b": Normal(30, 5, occurs=0.1)}
    result = analyze(Problem(loads, "55 - a - b"), seed=0, max_calls=40)
    assert result.converged
    assert result.pf == pytest.approx(0.018 * ndtr(-2.5) + 0.002 * ndtr(10 / 89**0.5), rel=0.1)
    assert not repeats(result)


def test_a_margin_of_exactly_zero_on_whole_numbers_is_failure():
    """Nearly half of Pf lies where g = 0, and there a fitted model's sign is chance."""
    result = analyze(Problem(COUNTS, "14 - n - 2*m"), seed=0, batch_size=4)
    assert result.converged
    assert result.pf == pytest.approx(counts_pf(14), rel=0.15)
    assert not repeats(result)


@pytest.mark.parametrize("method", ["auto", "complement", "ak-mcs"])
def test_once_every_value_is_called_the_answer_is_exact(method):
    result = analyze(Problem({"n": CARS}, "3 - n"), method=method, seed=0)
    assert (result.n_calls, result.status) == (3, "converged")
    assert result.interval == pytest.approx((0.05, 0.05))


def test_bootstrap_replicates_know_the_calls_too():
    result = analyze(Problem(COUNTS, "8 - n - 2*m"), method="a-bpce", seed=0, max_calls=22)
    assert result.pf == pytest.approx(counts_pf(8), rel=0.1)
    assert not repeats(result)


def test_a_simulator_that_sees_only_a_discrete_input_is_called_once_for_each_value():
    problem = Problem(
        {"R": Normal(9, 1), "n": CARS}, "R - load", simulator=lambda n: {"load": 2 * n}
    )
    result = analyze(problem, seed=0)
    assert (result.n_calls, result.status) == (3, "converged")
    assert result.pf == pytest.approx(0.05 * ndtr(-3), rel=0.05)


def test_a_value_that_crashes_widens_an_exact_answer():
    result = analyze(Problem({"n": CARS}, "(2.5 - n) / abs(n - 2)"), seed=0)
    assert (result.n_calls, result.status) == (3, "crashes")
    assert result.interval == pytest.approx((0.05, 0.3))


@pytest.mark.parametrize("method", ["monte-carlo", "importance", "subset", "line", "directional"])
def test_a_sampler_calls_each_discrete_point_once(method):
    result = analyze(Problem(COUNTS, "12 - n - 2*m"), method=method, seed=0, tolerance=0.15)
    assert result.pf == pytest.approx(counts_pf(12), rel=0.3)
    assert not repeats(result)


def test_a_sampler_that_finds_no_failure_among_a_few_values_ends(monkeypatch):
    monkeypatch.setattr("complement.methods.direct.sampled._most_values", lambda dimension: 5000)
    result = analyze(Problem({"n": CARS}, "9 - n"), method="monte-carlo", seed=0)
    assert (result.n_calls, result.status) == (3, "no-failure-found")


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_a_method_that_needs_gradients_refuses_atoms_before_anything_is_written(method):
    with pytest.raises(InputError, match='discrete or have "occurs": Q;'):
        Study(load("occurs"), method=method, directory="s")
    assert not Path("s").exists()


def test_a_study_with_every_kind_of_input_is_checked_resumed_exported_and_reported(monkeypatch):
    monkeypatch.setattr("complement.results.sensitivity._REFITS", 20)
    levels = stats.gumbel_r(3, 0.5).rvs(40, random_state=1).round(2)
    Path("levels.csv").write_text("\n".join(["level", *map(str, levels)]))
    Path("p.toml").write_text(QUAY)
    checked = CliRunner().invoke(app, ["check", "p.toml"]).output
    for text in (
        "N/(mm2)  <b>Yield",
        "Fit of flood to 40 values",
        "clayton          0.200       0.250",
    ):
        assert text in checked

    problem = Problem.from_file("p.toml")
    analyze(problem, seed=0, max_calls=7, directory="s")
    result = analyze(Problem.from_file("p.toml"), max_calls=9, directory="s")
    assert result.n_calls == 9
    assert result.data_range[0] < result.pf / 1.5
    assert "Range from the data" in str(result)

    Path("levels.csv").write_text("\n".join(["level", *map(str, levels[1:])]))
    with pytest.raises(InputError, match=r'variable "flood" changed .* 40 values .* 39 values'):
        analyze(Problem.from_file("p.toml"), directory="s")

    record = read_record("s")
    assert record.result.to_dict() == result.to_dict()
    record.trials.write_csv(table := io.StringIO())
    assert table.getvalue().startswith("id,fy [N/(mm2)],crane,cars,flood [m],g")
    Path("calls.csv").write_text(table.getvalue())
    Study(problem, start_from="calls.csv", directory="again")
    np.testing.assert_array_equal(read_record("again", look_ahead=False).trials.X, record.trials.X)

    page = Report(record).html()
    for text in "&lt;b&gt;Yield", "Partial factor", "The data allow", "[m]</span>", "clayton(0.5)":
        assert text in page
    assert Report(record).plot("data").axes[0].get_xlabel() == "flood [m]"
