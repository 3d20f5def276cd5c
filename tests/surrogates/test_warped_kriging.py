import numpy as np
import pytest

from surrogates.gp.warped import WarpedKriging

RNG = np.random.default_rng(0)
X, TEST = 1.3 * RNG.standard_normal((30, 4)), RNG.standard_normal((200, 4))


def wavy(X):
    return np.sin(X[:, 0]) + 0.3 * X[:, 1] * X[:, 2] + X[:, 3]


def test_leave_one_out_matches_solving_without_each_point():
    model = WarpedKriging("matern").fit(X, wavy(X))
    covariance = model._process.prior.matrix()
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


@pytest.mark.parametrize("settings", [{}, {"rank": 2}, {"kernel": None, "polynomial": True}])
def test_outputs_that_share_a_kernel_are_each_what_a_refit_would_give(settings):
    points = np.vstack([X, X[3]])
    y = wavy(points) + 0.05 * np.sin(99 * points[:, 1])
    Y = np.column_stack([y, 7 - 1e9 * y, np.full(31, 2.0)])
    model = WarpedKriging(**settings).fit(points, y)
    shared, (mean, std) = model.shared(Y), model.predict(TEST, return_std=True)
    means, unit = shared.predict(TEST)
    assert (means - [0, 7, 0]) / [1, -1e9, 1] == pytest.approx(
        np.c_[mean, mean, 2 + 0 * mean], 1e-4
    )
    assert unit[:, None] * shared.scales == pytest.approx(std[:, None] * [1, 1e9, 0], 1e-4)
    expected = model.loo_residuals_[:, None] * [1, -1e9, 0]
    assert shared.loo_residuals == pytest.approx(expected, 1e-4)
    assert shared.mean(TEST) == pytest.approx(means)
    assert shared.correlation(TEST[:9]) == pytest.approx(model.correlation(TEST[:9]))


def test_a_search_with_companions_finds_lengths_that_suit_them_all():
    def outputs(X):
        return np.column_stack([np.sin(1.5 * X[:, 0]), 1e6 * np.sin(1.5 * X[:, 1]), 0 * X[:, 0]])

    Y, errors = outputs(X), []
    for companions in None, Y[:, 1:]:
        shared = WarpedKriging(companions=companions).fit(X, Y[:, 0]).shared(Y)
        errors.append(abs(shared.mean(TEST) - outputs(TEST)).mean(axis=0)[1])
    assert errors[1] < errors[0] / 4


def test_a_margin_whose_start_saw_a_constant_searches_anew():
    both = np.hstack([X, X])
    start = WarpedKriging(warp="margin").fit(both[:29], np.ones(29)).next_start_
    warm, cold = (WarpedKriging(warp="margin", start=s).fit(both, wavy(X)) for s in (start, None))
    assert warm.loo_residuals_ == pytest.approx(cold.loo_residuals_)
