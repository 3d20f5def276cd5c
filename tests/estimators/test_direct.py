from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from complement import Study, analyze
from complement.methods.direct import DIRECT, sampled
from complement.state import Calls, Goal, State

SAMPLERS = ["monte-carlo", "importance", "subset", "line", "directional"]
PLANE = ndtr(-3 / np.sqrt(2))


def plane(x):
    return 3 - x[:, 0] - x[:, 1]


def run(problem, method, **options):
    return analyze(problem, method, seed=0, tracking=False, **options)


def calls_of(points, g=plane):
    return Calls(points, g(points), g(points)[:, None])


def drive(method, state, tell=lambda points: points):
    """Steps a method to its end. `tell` gives those of the pending points that finish, in order."""
    pending = state.calls.points[:0]
    while not (step := DIRECT[method].step(state)).iteration or step.iteration.status == "running":
        pending = np.vstack([pending, step.propose(step.ready, pending)])
        told = tell(pending)
        pending = pending[~np.isin(pending @ [1, np.pi], told @ [1, np.pi])]
        calls = calls_of(np.vstack([state.calls.points, told]))
        state = replace(state, calls=calls, memory=step.memory or state.memory)
    return state, step.iteration


@pytest.fixture
def start(normals):
    return State(normals(plane).space, calls_of(np.empty((0, 2))), Goal(4000, 0.25), seed=0)


@pytest.mark.parametrize("method", DIRECT)
def test_skewed_correlated_inputs_with_a_constant(method, skewed):
    problem, truth = skewed
    result = run(problem, method, tolerance=0.15)
    assert result.converged
    if method in SAMPLERS:
        assert result.pf == pytest.approx(truth, rel=0.2)
        assert result.interval[1] - result.interval[0] <= 0.3 * result.pf
    else:
        assert result.pf == pytest.approx(truth, rel=0.01)
        assert result.interval is None
        assert "approximation" in result.reason
        assert "approximation" in result.notes[0]


