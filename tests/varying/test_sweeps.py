import json
import math
import pickle

import numpy as np
import pytest
from scipy.special import ndtr

from complement import Lognormal, Normal, Output, Problem, Solver, Study, analyze, sweep, vectorized
from complement.report import Report
from complement.results import Record
from complement.study import read_record

QUICK = {"seed": 1, "tracking": False, "pool": "gp-smooth,gp-physical"}
PLANE = {"x": Normal(0, 1), "y": Normal(0, 1), "h": 3}


def is_right(result, exact):
    """Within twice the half-width, so that no seed is unlucky."""
    truths = [exact(point.value) for point in result.points]
    widths = [np.ptp(point.interval) for point in result.points]
    errors = [abs(point.pf - truth) for point, truth in zip(result.points, truths, strict=True)]
    return np.all(np.less(errors, widths)) and np.all(np.less(widths, 0.12 * np.array(truths)))


@pytest.fixture(scope="module")
def resistance():
    problem = Problem({"R": Lognormal(mean=6, cov=0.2), "h": 4}, "R - h")
    return sweep(problem, "h", [4, 3, 5], target_beta=3, **QUICK)


def test_each_value_gets_its_own_pf_in_the_order_given(resistance):
    assert resistance.converged
    assert [point.value for point in resistance.points] == [4, 3, 5]
    assert is_right(resistance, {3: 3.357e-4, 4: 2.569e-2, 5: 0.2057}.get)
    assert [resistance.meets_at(point) for point in resistance.points] == [False, True, False]
    assert resistance.n_calls < 25


def test_the_simulator_gets_exactly_the_values_given(resistance):
    assert {call.inputs["h"] for call in Record.of(resistance).trials} == {3, 4, 5}


def test_the_curve_is_in_the_json_the_summary_and_the_report(resistance):
    data = json.loads(json.dumps(resistance.to_dict(), allow_nan=False))
    assert data["name"] == "h"
    assert data["points"][1]["beta"] == pytest.approx(3.401, abs=0.02)
    assert f"{resistance.points[1].pf:.3e}" in str(resistance)
    assert pickle.loads(pickle.dumps(resistance)).points == resistance.points
    line = Report(resistance).plot("curve").axes[0].lines[0]
    assert list(line.get_ydata()) == sorted(point.pf for point in resistance.points)
    assert "--vary h=4,3,5" in Report(resistance).html().replace("</span> <span>", " ")


def test_a_constant_in_a_distribution_is_no_input_of_the_model():
    problem = Problem({"x": Normal("-h", 1), "y": Normal(0, 1), "h": 1}, "0.1 * y - x")
    result = sweep(problem, "h", [1, 4], **QUICK)
    assert is_right(result, lambda h: ndtr(-h / math.hypot(1, 0.1)))
    same_inputs = result.predict([[-2.5, 1, 1], [-2.5, 1, 4]])
    assert same_inputs[0] == pytest.approx(same_inputs[1], abs=1e-7)


def test_a_dip_at_one_value_is_found_by_a_call_there():
    def g(X, h):
        assert X.shape == (1, 1)
        return 3.5 - 1.5 * (h == 2) - X[:, 0]

    problem = Problem({"h": 0, "x": Normal(0, 1)}, vectorized(g))
    result = sweep(problem, "h", [0, 1, 2, 3, 4], tolerance=0.3, batch_size=3, **QUICK)
    assert result.points[2].pf == pytest.approx(ndtr(-2), rel=0.4)


def test_a_study_of_one_threshold_gives_the_curve_with_no_call():
    problem = Problem(PLANE, "h - s", simulator=lambda x, y: {"s": (x + y) / 2**0.5})
    analyze(problem, directory="one", **QUICK)
    result = sweep(problem, "h", [1, 2.5], start_from="one", max_calls=0, **QUICK)
    assert result.n_calls == 0
    assert [p.pf for p in result.points] == pytest.approx(ndtr([-1, -2.5]), rel=0.05)


def test_a_margin_on_inputs_alone_is_counted_at_each_value():
    variables = PLANE | {"r": Normal(0, 1, count=64)}
    problem = Problem(variables, "min(h - s, 8 * h - sum(r))", simulator=lambda x: {"s": x})
    result = sweep(problem, "h", [7, 7.2], tolerance=0.2, max_calls=6, **QUICK)
    assert [p.pf / ndtr(-p.value) for p in result.points] == pytest.approx([2, 2], rel=0.2)


def test_a_study_reuses_only_the_calls_of_a_sweep_that_had_its_constant():
    problem = Problem(PLANE, "h - x - y")
    sweep(problem, "h", [1, 3], directory="curve", max_calls=6, **QUICK)
    analyze(problem, start_from="curve", directory="one", max_calls=0, **QUICK)
    theirs = [call.value for call in read_record("curve").trials if call.inputs["h"] == 3]
    assert 0 < len(theirs) < 6
    assert [call.value for call in read_record("one").trials] == theirs


def test_a_table_without_the_constant_is_of_its_stated_value():
    table = {"x": [0.0, 1.0], "y": [0.0, 0.5], "g": [3.0, 1.5]}
    problem = Problem(PLANE, "h - x - y").for_sweep("h", [2, 4])
    result = Study(problem, start_from=table, **QUICK).result()
    assert [call.inputs["h"] for call in Record.of(result).trials] == [3, 3]


def test_a_value_at_which_every_call_crashes_does_not_cost_the_others():
    problem = Problem({"x": Normal(0, 1), "h": 3}, lambda x, h: math.nan if h == 1 else h - x)
    result = sweep(problem, "h", [1, 2, 3], **QUICK)
    assert (result.status, result.points[0].status) == ("crashes", "crashes")
    assert result.points[0].interval[0] <= ndtr(-1) <= result.points[0].interval[1]
    assert result.points[2].pf == pytest.approx(ndtr(-3), rel=0.06)


def test_a_solvers_warning_reaches_the_result(tmp_path):
    (tmp_path / "in.txt").write_text("{{ x:.0f }}\n")
    outputs = {"s": Output(file="out.txt", pattern=r"(\S+)")}
    solver = Solver(["cp", "in.txt", "out.txt"], templates=["in.txt"], outputs=outputs)
    problem = Problem({"x": Normal(10, 1), "h": 13}, "h - s", solver=solver)
    result = sweep(problem, "h", [12, 13], max_calls=2, **QUICK)
    assert "round" in result.warnings[0]
    assert result.to_dict()["warnings"] == list(result.warnings)
    assert str(result).startswith("WARNING")
