import numpy as np
import pytest
from scipy.optimize import approx_fprime

from surrogates.gp.covariance import CovarianceTerms
from surrogates.gp.kernels import KERNELS
from surrogates.gp.search import Fit, Search
from surrogates.gp.warped import WarpedKriging
from surrogates.gp.warps import level_logarithm

RNG = np.random.default_rng(0)
X, TEST = 1.3 * RNG.standard_normal((30, 4)), RNG.standard_normal((200, 4))


def wavy(X):
    return np.sin(X[:, 0]) + 0.3 * X[:, 1] * X[:, 2] + X[:, 3]


@pytest.mark.parametrize(("kernel", "polynomial", "rank"), [("matern", 0, 2), ("gaussian", 1, 0)])
def test_the_gradient_matches_finite_differences(kernel, polynomial, rank):
    terms = CovarianceTerms(np.full(4, 0.5), KERNELS[kernel], bool(polynomial), rank)
    search = Search(terms, X, lambda w: level_logarithm(wavy(X) - w[1] * X[:, 3], -1, w[0]))
    place = np.random.default_rng(1).uniform(-1, 0, terms.n_parameters + 2)
    expected = approx_fprime(place, lambda p: Fit(search, p).cost, 1e-6)
    assert Fit(search, place).derivatives()[0] == pytest.approx(expected, abs=1e-3)


def test_leave_one_out_matches_solving_without_each_point():
    model = WarpedKriging("matern").fit(X, wavy(X))
    covariance = model._factor.lower @ model._factor.lower.T
    for row in range(len(X)):
        rest = np.arange(len(X)) != row
        system = np.pad(covariance[np.ix_(rest, rest)], (0, 1), constant_values=1)
        system[-1, -1] = 0
        weights = np.linalg.solve(system, np.append(covariance[rest, row], 1))[:-1]
        expected = wavy(X)[row] - weights @ wavy(X)[rest]
        assert model.loo_residuals_[row] == pytest.approx(expected, abs=1e-6)


def test_a_limit_less_a_product_of_powers_is_recovered_from_a_dozen_points():
    def margin(X):
        return 5 + 0.4 * X[:, 0] - np.exp(0.3 * X[:, 1] - 0.2 * X[:, 2] + 0.25 * X[:, 3])

    model = WarpedKriging(warp="margin").fit(np.hstack([X, X])[:12], margin(X[:12]))
    plain = WarpedKriging().fit(X[:12], margin(X[:12]))
    error = abs(model.predict(np.hstack([TEST, TEST])) - margin(TEST)).mean()
    assert error < abs(plain.predict(TEST) - margin(TEST)).mean() / 10


def test_a_ripple_across_the_axes_is_learned():
    def ripple(X):
        return X[:, 0] + np.sin(X @ [0.8, -0.8, 0.8, 0.8])

    points = 1.3 * np.random.default_rng(2).standard_normal((60, 4))
    ridge, plain = (WarpedKriging("matern", rank=k).fit(points, ripple(points)) for k in (2, 0))
    errors = [abs(model.predict(TEST) - ripple(TEST)).mean() for model in (ridge, plain)]
    assert errors[0] < errors[1] / 5


def test_the_correlation_is_that_of_the_update_which_a_new_point_brings():
    model = WarpedKriging("matern").fit(X, wavy(X))
    mean, std = model.predict(TEST[:20], return_std=True)
    told = WarpedKriging("matern", start=model.next_start_)
    told.refit(np.vstack([X, TEST[:1]]), np.append(wavy(X), mean[0] + std[0]))
    moved = (told.predict(TEST[:20]) - mean) / std
    assert moved == pytest.approx(model.correlation(TEST[:20])[0], abs=0.03)
