"""Simulators that fail without warning, round their answer, or recover behind the limit state."""

import math
from dataclasses import replace

import numpy as np
import pytest
from intervals import is_near
from scipy.special import ndtr

from complement import Normal, Problem, Study, analyze
from complement.crashes.abrupt import AbruptFailures
from complement.methods.auto import auto
from complement.modelling.rounding import step_at_zero, unrounded
from complement.report import Report
from complement.state import Calls, Goal, State
from complement.study import read_record

TWO = {"a": Normal(0, 1), "b": Normal(0, 1)}
SPACE = Problem(TWO, "a").space
FEW = "quadratic,gp-smooth,gp-rough,gp-piecewise"
LOAD = "(0.8*a + 0.6*b)"


def run(problem, **options):
    return analyze(problem, **{"seed": 1, "tracking": False, "pool": FEW, **options})


def astride(g, goal=None, crashed=()):
    """Calls about the origin, and eight pairs on either side of a = 2."""
    rng = np.random.default_rng(0)
    pairs = [[2 + side, b] for b in np.linspace(-2, 2, 8) for side in (-0.05, 0.05)]
    points = np.vstack([[0, 0], rng.uniform(-2, 1.5, (10, 2)), pairs])
    values = g(*points.T)
    values[list(crashed)] = np.nan
    return State(SPACE, Calls(points, values, values[:, None]), goal or Goal(100), 1)


@pytest.mark.parametrize(
    "g",
    [
        lambda a, b: np.where(a > 2, -999.0, 3 - a),
        lambda a, b: np.where(a > 2, -2 - a + 0.1 * b, 3 - a),
        lambda a, b: np.where(a > 2, -1.0, 1.0),
    ],
    ids=["a fixed value", "a snap", "pass or fail"],
)
def test_failure_where_g_is_well_above_zero_is_taken_for_a_crash_that_fails(g):
    given = astride(g)
    state, memory, (note,) = AbruptFailures().as_crashes(given)
    assert (np.isnan(state.calls.g) == (given.calls.points[:, 0] > 2)).all()
    assert state.goal.on_crash == "failure" and note.startswith("8 calls failed abruptly")
    again = replace(given, memory={**memory, "model": "kept"})
    assert AbruptFailures().as_crashes(again)[0].memory["model"] == "kept"


@pytest.mark.parametrize(
    "g",
    [
        lambda a, b: 2 - a + 0 * b,
        lambda a, b: np.where(a > 2, -999.0, 2 - a),
        lambda a, b: np.where(a > 2, -2 - a + 0.1 * b, 2 - a),
    ],
    ids=["smooth", "a fixed value", "a snap"],
)
def test_failure_after_g_has_fallen_to_zero_is_left_as_it_came(g):
    state, memory, notes = AbruptFailures().as_crashes(astride(g))
    assert np.isfinite(state.calls.g).all() and not memory and not notes


def test_true_crashes_keep_their_meaning():
    def after(meaning):
        given = astride(lambda a, b: np.where(a > 2, -9.0, 3 - a), Goal(9, on_crash=meaning), [1])
        state = AbruptFailures().as_crashes(given)[0]
        return len(state.calls.crashed), state.goal.on_crash

    assert after("unknown") == (9, "unknown") and after("safe") == (1, "safe")


@pytest.mark.parametrize("beyond", ["-999", "-3 - a"])
def test_the_edge_of_abrupt_failure_is_learnt_and_no_call_is_reported_as_crashed(beyond, tmp_path):
    problem = Problem(TWO, f"where({LOAD} > 2.5, {beyond}, 4 - {LOAD})")
    result = run(problem, directory=tmp_path, max_calls=120)
    assert result.converged and is_near(result, ndtr(-2.5))
    assert "failed abruptly" in str(result) and result.n_crashed == 0
    assert "failed abruptly" in Report(read_record(tmp_path)).html()


def test_an_output_that_runs_away_does_not_fail_everything_on_the_way_to_it():
    def simulate(a, b):
        load = 0.8 * a + 0.6 * b
        return {"sway": 1e6 * (2 + math.sin(1e3 * a)) if load > 2.5 else 6 + load}

    problem = Problem(TWO | {"limit": Normal(10, 0.2)}, "limit - sway", simulator=simulate)
    result = run(problem, max_calls=120)
    assert result.converged and is_near(result, ndtr(-2.5))


