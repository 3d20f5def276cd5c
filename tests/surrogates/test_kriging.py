import tracemalloc

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from threadpoolctl import threadpool_info, threadpool_limits

from surrogates import Kriging, PCKriging, SparsePCE
from surrogates.gp.kernels import KERNELS

both_kernels = pytest.mark.parametrize("kernel", ["gaussian", "matern"])


def sample(count, dimension=3, seed=0):
    X = np.random.default_rng(seed).normal(size=(count, dimension))
    return X, np.sin(2 * X[:, 0]) + np.tanh(X[:, 1]) * X[:, 0] + 0.1 * X[:, -1]


def peer_kernel(kernel, lengths):
    return kernels.RBF(lengths) if kernel == "gaussian" else kernels.Matern(lengths, nu=2.5)


@both_kernels
@pytest.mark.parametrize("trend", ["constant", "linear"])
def test_mean_and_covariance_are_scikit_learns_at_the_same_lengths(kernel, trend):
    (X, y), new = sample(40), sample(30, seed=1)[0]
    model = Kriging(kernel, trend=trend, nugget=1e-4).fit(X, y)
    # A trend with unknown coefficients is the limit of a kernel of huge variance. The peer's
    # rounding error is that variance over the nugget, times 1e-16.
    vague = kernels.DotProduct() if trend == "linear" else kernels.ConstantKernel()
    shape = model.process_std_**2 * (peer_kernel(kernel, model.length_scales_) + 1e6 * vague)
    peer = GaussianProcessRegressor(shape, alpha=model.noise_std_**2, optimizer=None).fit(X, y)
    mean, covariance = model.predict(new, return_cov=True)
    peer_mean, peer_covariance = peer.predict(new, return_cov=True)
    np.testing.assert_allclose(mean, peer_mean, atol=1e-3)
    np.testing.assert_allclose(covariance, peer_covariance, atol=1e-3 * covariance.max())
    np.testing.assert_allclose(model.predict(new, True)[1] ** 2, covariance.diagonal(), 1e-6)


@both_kernels
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_kernel_is_scikit_learns_near_and_far(kernel, order):
    X = sample(40)[0]
    new = np.asarray(np.vstack([X, X + 1e-9, sample(20, seed=1)[0], 1e4 * X]), order=order)
    ours, expected = KERNELS[kernel], peer_kernel(kernel, 1.0)(new, X)
    np.testing.assert_allclose(ours.between(new, ours.anchors(X)).T, expected, atol=1e-11)


@both_kernels
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_is_as_accurate_as_scikit_learn_left_to_tune_itself(kernel):
    (X, y), (new, truth) = sample(60), sample(1000, seed=1)
    shape = kernels.ConstantKernel() * peer_kernel(kernel, np.ones(3))
    peer = GaussianProcessRegressor(shape, normalize_y=True).fit(X, y)
    assert 1 - Kriging(kernel).fit(X, y).score(new, truth) < 1.3 * (1 - peer.score(new, truth))


def test_it_passes_through_its_points_and_ignores_an_idle_input():
    X, y = sample(60, 4)
    model = Kriging().fit(X, y)
    mean, std = model.predict(X, return_std=True)
    np.testing.assert_allclose(mean, y, atol=1e-4)
    assert std.min() > 0 and std.max() < 1e-4
    assert model.length_scales_[2] > 30 * model.length_scales_[0]


def test_an_estimated_nugget_finds_the_noise_and_smooths_it():
    (X, y), (new, truth) = sample(200, 2), sample(500, 2, seed=1)
    noisy = y + 0.1 * np.random.default_rng(2).normal(size=200)
    model = Kriging(nugget="estimate").fit(X, noisy)
    assert model.noise_std_ == pytest.approx(0.1, rel=0.2)
    assert np.median(abs(model.predict(new) - truth)) < 0.04


@pytest.mark.parametrize("asked", [0.0, 1e-12])
def test_800_points_with_two_nearly_equal_give_finite_predictions(asked):
    X = np.random.default_rng(0).normal(size=(800, 2))
    X[1] = X[0] + 1e-10
    model = Kriging(nugget=asked).fit(X, X[:, 0] + X[:, 1] ** 2)
    new = X[:200] * 0.9
    mean, std = model.predict(new, return_std=True)
    # The weights reach 1e12, so rounding leaves only three or four digits.
    np.testing.assert_allclose(mean, new[:, 0] + new[:, 1] ** 2, atol=0.02)
    assert np.isfinite(std).all()
    assert asked <= model.nugget_ < 1e-8 and model.nugget_ > 0


