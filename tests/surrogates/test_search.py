"""The likelihood and its search, which every Gaussian process shares."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

from surrogates import Kriging
from surrogates.gp.covariance import Covariance, CovarianceTerms
from surrogates.gp.kernels import KERNELS
from surrogates.gp.prior import Prior
from surrogates.gp.search import Fit, Search
from surrogates.gp.warps import level_logarithm

X = 1.3 * np.random.default_rng(0).standard_normal((30, 4))
Y = np.column_stack([np.sin(X[:, 0]) + 0.3 * X[:, 1] * X[:, 2] + X[:, 3], np.tanh(X[:, 1])])
TREND = np.column_stack([np.ones(30), X[:, 0]])


def prior_of(kernel="matern", **settings):
    terms = CovarianceTerms(4, KERNELS.get(kernel), lambda x: [x / 2, x[:1] ** 2], **settings)
    return Prior.for_few_points(terms)


def warped(free):
    return level_logarithm(Y[:, 0] - free[1] * X[:, 3], -1, free[0])


@pytest.mark.parametrize(
    ("search", "free"),
    [
        (Search(prior_of(rank=2), X, TREND, warped), 2),
        (Search(prior_of("gaussian", powers=(0.2, 0.1)), X, TREND[:, :1], lambda _: Y), 0),
        (Search(prior_of(None), X, TREND, lambda _: Y[:, 0]), 0),
        (Search(prior_of(), X, TREND, lambda _: Y, (X[:, :1] > 0) == (X[:, 0] > 0)), 0),
    ],
)
def test_the_gradient_matches_finite_differences(search, free):
    place = np.random.default_rng(1).uniform(-1, 0, search.terms.n_parameters + free)
    expected = approx_fprime(place, lambda p: Fit(search, p).cost, 1e-6)
    assert Fit(search, place).derivatives()[0] == pytest.approx(expected, abs=1e-3)


def test_the_cost_is_the_restricted_likelihood_summed_over_the_outputs():
    prior = prior_of(rank=1, powers=(0.2, 0.1))
    place = np.random.default_rng(1).uniform(-1, 0, prior.terms.n_parameters)
    K = Covariance(prior.terms, place, X).matrix()
    weighted = np.linalg.solve(K, TREND)
    P = np.linalg.inv(K) - weighted @ np.linalg.solve(TREND.T @ weighted, weighted.T)
    volume = np.linalg.slogdet(K)[1] + np.linalg.slogdet(TREND.T @ weighted)[1]
    expected = sum(28 * np.log(y @ P @ y / 28) + volume for y in Y.T) / 2
    fit = Fit(Search(prior, X, TREND, lambda _: Y), place)
    assert fit.cost - fit.prior_cost == pytest.approx(expected)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_search_ends_where_a_general_optimiser_finds_no_more(kernel):
    model = Kriging(kernel, nugget=1e-10).fit(X, Y[:, 0])
    found = model._most_likely(X, Y[:, 0], TREND[:, :1], "wide")
    held, lengths = np.split(found.parameters, [2])
    polished = minimize(
        lambda logs: Fit(found.search, np.append(held, logs)).cost, lengths, method="Nelder-Mead"
    )
    assert found.cost < polished.fun + 0.2


def test_krigings_correlation_is_that_of_its_covariance():
    model, new = Kriging("matern", nugget=1e-5).fit(X, Y[:, 0]), X[:9] + 0.5
    covariance = model.predict(new, return_cov=True)[1]
    std = np.sqrt(covariance.diagonal())
    assert model.correlation(new) == pytest.approx(covariance / np.outer(std, std), abs=1e-6)
