"""What every regressor promises."""

import json
import pickle
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

import surrogates
from surrogates import (
    BootstrapPCE,
    Kriging,
    PCKriging,
    PolynomialResponseSurface,
    SparseBayesianRegression,
    SparsePCE,
    SupportVectorRegression,
)

SEVEN = [
    PolynomialResponseSurface(),
    SparsePCE(),
    BootstrapPCE(),
    Kriging(),
    PCKriging(),
    SparseBayesianRegression(),
    SupportVectorRegression(n_trials=6),
]
VARIANTS = [
    Kriging("matern", trend="linear"),
    Kriging(nugget="estimate"),
    PCKriging(mode="optimal"),
    SparsePCE((2, 5), q_norm=1.0, marginals="normal"),
    PolynomialResponseSurface(3, interactions=False),
    SparseBayesianRegression(1),
]


def each(regressors):
    return pytest.mark.parametrize("regressor", regressors, ids=lambda r: "".join(repr(r).split()))


def wavy(X):
    return np.sin(X[:, 0]) + 0.4 * X[:, 1] ** 2 - 0.3 * X[:, 0] * X[:, 2] + np.exp(0.3 * X[:, 2])


def sample(count=30, dimension=3, seed=0):
    X = np.random.default_rng(seed).normal(size=(count, dimension))
    return X, wavy(X)


def rounding(model):
    """How far rounding can move a prediction or its standard deviation, as a share of the latter.

    An error E in a process's correlations moves a prediction by l' E w, where w are the model's
    weights and l those that the prediction puts on the n values. With variance s^2, |w| is at most
    s sqrt(n / nugget), and the standard deviation is at least s |l| sqrt(nugget). Each entry of E
    is a few times the machine's precision. Least squares on a few terms is well conditioned.
    """
    nugget = getattr(model, "nugget_", 1 / getattr(model, "penalty_", 1.0))
    return 5 * np.finfo(float).eps * len(model.loo_residuals_) ** 0.5 / nugget


def assert_alike(model, actual, expected, std):
    """Equal to a thousandth of the standard deviation, and what rounding adds: under a tenth."""
    assert rounding(model) < 0.1
    np.testing.assert_allclose(np.subtract(actual, expected) / std, 0, atol=1e-3 + rounding(model))


def test_the_package_exports_the_seven():
    assert sorted(surrogates.__all__) == sorted(type(r).__name__ for r in SEVEN)


