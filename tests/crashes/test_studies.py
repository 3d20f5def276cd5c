"""Studies of g = 3 - a, whose simulator crashes somewhere. The answers are normal tails."""

import math
from itertools import count

import pytest
from intervals import is_near
from scipy.stats import norm

from complement import Normal, Problem, Study, analyze

PF, SIDE = norm.sf(3), norm.sf(2)
BOTH = PF + SIDE - PF * SIDE
ONE_CRASH = {"a": [3.0], "b": [0.0], "g": [math.nan]}  # AK-MCS may stop before it meets one.


def problem(crashes, g=lambda a: 3 - a):
    inputs = {"a": Normal(0, 1), "b": Normal(0, 1)}
    return Problem(inputs, lambda a, b: math.nan if crashes(a, b) else g(a))


def run(crashes, method="auto", **options):
    return analyze(problem(crashes), method, seed=1, tracking=False, **options)


def at_failure(a, b):
    return a >= 3


def on_the_safe_side(a, b):
    return b < -2


@pytest.mark.parametrize(
    ("crashes", "as_safe", "as_failure"),
    [(at_failure, 0, PF), (on_the_safe_side, PF * (1 - SIDE), BOTH)],
)
def test_an_unknown_region_is_spanned_and_the_study_ends(crashes, as_safe, as_failure):
    result = run(crashes)
    assert result.status == "crashes"
    assert result.interval[0] <= 1.03 * as_safe and result.interval[1] >= 0.97 * as_failure
    assert result.interval[1] < 2 * as_failure
    assert result.n_crashed <= 8
    assert "on_crash" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("crashes", "meaning", "truth", "options"),
    [
        (at_failure, "failure", PF, {}),
        (on_the_safe_side, "failure", BOTH, {"batch_size": 4}),
        (lambda a, b: b > 0.5, "safe", PF * norm.cdf(0.5), {}),
        (
            lambda a, b: a > 2.5,
            "failure",
            norm.sf(2.5),
            {"method": "ak-mcs", "start_from": ONE_CRASH},
        ),
    ],
)
def test_a_declared_region_is_counted_and_the_study_converges(crashes, meaning, truth, options):
    result = run(crashes, on_crash=meaning, **options)
    assert result.converged
    assert result.pf == pytest.approx(truth, rel=0.075)  # The tolerance, and half as much again.
    assert result.n_crashed <= 25


def test_an_edge_that_counts_is_last_tested_from_both_sides():
    called = []
    result = run(lambda a, b: called.append(b) or b < -2, on_crash="failure")
    assert any("has yet to be confirmed" in step.reason for step in result.history[-7:])
    assert min(called[-6:]) < -2.02 and max(called[-6:]) > -1.98


def test_crashes_that_hide_all_failure_and_count_as_safe_leave_none():
    result = run(at_failure, on_crash="safe")
    assert (result.status, result.pf, result.interval[0]) == ("no-failure-found", 0, 0)
    assert result.interval[1] < 0.2 * PF


def test_a_g_that_never_fails_has_the_pf_of_its_crashes():
    never = problem(on_the_safe_side, lambda a: 5 + a**2)
    result = analyze(never, seed=1, on_crash="failure", tracking=False)
    assert result.converged
    assert result.pf == pytest.approx(SIDE, rel=0.075)


def test_a_small_region_deep_in_failure_does_not_keep_the_study_from_converging():
    result = run(lambda a, b: a > 4.1, start_from={"a": [5.0], "b": [0.0], "g": [math.nan]})
    assert result.converged
    assert result.n_calls < 40
    assert is_near(result, PF)
    assert result.n_crashed <= 3


def test_sporadic_crashes_are_tried_again_and_are_not_failures():
    calls = count(1)  # Not a hash of the point, which rounding would change.
    result = run(lambda a, b: next(calls) % 5 == 0, on_crash="failure")
    assert result.converged
    assert result.n_crashed > 0
    assert is_near(result, PF)


def test_a_study_with_crashes_goes_the_same_way_when_reopened():
    def calls(reopen):
        options = {"seed": 2, "directory": str(reopen), "tracking": False}
        study, made = Study(problem(on_the_safe_side), **options), []
        for _ in range(9):
            (trial,) = study.ask()
            a, b = trial.inputs.values()
            study.tell(trial.id, math.nan if abs(b) > 1.5 else 3 - a)
            made.append((a, b))
            study = Study(problem(on_the_safe_side), **options) if reopen else study
        return made

    assert calls(reopen=True) == calls(reopen=False)


def test_chance_crashes_that_a_plane_cuts_off_are_not_taken_for_a_region():
    crashed = [(0, 0), (0, -0.005), (2, -1), (-2, -1), (0.5, -3)]
    worked = [(a, b) for a in (-3, -1.5, 0, 1.5, 2.9, 3.2) for b in (0.3, 1, 3)]
    a, b = zip(*crashed, *worked, strict=True)
    earlier = {"a": a, "b": b, "g": [math.nan] * len(crashed) + [3 - a for a, _ in worked]}
    options = {"on_crash": "failure", "pool": "gp-polynomial", "tolerance": 0.3}
    result = run(lambda a, b: False, start_from=earlier, **options)
    assert result.pf < 2 * PF
