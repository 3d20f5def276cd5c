"""Each component's own Pf, design point and importance, against closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from complement import Normal, Problem, analyze
from complement.report import Report
from complement.results import components
from complement.results.explanation import Explanation, explain
from complement.study import read_record

OPTIONS = {"seed": 0, "tracking": False, "pool": "gp-smooth,gp-polynomial", "batch_size": 2}
UNIT = Normal(mean=0, std=1)
BETAS = {"shear": 3.0, "bending": 3.4, "sway": 6.0, "fatigue": 6.5}


@pytest.fixture(scope="module")
def frame(tmp_path_factory):
    """The load drives shear and bending. The calls do not show that sway stiffens far out."""
    problem = Problem(
        dict.fromkeys(["q", "w", "Mp", "D"], UNIT),
        {
            "shear": "3 - force",
            "bending": "3.4 + 0.352 * Mp - 0.936 * q",
            "sway": "5.75 - drift",
            "fatigue": "6.5 - D",
        },
        simulator=lambda q, w: {"force": q, "drift": min(w, 5.5 + (w - 5.5) / 2)},
        system="series",
    )
    folder = tmp_path_factory.mktemp("components") / "study"
    analyze(problem, directory=folder, **OPTIONS)
    return read_record(folder).result


@pytest.mark.parametrize("name", ["shear", "bending", "fatigue"])
def test_a_component_that_is_learnt_or_known_has_its_own_pf(frame, name):
    found = frame.components[name]
    assert found.pf == pytest.approx(ndtr(-BETAS[name]), rel=0.15)
    assert found.beta == pytest.approx(BETAS[name], abs=0.05)
    assert found.interval[0] < found.pf < found.interval[1] < 1.5 * found.interval[0]


def test_a_component_beyond_the_calls_has_an_interval_that_says_so(frame):
    lower, upper = frame.components["sway"].interval
    assert lower < ndtr(-BETAS["sway"]) < upper and upper > 9 * lower


def test_a_minor_component_under_the_same_load_has_its_design_point_and_importance(frame):
    bending, point = frame.components["bending"], [3.4 * 0.936, 0, -3.4 * 0.352, 0]
    assert list(bending.design_point.values()) == pytest.approx(point, abs=0.02)
    assert bending.importance["Mp"] == pytest.approx(0.352**2, abs=0.01)
    assert list(frame.failure_points[1].inputs.values()) == pytest.approx(point, abs=0.02)
    share = frame.component_shares["bending"]
    assert share > 0.1 and frame.importance["Mp"] == pytest.approx(share * 0.352**2, rel=0.1)


def test_they_reach_the_json_the_summary_and_the_report(frame):
    found = json.loads(json.dumps(frame.to_dict(), allow_nan=False))["components"]
    assert list(found) == list(BETAS)
    assert found["bending"]["beta"] == frame.components["bending"].beta
    assert f"{frame.components['bending'].pf:.2e}" in str(frame)
    report = Report(frame)
    report._pictures = {}
    assert "fatigue" in report.html().partition('id="components"')[2].partition("</section>")[0]


def test_an_explanation_stored_without_them_still_opens(frame):
    stored = frame._findings.explanation.to_dict()
    del stored["components"]
    assert Explanation.from_dict(stored).components == {}


def test_of_too_many_those_that_matter_most_are_given(frame, monkeypatch):
    monkeypatch.setattr(components, "_MOST", (2, 2))
    found = explain(frame._findings.state, frame._findings.step)
    assert list(found.components) == ["shear", "bending"]
    assert "only the 2" not in str(frame)
    monkeypatch.setattr(frame._findings, "explanation", found)
    (report := Report(frame))._pictures = {}
    assert all("only the 2 that matter most" in text for text in (str(frame), report.html()))


def test_a_region_of_crashes_widens_only_those_that_need_the_simulator(frame):
    state, step = frame._findings.state, frame._findings.step
    state = replace(state, calls=replace(state.calls, g=np.append(state.calls.g[:-1], np.nan)))
    iteration = replace(step.iteration, measures={"crash_probability": 0.01})
    found = explain(state, replace(step, iteration=iteration)).components
    assert found["shear"].interval[0] == 0 and found["shear"].interval[1] > 0.01
    assert found["bending"].interval[1] < 1e-3


def test_those_of_a_parallel_system_are_each_likelier_than_it():
    def margins(x, y):
        return {"a": 2 - x, "b": 1e4 * (2.5 - y)}

    result = analyze(Problem({"x": UNIT, "y": UNIT}, margins, system="parallel"), **OPTIONS)
    a, b = result.components.values()
    assert (a.pf, b.pf) == pytest.approx(ndtr([-2, -2.5]), rel=0.1)
    assert b.design_point == pytest.approx({"x": 0, "y": 2.5}, abs=0.02)
    assert result.failure_points[0].inputs == pytest.approx({"x": 2, "y": 2.5}, abs=0.1)
