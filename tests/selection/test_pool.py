import json

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.utils.estimator_checks import check_estimator

from selection import SCORES, AutoRegressor, Evidence, Member, SettingError, as_pool, select
from selection.scores import PrequentialErrors
from surrogates import Kriging


def normal(count, dimension, seed=0):
    return np.random.default_rng(seed).normal(size=(count, dimension))


def quadratic(X):
    return 4 - X[:, 0] + 0.5 * X[:, 1] * X[:, 2] - 0.3 * X[:, 3] ** 2


def sparse(X):
    return 2 * X[:, 0] - X[:, 5] * X[:, 11] + 0.5 * X[:, 20] ** 3 + X[:, 2] * X[:, 3] * X[:, 7]


def bump(X):
    return 2 - 0.3 * X[:, 0] - 3 * np.exp(-((X[:, 0] - 0.5) ** 2) - (X[:, 1] + 0.3) ** 2)


def kink(X):
    return 3 - abs(X[:, 0] + 0.5 * X[:, 1] - 0.3) + 0.3 * X[:, 1]


@pytest.mark.parametrize(
    ("f", "count", "dimension"),
    [(quadratic, 40, 5), (sparse, 120, 30), (bump, 60, 2), (kink, 60, 2)],
)
def test_the_chosen_model_is_nearly_the_best_on_new_points(f, count, dimension):
    new, hits = normal(1000, dimension, seed=99), 0
    for seed in range(10):
        X = normal(count, dimension, seed)
        chosen = select("default", "best", "corrected", X, f(X))
        errors = {n: np.linalg.norm(m.mean(new) - f(new)) + 1e-6 for n, m in chosen.models.items()}
        hits += errors[chosen.name] <= 1.5 * min(errors.values())
    assert hits >= 9


def test_an_exact_fit_goes_to_the_simplest_of_all_the_members():
    X = normal(12, 2)
    chosen = select("all", "best", "unseen", X, 3 - X[:, 0])
    assert chosen.name == "linear" and not chosen.skipped
    assert np.isfinite(chosen.model.predict(X + 1)).all()


def test_scores_follow_their_definitions():
    y, residuals = np.array([0.0, 1.0, 3.0]), np.array([1.0, -2.0, 2.0])
    evidence = Evidence(
        y, residuals, 2.0, PrequentialErrors(np.array([2]), np.array([-10.0]), np.ones(1))
    )
    weighted = 2 * (1 * 1 + 0.5 * 2 + 0.1 * 2) / 1.6
    expected = [5 / 3, 3**0.5, 10 / 3, weighted, 0.1 * 10 + 0.9 * weighted]
    assert [score(evidence) for score in SCORES.values()] == pytest.approx(expected)


@pytest.mark.parametrize(
    "pool", ["pce", "kriging", "pck", "svr", "sparse-bayes", LinearRegression()]
)
def test_prequential_errors_are_those_of_the_last_rounds_model(pool):
    X = normal(24, 2)
    y, memory, expected = bump(X), None, []
    for count, stop in (20, 21), (21, 22), (22, 23), (23, 23):
        chosen = select(pool, "best", "unseen", X[:count], y[:count], memory)
        memory = json.loads(json.dumps(chosen.memory, allow_nan=False))
        expected.extend(y[count:stop] - chosen.model.mean(X[count:stop]))
    unseen = chosen.prequential[chosen.name]
    assert unseen.rows.tolist() == [20, 21, 22]
    np.testing.assert_allclose(unseen.errors, expected, atol=1e-6)


def test_a_member_that_has_rested_is_judged_on_the_points_that_it_missed():
    X = normal(24, 2)
    y, counted = bump(X), np.arange(24) != 22
    memory = select("linear,quadratic", "best", "l1", X[:20], y[:20]).memory
    memory = select("linear,quadratic", "fixed:quadratic", "l1", X[:23], y[:23], memory).memory
    record = select("linear,quadratic", "best", "l1", X, y, memory, counted=counted).prequential
    planes = [LinearRegression().fit(X[:row], y[:row]).predict(X[[row]])[0] for row in (20, 21, 23)]
    assert record["linear"].rows.tolist() == [20, 21, 23]
    np.testing.assert_allclose(record["linear"].errors, y[[20, 21, 23]] - planes, atol=1e-6)