@each(SEVEN)
def test_passes_scikit_learns_estimator_checks(regressor):
    results = check_estimator(regressor, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


@each(SEVEN + VARIANTS)
def test_leave_one_out_equals_refitting_without_each_point(regressor):
    X, y = sample()
    model = clone(regressor).fit(X, y)
    held = clone(regressor).set_params(start=json.loads(json.dumps(model.next_start_)))
    for i, residual in enumerate(model.loo_residuals_):
        mean, std = held.refit(np.delete(X, i, 0), np.delete(y, i)).predict(X[[i]], True)
        assert_alike(model, residual, y[i] - mean, std)


@each(SEVEN + VARIANTS)
def test_refit_rebuilds_the_same_model_from_json(regressor):
    (X, y), new = sample(), sample(50, seed=1)[0]
    model = clone(regressor).fit(X, y)
    start = json.loads(json.dumps(model.next_start_, allow_nan=False))
    rebuilt = clone(regressor).set_params(start=start).refit(X, y)
    mean, std = model.predict(new, True)
    assert_alike(model, rebuilt.predict(new, True), (mean, std), std)


@each(SEVEN + VARIANTS)
def test_a_warm_start_is_about_as_accurate_as_a_cold_one(regressor):
    (X, y), (new, truth), start = sample(45), sample(500, seed=1), None
    for count in range(15, 46, 5):
        warm = clone(regressor).set_params(start=start).fit(X[:count], y[:count])
        start = warm.next_start_
    cold = clone(regressor).fit(X, y)
    assert np.mean(abs(warm.predict(new) - truth)) < 2 * np.mean(abs(cold.predict(new) - truth))


@each(SEVEN)
@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_units_change_nothing(regressor, unit):
    (X, y), new = sample(), sample(50, seed=1)[0]
    scale, shift = np.array([2e11, -1e-6, unit]), np.array([2e12, 3e-5, 0.0])
    mean, std = clone(regressor).fit(X, y).predict(new, return_std=True)
    other = clone(regressor).fit(X * scale + shift, unit * (y + 50))
    other_mean, other_std = other.predict(new * scale + shift, return_std=True)
    assert_alike(other, (other_mean / unit - 50, other_std / unit), (mean, std), std)


@each(SEVEN)
@pytest.mark.parametrize("dimension", [1, 2, 10, 150])
def test_fits_from_two_more_points_than_inputs(regressor, dimension):
    points = np.random.default_rng(dimension).normal(size=(dimension + 102, dimension))
    values = 3 - points[:, 0] + 0.01 * points[:, -1] ** 2
    model = clone(regressor).fit(points[100:], values[100:])
    mean, std = model.predict(points[:100], return_std=True)
    assert np.isfinite([mean, std]).all() and (std > 0).all()
    assert model.loo_residuals_.shape == (dimension + 2,)
    if dimension == 10:
        assert model.score(points[:100], values[:100]) > 0.9


@each(SEVEN)
def test_a_constant_is_predicted_exactly(regressor):
    X = sample()[0]
    model = clone(regressor).fit(X, np.full(len(X), 0.1))
    mean, std = model.predict(X + 1, return_std=True)
    np.testing.assert_allclose(mean, 0.1)
    assert not std.any() and not model.loo_residuals_.any()


@each(SEVEN + VARIANTS[:3])
def test_a_constant_input_and_a_copied_one_do_no_harm(regressor):
    def padded(X):
        return np.column_stack([np.full(len(X), 0.1), X, 2 * X[:, 0]])

    (X, y), (new, truth) = sample(60), sample(200, seed=1)
    model = clone(regressor).fit(padded(X), y)
    assert model.score(padded(new), truth) > 0.7
    json.dumps(model.next_start_, allow_nan=False)


@each(SEVEN)
def test_a_point_given_twice_is_merged(regressor):
    X, y = sample()
    once = clone(regressor).fit(X, y)
    twice = clone(regressor).fit(np.vstack([X, X[4]]), np.append(y, y[4]))
    np.testing.assert_array_equal(twice.predict(X + 0.1), once.predict(X + 0.1))
    np.testing.assert_array_equal(twice.loo_residuals_, once.loo_residuals_[[*range(30), 4]])


@each(SEVEN)
def test_global_seeds_change_nothing_and_a_pickle_predicts_the_same(regressor):
    X, y = sample()
    results = []
    for seed in 1, 2:
        np.random.seed(seed)  # noqa: NPY002
        model = pickle.loads(pickle.dumps(clone(regressor).fit(X, y)))
        results.append(model.predict(X + 0.1, return_std=True))
    np.testing.assert_array_equal(*results)


@each(SEVEN)
def test_the_band_holds_most_of_the_truth_without_being_vast(regressor):
    (X, y), (new, truth) = sample(50), sample(1000, seed=1)
    mean, std = clone(regressor).fit(X, y).predict(new, return_std=True)
    assert np.mean(abs(mean - truth) <= 1.96 * std) > 0.7
    assert np.median(std) < max(20 * np.median(abs(mean - truth)), 0.01 * y.std())


@pytest.mark.parametrize(
    ("regressor", "message"),
    [
        (Kriging("cubic"), 'kernel must be "gaussian" or "matern"'),
        (Kriging(trend="quadratic"), "trend must be"),
        (Kriging(nugget=-1), "nugget must be from 0 to 1"),
        (Kriging(start={"inputs": 2}), "next_start_ of a fit to 3 inputs"),
        (SparsePCE((4, 2)), "degree must be a whole number"),
        (SparsePCE(q_norm=0), "q_norm must be above 0"),
        (SparsePCE(max_interaction=0), "max_interaction must be 1 or more"),
        (SparsePCE(marginals="gumbel"), 'marginals must be "normal" or a list'),
        (SparsePCE(marginals=[1, 2]), "2 marginals for 3 inputs"),
        (SparsePCE(marginals=[1, 2, 3]), "must be a chaospy distribution"),
        (BootstrapPCE(bootstrap="slow"), 'must be "fast" or "full"'),
        (BootstrapPCE(n_replicates=1), "n_replicates must be 2 or more"),
        (PCKriging(mode="best"), 'must be "sequential" or "optimal"'),
        (PolynomialResponseSurface(4, interactions=True), "35 terms needs 36 distinct points"),
        (SupportVectorRegression(n_trials=0), "n_trials must be 1 or more"),
    ],
)
def test_a_wrong_setting_is_named(regressor, message):
    with pytest.raises(ValueError, match=message):
        regressor.fit(*sample())


def test_chaospy_and_optuna_are_loaded_only_when_needed_and_leave_logging_alone():
    script = (
        "import sys, numpy as np, selection; X = np.random.default_rng(0).random((20, 2));"
        "selection.AutoRegressor().fit(X, np.sin(X[:, 0]));"
        "print({'chaospy', 'optuna'} & set(sys.modules));"
        "import logging, types; own = [types.SimpleNamespace(from_normal=np.exp)] * 2;"
        "import surrogates; surrogates.SparsePCE(marginals=own).fit(X, X[:, 0]);"
        "print('chaospy' in sys.modules, logging.root.handlers, logging.root.level)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.splitlines() == ["set()", "True [] 30"]


@each(SEVEN + VARIANTS[:4])
@pytest.mark.filterwarnings("error")
def test_a_grid_whose_terms_tie_and_repeat_is_fitted_without_a_warning(regressor):
    X = np.array(list(product([-1.0, 0.0, 1.0], repeat=3)))
    y = X.sum(axis=1) + (X**2).sum(axis=1) + X[:, 0] * X[:, 1]
    new = X / 2
    truth = new.sum(axis=1) + (new**2).sum(axis=1) + new[:, 0] * new[:, 1]
    assert clone(regressor).fit(X, y).score(new, truth) > 0.95