def test_a_drop_that_a_strong_member_would_survive_is_not_called_failure():
    def simulate(a, b):
        return {"sway": 10.2 + 0.01 * b if 0.8 * a + 0.6 * b > 2 else 5 + 0.8 * a + 0.6 * b}

    problem = Problem(TWO | {"limit": Normal(10, 0.5)}, "limit - sway", simulator=simulate)
    assert "abruptly" not in str(run(problem, max_calls=45))


def test_a_drop_that_the_formula_makes_is_learnt_too():
    def simulate(a, b):
        return {"drift": 0.8 * a + 0.6 * b, "stress": 0.3 * a}

    result = run(Problem(TWO, "where(drift > 2.8, -1e4, 3 - stress)", simulator=simulate))
    assert result.converged and is_near(result, ndtr(-2.8))


def test_a_study_with_abrupt_failure_goes_the_same_way_when_reopened(tmp_path):
    def calls(reopen):
        options = {"seed": 1, "directory": tmp_path / str(reopen), "tracking": False, "pool": FEW}
        study, made = Study(Problem(TWO), **options), []
        for _ in range(22):
            (trial,) = study.ask()
            made.append(tuple(trial.inputs.values()))
            study.tell(trial.id, -1.0 if sum(made[-1]) > 1.5 else 1.0)
            study = Study(Problem(TWO), **options) if reopen else study
        assert "abruptly" in str(study.result())
        return made

    assert calls(reopen=True) == calls(reopen=False)


def test_a_band_is_not_taken_for_all_that_lies_behind_it():
    result = run(Problem(TWO, f"abs({LOAD} - 4.1) - 0.1"), pool=None, max_calls=80)
    assert result.converged and is_near(result, ndtr(-4) - ndtr(-4.2))


@pytest.mark.parametrize(
    ("values", "level"),
    [
        ([-0.3, -0.1, 0.0, 0.0, 0.2, 0.5], 0.05),
        ([-0.3, -0.1, -0.1, 0.2, 0.5, 0.9], 0.05),
        ([-0.27, 0.03, 0.03, 0.23, 0.53], -0.02),
        ([-0.33, -0.03, -0.03, 0.17, 0.47], 0.02),
    ],
)
def test_rounded_values_change_sign_half_way_up_a_step(values, level):
    assert step_at_zero(np.array(values)) == pytest.approx((level, 0.1))


@pytest.mark.parametrize(
    "values",
    [[-0.3, -0.1, 0.0, 0.2, 0.5], [-1, -1, 0.1, 0.2, 0.3, 0.3], [-0.9, 0.5, 0.5, 0.6, 0.7]],
    ids=["no repeat", "plateaus", "far from zero"],
)
def test_other_values_show_no_step(values):
    assert step_at_zero(np.array(values)) is None


def test_unrounded_values_are_nearer_the_truth_and_keep_their_signs():
    points = np.random.default_rng(0).uniform(-1, 1, (60, 2))
    smooth = points @ [0.8, 0.6]
    moved = unrounded(points, rounded := np.round(smooth, 1))
    assert ((moved <= 0) == (rounded <= 0)).all()
    assert abs(moved - (smooth - 0.05)).mean() < abs(rounded - smooth).mean()


@pytest.mark.parametrize("as_output", [False, True])
def test_a_simulator_that_prints_few_digits_gets_the_pf_of_what_it_prints(as_output):
    def stress(a, b):
        return round(0.8 * a + 0.6 * b, 1)

    problem = Problem(TWO, lambda a, b: 3 - stress(a, b))
    if as_output:
        problem = Problem(TWO, "3 - s", simulator=lambda a, b: {"s": stress(a, b)})
    assert run(problem, max_calls=80).pf == pytest.approx(ndtr(-2.95), rel=0.12)


def test_a_model_of_replaced_values_is_less_sure_than_their_number_would_make_it():
    given = astride(lambda a, b: np.minimum(2 - a + 0.1 * np.sin(3 * b), 2.0))
    modeller = auto("gp-rough").modeller
    activation = modeller.activate(given)
    replaced = replace(given.calls, g=activation.fitted, components=activation.fitted[:, None])
    as_if_given = modeller.activate(replace(given, calls=replaced))
    stds = [each.surrogate.predict(np.array([[1.0, 3.0]]))[1] for each in (activation, as_if_given)]
    assert stds[0] > 1.05 * stds[1]
