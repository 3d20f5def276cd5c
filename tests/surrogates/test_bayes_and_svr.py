import logging

import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import ARDRegression
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import PolynomialFeatures
from sklearn.svm import SVR

from surrogates import SparseBayesianRegression, SupportVectorRegression


def normal(count, dimension, seed=0):
    return np.random.default_rng(seed).normal(size=(count, dimension))


def sparse_quadratic(X):
    return 2 + X[:, 0] - 0.5 * X[:, 3] + 0.7 * X[:, 1] * X[:, 2] + 0.4 * X[:, 0] ** 2


@pytest.mark.parametrize("degree", [1, 2])
def test_sparse_bayes_agrees_with_automatic_relevance_determination(degree):
    X, new = normal(200, 5), normal(100, 5, seed=1)
    y = sparse_quadratic(X) + 0.1 * normal(200, 1, seed=2)[:, 0]
    terms = PolynomialFeatures(degree, include_bias=False).fit(X)
    peer_mean, peer_std = (
        ARDRegression().fit(terms.transform(X), y).predict(terms.transform(new), True)
    )
    mean, std = SparseBayesianRegression(degree, marginals="normal").fit(X, y).predict(new, True)
    assert np.mean(abs(mean - peer_mean)) < 0.15 * peer_std.mean()
    np.testing.assert_allclose(std, peer_std, rtol=0.15)


def test_sparse_bayes_gives_the_posterior_of_its_priors():
    X, new = normal(30, 4), normal(10, 4, seed=1)
    y = X[:, 0] - 0.5 * X[:, 3] + 0.3 * normal(30, 1, seed=2)[:, 0]
    model = SparseBayesianRegression(1, marginals="normal").fit(X, y)
    basis, at_new = (np.prod(Z[:, None] ** model.powers_, axis=2) for Z in (X, new))
    noise = model.noise_std_**2
    precisions = np.array(model.next_start_["penalties"]) / noise
    # Roy 2023, Eqs. 11, 13 and 14.
    covariance = np.linalg.inv(np.diag(precisions) + basis.T @ basis / noise)
    variance = noise + np.sum(at_new @ covariance * at_new, axis=1)
    mean, std = model.predict(new, return_std=True)
    np.testing.assert_allclose(mean, at_new @ covariance @ basis.T @ y / noise)
    np.testing.assert_allclose(std, model.optimism_ * np.sqrt(variance))


@pytest.mark.parametrize(("count", "dimension"), [(50, 20), (120, 150)])
def test_sparse_bayes_finds_the_few_terms_that_matter_among_thousands(count, dimension):
    X, new = normal(count, dimension), normal(200, dimension, seed=1)
    y = sparse_quadratic(X) + 0.05 * normal(count, 1, seed=2)[:, 0]
    model = SparseBayesianRegression(marginals="normal").fit(X, y)
    assert model.score(new, sparse_quadratic(new)) > 0.99
    assert np.count_nonzero(model.powers_.sum(axis=1) == 2) <= 4


def test_sparse_bayes_finds_a_sum_of_many_equal_terms():
    X, new = normal(33, 30), normal(10, 30, seed=1)
    start = SparseBayesianRegression().fit(X[:30], X[:30].sum(axis=1)).next_start_
    model = SparseBayesianRegression(start=start).fit(X, X.sum(axis=1))
    np.testing.assert_allclose(model.predict(new), new.sum(axis=1), atol=1e-6)


def rough(X):
    return abs(X[:, 0]) + np.sin(2 * X[:, 1])


def test_svr_is_kernel_ridge_regression_with_a_free_constant():
    X, new = normal(50, 2), normal(20, 2, seed=1)
    model = SupportVectorRegression().fit(X, rough(X))

    def kernel(points):
        return rbf_kernel(points / model.length_scales_, X / model.length_scales_, 0.5) + 1e6

    peer = KernelRidge(1 / model.penalty_, kernel="precomputed").fit(kernel(X), rough(X))
    np.testing.assert_allclose(model.predict(new), peer.predict(kernel(new)), atol=1e-3)


def test_svr_is_as_accurate_as_libsvm_tuned_on_a_grid():
    X, new = normal(100, 2), normal(500, 2, seed=1)
    grid = {"C": [1, 10, 100], "gamma": [0.1, 0.3, 1]}
    peer = GridSearchCV(SVR(epsilon=0.01), grid, cv=3).fit(X, rough(X))
    ours = SupportVectorRegression().fit(X, rough(X))
    assert 1 - ours.score(new, rough(new)) < 1.3 * (1 - peer.score(new, rough(new)))


def test_svr_is_quiet_and_a_warm_start_never_does_worse_than_its_start(caplog):
    import optuna

    X, level = normal(41, 2), optuna.logging.get_verbosity()
    logging.getLogger("optuna").addHandler(caplog.handler)
    start = SupportVectorRegression().fit(X[:40], rough(X[:40])).next_start_
    warm = SupportVectorRegression(start=start).fit(X, rough(X))
    logging.getLogger("optuna").removeHandler(caplog.handler)
    assert not caplog.records and optuna.logging.get_verbosity() == level
    held = SupportVectorRegression(start=warm.next_start_ | {"setting": start["setting"]})
    assert np.sum(warm.loo_residuals_**2) <= np.sum(held.refit(X, rough(X)).loo_residuals_ ** 2)
