import math
import re

import numpy as np
import pytest
from intervals import is_near
from scipy.special import ndtr, ndtri

from complement import Gumbel, Lognormal, Normal, Problem, Study, design
from complement.report import Report
from complement.results import Record
from complement.study import read_record

QUICK = {"seed": 1, "tracking": False, "pool": "gp-smooth,gp-physical"}
BAR = {"fy": Lognormal(mean=400, cov=0.08), "N": Gumbel(mean=1000, std=200), "A": 5}
PLANE = {"x": Normal(0, 1), "y": Normal(0, 1), "a": 5, "b": 5}
BOX = {"a": [0, 8], "b": [0, 8]}


def test_one_size_is_found_with_no_cost():
    result = design(
        Problem(BAR, "A*fy - N"), {"A": [2, 12]}, target_beta=3.8, seed=1, tracking=False
    )
    assert (result.converged, result.meets_target, result.cost) == (True, True, None)
    assert result.values["A"] == pytest.approx(6.287, rel=0.006)
    assert result.interval[1] <= ndtr(-3.8)


def test_with_no_cost_the_safe_side_may_be_the_lower():
    problem = Problem({"x": Normal("m", 1), "m": 0}, "10 - x")
    result = design(problem, {"m": [0, 12]}, target_beta=4, **QUICK)
    assert 5.96 < result.values["m"] < 6.005


@pytest.fixture(scope="module")
def each():
    components = {"one": "a - x", "two": "b - 2 * y", "far": "40 - x", "size": "a - 1"}
    problem = Problem(PLANE, components, system="series")
    return design(problem, BOX, "a + b", ["a >= 0.6 * b"], "each", target_beta=3, **QUICK)


def test_each_component_meets_the_target_within_the_constraints(each):
    a, b = each.values.values()
    assert each.converged
    assert (a, b, each.cost) == pytest.approx((3.6, 6, 9.6), rel=0.008)
    assert a >= 0.6 * b
    assert each.betas == pytest.approx({"one": a, "two": b / 2, "far": 8, "size": 8}, abs=0.04)
    assert each.pf == pytest.approx(ndtr(-a) + ndtr(-b / 2), rel=0.05)
    assert each.binding == ["the target for two", "a >= 0.6 * b"]


def test_no_call_is_made_at_a_design_that_is_not_allowed(each):
    a, b = Record.of(each).trials.X[:, 2:].T
    assert np.all((a >= 0.6 * b) & (a <= 8) & (b >= 0))


def test_other_targets_are_priced_and_reported(each):
    prices = {other["target_beta"]: other["cost"] for other in each.other_targets}
    assert prices == pytest.approx({beta: 3.2 * beta for beta in (2.5, 2.75, 3.25, 3.5)}, rel=0.01)
    page = Report(each).html()
    assert "is met by each component" in page
    assert "the target for two; a &gt;= 0.6 * b" in page
    assert len(Report(each).plot("targets").axes[0].lines[0].get_xdata()) == 5
    assert Report(each).plot("cost").axes[0].lines[0].get_ydata()[-1] == each.cost


def test_a_system_shares_its_target_by_what_each_part_costs():
    problem = Problem(PLANE, ["a - x", "b - y"], system="series")
    result = design(problem, BOX, "a + 9 * b", target_beta=2, batch_size=3, **QUICK)
    a = np.linspace(2.01, 6, 4000)
    best = np.min(a + 9 * ndtri(ndtr(2) / ndtr(a)))
    assert best * 0.999 < result.cost < best * 1.008


def test_the_cheaper_piece_of_the_feasible_set_is_found():
    margin = "max(a - 6, 1 - (a - 2)^2) - 0.1 * x"
    problem = Problem({"x": Normal(0, 1), "a": 8}, margin)
    result = design(problem, {"a": [0, 10]}, "a", target_beta=3, **QUICK)
    assert result.values["a"] == pytest.approx(2 - 0.7**0.5, rel=0.02)


def test_a_box_that_cannot_meet_the_target_gives_its_safest_design():
    result = design(
        Problem(PLANE, "a + b - x"), {"a": [0, 1], "b": [0, 1]}, "a + b", target_beta=3, **QUICK
    )
    assert (result.status, result.converged, result.meets_target) == ("infeasible", False, False)
    assert result.values == {"a": 1, "b": 1}
    assert is_near(result, ndtr(-2))
    assert "Safest design" in str(result)


def test_designs_at_which_the_simulator_crashes_are_left():
    problem = Problem({"x": Normal(0, 1), "a": 5}, lambda x, a: a - x if a > 4 else math.nan)
    result = design(problem, {"a": [0, 8]}, "a", target_beta=3, **QUICK)
    assert result.meets_target
    assert 4 < result.values["a"] < 4.1
    assert result.binding == ["crashes"]


def test_correlated_inputs_keep_their_copula_as_their_means_vary():
    variables = {"x": Normal("a", 1), "y": Normal(0, 1), "a": 5}
    problem = Problem(variables, "x + y", correlation={("x", "y"): 0.5})
    result = design(problem, {"a": [0, 8]}, target_beta=3, **QUICK)
    assert result.values["a"] == pytest.approx(3 * 3**0.5, rel=0.01)


def test_a_design_by_hand_goes_the_same_way_however_often_it_is_reopened():
    problem = Problem({"x": Normal(0, 1), "a": 5}, "a - x")
    whole = design(problem, {"a": [0, 8]}, "a", target_beta=3, **QUICK)
    planned = problem.for_design({"a": [0, 8]}, "a")
    for _ in range(whole.n_calls + 1):
        study = Study(planned, directory="by-hand", target_beta=3, **QUICK)
        for trial in study.ask():
            study.tell(trial.id, trial.inputs["a"] - trial.inputs["x"])
    stored = read_record("by-hand").result
    assert (stored.status, stored.n_calls, stored.values) == (
        "converged",
        whole.n_calls,
        whole.values,
    )

    higher = design(problem, {"a": [0, 8]}, "a", directory="by-hand", target_beta=4, **QUICK)
    assert higher.values["a"] == pytest.approx(4, abs=0.03)
    assert higher.n_calls < 2 * whole.n_calls


def test_a_design_that_runs_out_of_calls_is_not_called_converged():
    result = design(Problem(BAR, "A*fy - N"), {"A": [2, 12]}, target_beta=3.8, max_calls=7, **QUICK)
    assert (result.status, result.meets_target, result.other_targets) == ("budget", None, [])
    assert "Design so far" in str(result)


def test_the_report_gives_the_inputs_at_the_design():
    problem = Problem({"x": Normal("m", 1), "m": 0}, "10 - x", units={"m": "kN"})
    result = design(problem, {"m": [0, 10]}, target_beta=3, **QUICK)
    report = Report(result)
    report._pictures = {}
    part = report.html().partition('id="inputs"')[2].partition("</section>")[0]
    mean, std, *_ = map(float, re.findall('<td class="number">(.*?)</td>', part))
    assert (mean, std) == pytest.approx((result.values["m"], 1), rel=1e-3)
    assert "the inputs are independent" in part and "[kN]" in part and " kN" in str(result)
