import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtr

from complement import Lognormal, Normal, Problem, analyze
from complement.errors import InputError
from complement.modelling.pooled import Pooled, _failure_probabilities
from complement.state import Calls, Goal, State

SPACE = Problem({"a": Lognormal(mean=2, cov=0.5), "b": Lognormal(mean=3e9, cov=0.4)}).space
POINTS = 2 * np.random.default_rng(0).normal(size=(24, 2))
WAVY = 3 - POINTS[:, 0] + np.sin(POINTS[:, 1])


def state(points, g, memory=None):
    calls = Calls(points, g, g[:, None])
    return State(SPACE, calls, Goal(100), seed=1, memory={"model": memory} if memory else {})


def test_a_function_that_is_simple_in_its_own_units_is_fitted_there():
    def g(points):
        return 3e10 - SPACE.to_physical(points).prod(axis=1)

    active = Pooled("pce,kriging,pce@physical").activate(state(POINTS, g(POINTS)))
    assert active.name == "pce@physical"
    np.testing.assert_allclose(active.surrogate.mean(POINTS + 1), g(POINTS + 1), rtol=1e-8)
    # Its polynomials are those of the marginals, so the first weight is the mean of g.
    assert active.surrogate.regressor.coefficients_[0] == pytest.approx(3e10 - 6e9)


def test_in_standard_space_an_expansion_is_told_so_however_the_points_crowd():
    points = POINTS + 4
    active = Pooled("bootstrap-pce").activate(state(points, 5 + points.prod(axis=1)))
    np.testing.assert_allclose(active.surrogate.regressor.coefficients_, [5, 1])
    assert active.surrogate.replicates(POINTS).shape == (24, 100)


def test_crashed_calls_are_left_out():
    g = np.where(np.arange(24) % 4, WAVY, np.nan)
    assert Pooled().activate(state(POINTS, g)).loo_residuals.shape == (18,)


@pytest.mark.parametrize("policy", ["hierarchy", "margin", "ensemble", "cascade", "lock-in"])
@pytest.mark.parametrize("value", [0.0, 7.0])
def test_a_constant_g_gives_a_constant_surrogate(policy, value):
    active = Pooled(policy=policy).activate(state(POINTS, np.full(24, value)))
    np.testing.assert_array_equal(active.surrogate.predict(POINTS + 1), [[value] * 24, [0] * 24])


@pytest.mark.parametrize("rows", [[0], [0, 0, 0], [0, 1], [0, 1, 2, 2]])
def test_too_few_distinct_points_for_any_member_still_give_a_surrogate(rows):
    active = Pooled("cubic").activate(state(POINTS[rows], WAVY[rows]))
    assert "distinct points" in active.skipped["cubic"] or "1 sample" in active.skipped["cubic"]
    assert "stands in" in active.reason
    assert (active.surrogate.predict(POINTS + 1)[1] > 0).all()


def test_one_point_with_two_values_costs_only_the_models_that_interpolate():
    points = np.vstack([POINTS, POINTS[3]])
    active = Pooled("kriging,pce").activate(state(points, np.append(WAVY, WAVY[3] + 0.01)))
    assert active.name == "pce"
    assert "rows 3 and 24" in active.skipped["kriging"]


def test_memory_through_json_changes_no_digit():
    ends = []
    for carry in (lambda memory: memory), (lambda m: json.loads(json.dumps(m, allow_nan=False))):
        memory = None
        for count in range(18, 24):
            active = Pooled("default,pce@physical").activate(
                state(POINTS[:count], WAVY[:count], memory)
            )
            memory = carry(active.memory)
        ends.append((active.reason, active.scores, active.surrogate.mean(POINTS + 1).tolist()))
    assert ends[0] == ends[1]


def test_the_hierarchy_compares_pf_on_common_random_numbers():
    models = [SimpleNamespace(mean=lambda U, beta=beta: beta - U[:, 0]) for beta in (4, 4.01)]
    first, second = _failure_probabilities(state(POINTS, WAVY), models)
    assert first == pytest.approx(ndtr(-4), rel=0.4)
    assert second / first == pytest.approx(ndtr(-4.01) / ndtr(-4), abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pool": ["pce", "krigin"]}, 'did you mean "kriging"'),
        ({"pool": "pce@physics"}, 'unknown coordinates "physics"; did you mean "physical"'),
        ({"policy": "cascades"}, 'did you mean "cascade"'),
        ({"policy": "fixed:svr"}, 'unknown member of the pool "svr"'),
        ({"score": "weigted"}, 'did you mean "weighted"'),
    ],
)
def test_a_wrong_name_is_refused_before_any_call(options, message):
    calls = []
    problem = Problem({"x": Normal(mean=0, std=1)}, lambda x: calls.append(x))
    with pytest.raises(InputError, match=message):
        analyze(problem, "complement-basis", tracking=False, **options)
    assert not calls


STANDARD = {"x1": Normal(mean=0, std=1), "x2": Normal(mean=0, std=1)}


@pytest.mark.parametrize("pool", ["default", "pck", "sparse-bayes"])
def test_an_exact_fit_gives_the_exact_pf_and_calls_no_point_twice(pool):
    calls = []

    def g(x1, x2):
        calls.append((x1, x2))
        return 3 - x1

    result = analyze(Problem(STANDARD, g), "complement-basis", pool=pool, seed=1, tracking=False)
    assert result.converged and result.pf == pytest.approx(1.350e-3, rel=0.1)
    assert len(set(calls)) == len(calls)


def test_one_seed_gives_one_study_of_a_system_whatever_the_global_seed():
    studies = []
    for global_seed in 1, 2:
        np.random.seed(global_seed)  # noqa: NPY002
        calls = []

        def g(x1, x2, calls=calls):
            calls.append((x1, x2))
            return {"a": 2.5 - x1, "b": 2.5 - x2}

        problem = Problem(STANDARD, g, system="series")
        result = analyze(problem, "complement-basis", max_calls=25, seed=41, tracking=False)
        studies.append((calls, [step.activation for step in result.history], result.pf))
    assert studies[0] == studies[1]
    assert studies[0][2] == pytest.approx(1 - ndtr(2.5) ** 2, rel=0.5)