@pytest.mark.parametrize("method", DIRECT)
def test_calls_told_late_and_out_of_order_change_nothing(method, start):
    state, plain = drive(method, start)
    late, shuffled = drive(method, start, lambda points: points[::-1][: len(points) // 2 + 20])
    assert shuffled == plain
    assert len(np.unique(late.calls.points, axis=0)) == len(late.calls) == len(state.calls)


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_replay_from_the_start_gives_what_the_waiting_run_does(method, start):
    def forget(points):
        sampled._waiting.clear()
        return points

    assert drive(method, start, forget)[1] == drive(method, start)[1]


def test_a_waiting_run_is_not_taken_for_that_of_another_g(start):
    method = DIRECT["subset"]
    first = method.step(start).propose(10_000, np.empty((0, 2)))
    method.step(replace(start, calls=calls_of(first)))
    other = replace(start, calls=calls_of(first, lambda x: plane(-x)))
    moves = method.step(other).propose(10_000, np.empty((0, 2)))
    assert moves.sum(axis=1).mean() < -1


@pytest.mark.parametrize("method", DIRECT)
def test_imported_calls_do_not_bias_the_estimate(method, start):
    failures = calls_of(np.random.default_rng(0).normal(3, 0.3, (500, 2)))
    assert (
        drive(method, replace(start, calls=failures, n_imported=500))[1] == drive(method, start)[1]
    )


def test_rounding_on_another_machine_loses_no_call(start):
    state, iteration = drive("subset", start)
    moved = replace(state, calls=calls_of(state.calls.points * (1 + 1e-14)))
    assert DIRECT["subset"].step(moved).iteration.pf == pytest.approx(iteration.pf)


@pytest.mark.parametrize("method", DIRECT)
@pytest.mark.parametrize("max_calls", [1, 7, 130, 1500])
def test_the_budget_is_never_passed_and_the_interval_stays_honest(method, max_calls, normals):
    result = run(normals(plane), method, max_calls=max_calls, tolerance=0.001)
    assert result.n_calls <= max_calls
    if method in SAMPLERS:
        assert result.status == ("no-failure-found" if result.pf == 0 else "budget")
        assert result.interval[0] / 1.2 <= PLANE <= result.interval[1] * 1.2
    else:
        assert result.status == ("budget" if max_calls < 20 else "converged")


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_new_goal_carries_on_from_the_calls_made(method, normals):
    called = []

    def g(x):
        called.extend(map(tuple, x.tolist()))
        return plane(x)

    problem = normals(g)
    first = run(problem, method, max_calls=2500, tolerance=0.02, directory="study")
    second = run(problem, method, max_calls=8000, tolerance=0.01, directory="study")
    assert second.history[: len(first.history) - 1] == first.history[:-1]
    assert first.n_calls < second.n_calls == len(called) == len(set(called))
    assert np.ptp(second.interval) < np.ptp(first.interval)


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize(("target", "met"), [(1.5, True), (3.0, False)])
def test_a_target_stops_the_study_early(method, target, met, normals):
    result = run(normals(plane), method, target_beta=target, tolerance=0.001)
    assert result.converged
    assert result.meets_target is met
    assert result.n_calls < 20_000


def test_looking_at_a_target_again_and_again_seldom_settles_it_wrongly(start):
    goal = Goal(8000, 0.001, target_beta=3 / np.sqrt(2))
    ends = [drive("monte-carlo", replace(start, goal=goal, seed=seed))[1] for seed in range(40)]
    assert sum(end.status == "converged" for end in ends) <= 2


@pytest.mark.parametrize("method", DIRECT)
def test_a_g_that_never_fails_is_not_a_converged_zero(method, normals):
    result = run(normals(lambda x: 1 + x[:, 0] ** 2), method, max_calls=3000)
    assert result.status == "no-failure-found"
    assert not result.failure_points
    if method in SAMPLERS:
        assert result.interval[0] == 0 < result.interval[1] < 0.05


@pytest.mark.parametrize("method", SAMPLERS)
def test_crashes_are_counted_as_the_user_says_or_else_both_ways(method, normals):
    problem = normals(lambda x: np.where(x[:, 0] < -2, np.nan, 2 - x[:, 0]))
    safe, failure, unknown = (
        run(problem, method, tolerance=0.15, on_crash=meaning)
        for meaning in ("safe", "failure", "unknown")
    )
    assert (safe.status, failure.status, unknown.status) == ("converged", "converged", "crashes")
    assert (safe.pf, failure.pf) == pytest.approx((ndtr(-2), 2 * ndtr(-2)), rel=0.2)
    assert unknown.interval == pytest.approx((ndtr(-2), 2 * ndtr(-2)), rel=0.3)


def test_crashes_too_rare_to_matter_do_not_keep_a_study_from_converging(normals):
    problem = normals(lambda x: np.where(x[:, 0] < -3.2, np.nan, 2 - x[:, 0]))
    result = run(problem, "monte-carlo", tolerance=0.1)
    assert result.converged
    assert result.n_crashed > 0


def test_form_steps_round_a_crash(normals):
    problem = normals(lambda x: np.where(x[:, 1] > 0, np.nan, 3 - x[:, 0]))
    assert run(problem, "form").pf == pytest.approx(ndtr(-3))


def test_subset_simulation_is_not_led_away_by_the_slope(normals):
    problem = normals(lambda x: np.where(x[:, 1] > 5, -1, 5.5 - x[:, 0]))
    result = run(problem, "subset", tolerance=0.2)
    assert result.pf == pytest.approx(ndtr(-5) + ndtr(-5.5), rel=0.3)


def test_a_sampler_can_be_asked_and_told_one_call_at_a_time(normals):
    study = Study(normals(plane), "subset", max_calls=300, seed=0, tracking=False)
    while trials := study.ask(3):
        for trial in reversed(trials):
            study.tell(trial.id, 3 - sum(trial.inputs.values()))
    assert study.result().pf == run(normals(plane), "subset", max_calls=300).pf