@pytest.mark.parametrize("kind", [Kriging, PCKriging])
def test_one_point_with_two_values_names_both_rows(kind):
    X, y = sample(12)
    X[9] = X[2]
    with pytest.raises(ValueError, match=r"rows 2 and 9 .* same point with different values"):
        kind().fit(X, y)
    assert kind(nugget="estimate").fit(X, y).noise_std_ > 0.01


def test_memory_does_not_grow_with_the_points_predicted():
    X, y = sample(300, 10)
    model, extra = Kriging().fit(X, y), []
    for count in 70_000, 140_000:  # Blocks have their full size by then.
        new = np.zeros((count, 10))
        tracemalloc.start()
        mean, std = model.predict(new, return_std=True)
        extra.append(tracemalloc.get_traced_memory()[1] - mean.nbytes - std.nbytes)
        tracemalloc.stop()
    # Carried on at this rate to 1e7 points.
    assert extra[1] + (extra[1] - extra[0]) * 141 < 50e6


def test_threads_change_no_digit_and_blas_gets_its_own_back():
    X, y = sample(100)
    new, results = sample(100_000, seed=1)[0], []
    for threads in 1, 2:
        with threadpool_limits(threads):
            before = threadpool_info()
            results.append(Kriging().fit(X, y).predict(new, return_std=True))
            assert threadpool_info() == before
    np.testing.assert_array_equal(*results)


def polynomial_with_a_dent(X):
    return X[:, 0] ** 3 - 2 * X[:, 0] * X[:, 1] + np.exp(-np.sum((X - 0.3) ** 2, axis=1))


@pytest.mark.parametrize("mode", ["sequential", "optimal"])
def test_pc_kriging_beats_both_its_parts_on_a_polynomial_with_a_dent(mode):
    X, new = sample(50, 2)[0], sample(1000, 2, seed=1)[0]
    y, truth = polynomial_with_a_dent(X), polynomial_with_a_dent(new)
    models = PCKriging(mode=mode, marginals="normal"), Kriging(), SparsePCE(marginals="normal")
    both, *parts = (1 - model.fit(X, y).score(new, truth) for model in models)
    assert both < min(parts) / 2


def test_pc_kriging_solves_the_universal_kriging_equations_on_the_terms_of_sparse_pce():
    X, new = sample(30, 2)[0], sample(10, 2, seed=1)[0]
    y, settings = polynomial_with_a_dent(X), {"q_norm": 1.0, "marginals": "normal"}
    model = PCKriging(nugget=1e-8, **settings).fit(X, y)
    np.testing.assert_array_equal(model.powers_, SparsePCE((1, 3), **settings).fit(X, y).powers_)

    def trend(points):
        hermite = np.polynomial.hermite_e.hermevander(points, 3)
        return hermite[:, 0, model.powers_[:, 0]] * hermite[:, 1, model.powers_[:, 1]]

    near, size = kernels.RBF(model.length_scales_), len(model.powers_)
    system = np.block(
        [[near(X) + 1e-8 * np.eye(30), trend(X)], [trend(X).T, np.zeros((size, size))]]
    )
    sides = np.hstack([near(new, X), trend(new)]).T
    weights = np.linalg.solve(system, sides)
    mean, std = model.predict(new, return_std=True)
    np.testing.assert_allclose(mean, y @ weights[:30], atol=1e-6)
    np.testing.assert_allclose(std, model.process_std_ * np.sqrt(1 - sum(weights * sides)), 1e-4)


def test_the_optimal_trend_has_no_more_leave_one_out_error_than_the_whole():
    X, y = sample(40)
    whole, best = (PCKriging(mode=mode, q_norm=1.0).fit(X, y) for mode in ("sequential", "optimal"))
    assert np.sum(best.loo_residuals_**2) <= np.sum(whole.loo_residuals_**2)
    np.testing.assert_array_equal(best.powers_, whole.powers_[: len(best.powers_)])