def test_a_member_of_ones_own_is_handed_its_warm_start():
    class Counting(LinearRegression):
        start = None

        def fit(self, X, y):
            self.next_start_, self.loo_residuals_ = (self.start or 0) + 1, y
            return super().fit(X, y)

    X, memory = normal(9, 2), None
    for count in 7, 8, 9:
        chosen = select(Counting(), "best", "l1", X[:count], kink(X[:count]), memory)
        memory = chosen.memory
    assert chosen.model.regressor.next_start_ == 3


def test_a_scikit_learn_regressor_gets_cross_validated_residuals_and_a_deviation():
    X, new = normal(100, 2), normal(1000, 2, seed=1)
    model = select(KNeighborsRegressor(3), "best", "l1", X, bump(X)).model
    folds = PredefinedSplit(np.arange(100) % 5)
    predicted = cross_val_predict(KNeighborsRegressor(3), X, bump(X), cv=folds)
    np.testing.assert_allclose(model.residuals, bump(X) - predicted)
    mean, std = model.predict(new)
    assert np.mean(abs(mean - bump(new)) <= 1.96 * std) > 0.9
    assert model.predict(10 + new)[1].min() > 3 * np.median(std)


def test_a_regressor_with_its_own_deviation_keeps_it():
    X = normal(20, 2)
    model = select(BayesianRidge(), "best", "l1", X, kink(X)).model
    np.testing.assert_allclose(model.predict(X), BayesianRidge().fit(X, kink(X)).predict(X, True))


def test_copies_of_a_point_do_not_flatter_a_regressor_that_memorises():
    X = np.repeat(normal(20, 2), 2, axis=0)
    assert select(KNeighborsRegressor(1), "best", "l1", X, kink(X)).model.residuals.all()


def test_a_random_regressor_repeats_itself_and_the_original_is_left_alone():
    X, forest, kriging = normal(20, 2), ExtraTreesRegressor(3), Kriging()
    first, second = (select([forest, kriging], "best", "l1", X, kink(X)) for _ in range(2))
    assert first.scores == second.scores
    assert forest.random_state is None and not hasattr(kriging, "loo_residuals_")


def test_a_member_sees_its_own_coordinates():
    X = normal(12, 2)
    logs = Member("exp", LinearRegression(), transform=np.exp)
    chosen = select(["linear,kriging", logs], "best", "l1", X, np.exp(X).sum(axis=1))
    assert chosen.name == "exp"
    np.testing.assert_allclose(chosen.model.mean(np.array([[3.0, 0.0]])), np.exp(3) + 1)


def test_a_pool_may_be_given_in_many_ways():
    pool = as_pool(["kriging, pce@physical", {"mine": Kriging()}, BayesianRidge(), "kriging"])
    assert [member.name for member in pool] == ["kriging", "pce@physical", "mine", "BayesianRidge"]


@pytest.mark.parametrize(
    ("pool", "message"),
    [
        ("krigging", 'unknown surrogate "krigging"; did you mean "kriging"'),
        ([], "the pool is empty"),
        ([Kriging], r"not classes; write Kriging\(\)"),
        ([Kriging(), Kriging("matern")], 'two members of the pool are named "Kriging"'),
        ({"mine": "kriging"}, 'member "mine" needs fit and predict'),
        (3, "a pool holds names and regressors"),
    ],
)
def test_a_wrong_pool_is_explained(pool, message):
    with pytest.raises(SettingError, match=message):
        as_pool(pool)


def test_the_automatic_choice_is_a_scikit_learn_regressor():
    check_estimator(AutoRegressor("linear,kriging-matern"), on_skip=None)
    X, new = normal(40, 5), normal(10, 5, seed=1)
    model = AutoRegressor().fit(1e3 * X + 7, quadratic(X))
    assert model.name_ == "quadratic" and "quadratic" in model.reason_
    mean, std = model.predict(1e3 * new + 7, return_std=True)
    np.testing.assert_allclose(mean, quadratic(new))
    assert std.max() < 1e-9
