from itertools import product
from math import factorial
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss, hermevander
from scipy.special import log_ndtr, ndtr, stdtrit
from sklearn.linear_model import LinearRegression, lars_path
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from surrogates import (
    BootstrapPCE,
    PCKriging,
    PolynomialResponseSurface,
    SparseBayesianRegression,
    SparsePCE,
)
from surrogates._lars import Path
from surrogates._polynomials import Polynomials
from surrogates._terms import Terms, Truncation


def normal(count, dimension, seed=0):
    return np.random.default_rng(seed).normal(size=(count, dimension))


def smooth(X):
    return np.exp(0.4 * X[:, 0]) + np.sin(X[:, 1]) * X[:, 2]


def hermite(X, powers):
    """The orthonormal terms with these powers, from NumPy's polynomials."""
    table = hermevander(X, powers.max()) / np.sqrt([factorial(k) for k in range(powers.max() + 1)])
    return np.array([table[:, range(X.shape[1]), row].prod(axis=1) for row in powers]).T


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_surface_is_scikit_learns_polynomial_regression(degree):
    X, new = np.exp(0.3 * normal(50, 3)), np.exp(0.3 * normal(20, 3, seed=1))
    ours = PolynomialResponseSurface(degree, interactions=True).fit(X, smooth(X))
    peer = make_pipeline(PolynomialFeatures(degree), LinearRegression()).fit(X, smooth(X))
    np.testing.assert_allclose(ours.predict(new), peer.predict(new), rtol=1e-8)


@pytest.mark.parametrize(("count", "terms"), [(8, 7), (14, 13), (29, 28)])
def test_a_surface_takes_as_many_terms_as_it_needs_and_the_points_allow(count, terms):
    X = normal(count, 6)
    y = X.sum(axis=1) + (terms > 7) * X[:, 0] ** 2 + (terms > 13) * X[:, 1] * X[:, 2]
    model = PolynomialResponseSurface().fit(X, y)
    assert len(model.powers_) == terms
    assert abs(model.loo_residuals_).max() < 1e-8


@pytest.mark.parametrize(("q_norm", "most"), [(1.0, None), (0.75, 2), (0.5, None), (1.0, 1)])
def test_hyperbolic_truncation_lists_what_brute_force_does(q_norm, most):
    expected = {
        powers
        for powers in product(range(7), repeat=4)
        if sum(p**q_norm for p in powers) ** (1 / q_norm) < 6 + 1e-9
        and np.count_nonzero(powers) <= (most or 4)
    }
    listed = Truncation(6, q_norm, most).listed(4).powers(4)
    assert len(listed) == len(expected) and set(map(tuple, listed)) == expected


def test_terms_enter_in_the_order_of_least_angle_regression():
    columns = 3 * normal(40, 60) + normal(40, 1, seed=1)
    y = columns[:, :8] @ np.arange(8.0) + normal(40, 1, seed=2)[:, 0]
    path = Path(np.vstack([np.ones(40), columns.T]), y)
    order = [term - 1 for term in path.steps()]
    unit = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    residuals = y - y.mean()
    # scikit-learn's path departs from the textbook's once a coefficient has crossed zero.
    _, theirs, weights = lars_path(unit, residuals, method="lar")
    crossed = ((weights > 1e-9).cumsum(axis=1) * (weights < -1e-9).cumsum(axis=1)).any(axis=0)
    agreed = crossed.argmax() - 1
    assert agreed > 5 and order[:agreed] == theirs[:agreed]

    active = [abs(residuals @ unit).argmax()]
    while len(active) < 38:
        now = residuals @ unit
        direction = np.linalg.lstsq(unit[:, active].T, np.sign(now[active]))[0]
        level, rates, rest = abs(now[active[0]]), direction @ unit, np.delete(range(60), active)
        steps = np.array([(level - s * now[rest]) / (1 - s * rates[rest]) for s in (1, -1)])
        steps = np.where(steps > 0, steps, np.inf).min(axis=0)
        residuals = residuals - steps.min() * direction
        active.append(rest[steps.argmin()])
    assert order == active


def test_errors_along_the_path_are_the_corrected_leave_one_out_of_each_fit():
    X = normal(25, 3)
    columns, y = hermite(X, Truncation(3).listed(3).powers(3)), smooth(X)
    path = Path(columns.T, y)
    order = [0, *path.steps()]
    for size, error in enumerate(path.errors(), start=1):
        A = columns[:, order[:size]]
        left_out = [
            y[i] - A[i] @ np.linalg.lstsq(np.delete(A, i, 0), np.delete(y, i))[0] for i in range(25)
        ]
        factor = 25 / (25 - size) * (1 + np.trace(np.linalg.inv(A.T @ A)))
        assert error == pytest.approx(factor * np.mean(np.square(left_out)), rel=1e-6)


@pytest.mark.parametrize(("count", "dimension"), [(100, 30), (300, 150)])
def test_a_sparse_cubic_is_found_exactly_in_a_basis_too_large_to_list(count, dimension):
    X = normal(count, dimension)
    y = 1 + 2 * X[:, 0] - X[:, 5] * X[:, 11] + 0.5 * X[:, 20] ** 3 + X[:, 2] * X[:, 3] * X[:, 7]
    model = SparsePCE(marginals="normal").fit(X, y)
    assert Truncation(3).listed(dimension) is None
    # x^3 is sqrt(6) times the third Hermite polynomial, plus 3 x.
    np.testing.assert_allclose(sorted(model.coefficients_), [-1, 1, 1, 0.5 * 6**0.5, 1.5, 2])


@pytest.mark.parametrize("seed", range(10))
def test_on_three_levels_a_slope_is_not_taken_for_the_cubic_that_matches_it(seed):
    shift, scale, slopes, bends = normal(4, 3, seed)
    X = shift + np.exp(scale) * np.array(list(product([-1, 0, 1], repeat=3)))
    model = SparsePCE().fit(X, X @ slopes + X**2 @ bends + X[:, 0] * X[:, 1])
    assert model.powers_.sum(axis=1).max() == 2


def test_noise_among_many_candidates_is_not_taken_for_a_fit():
    X = normal(100, 60)
    model = SparsePCE().fit(X, X[:, 0] + normal(100, 1, seed=1)[:, 0])
    assert len(model.powers_) < 6
    assert model.loo_residuals_.std() > 0.75


def test_the_ishigami_function_has_its_known_mean_and_variance():
    X = np.random.default_rng(0).uniform(-np.pi, np.pi, (200, 3))
    y = np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2
    import chaospy

    model = SparsePCE(marginals=[chaospy.Uniform(-np.pi, np.pi)] * 3).fit(X, y)
    mean, *rest = model.coefficients_
    variance = 49 / 8 + np.pi**4 / 50 + np.pi**8 / 1800 + 0.5
    assert (mean, np.sum(np.square(rest))) == pytest.approx((3.5, variance), rel=1e-3)
    assert SparsePCE().fit(X[:150], y[:150]).score(X[150:], y[150:]) > 0.999


def test_polynomials_of_a_skewed_marginal_are_orthonormal_and_agree_with_chaospy():
    import chaospy

    ours = SimpleNamespace(from_normal=lambda z: np.exp(3 + 0.3 * z))
    z, weights = hermegauss(80)
    X, terms = ours.from_normal(z)[:, None], Terms((0,) * k for k in range(6))
    values = Polynomials.of([ours], X, 5).evaluate(terms, X)
    np.testing.assert_allclose(values * weights @ values.T / weights.sum(), np.eye(6), atol=1e-8)
    theirs = Polynomials.of([chaospy.LogNormal(3, 0.3)], X, 5).evaluate(terms, X)
    np.testing.assert_allclose(values, theirs, rtol=1e-6)


def test_the_degree_and_the_interactions_stay_within_their_bounds():
    X = normal(150, 4)
    powers = SparsePCE((2, 4), max_interaction=2).fit(X, np.exp(0.4 * X.sum(axis=1))).powers_
    assert powers.sum(axis=1).max() in (3, 4)
    assert np.count_nonzero(powers, axis=1).max() == 2


def test_fast_replicates_scatter_as_least_squares_on_resampled_points_does():
    X, new = normal(80, 3), normal(10, 3, seed=1)
    y = smooth(X)
    model = BootstrapPCE(2, n_replicates=1000, marginals="normal").fit(X, y)
    A, rng = hermite(X, model.powers_), np.random.default_rng(5)
    resamples = (rng.integers(80, size=80) for _ in range(1000))
    weights = np.array([np.linalg.lstsq(A[rows], y[rows])[0] for rows in resamples])
    expected, replicates = hermite(new, model.powers_) @ weights.T, model.predict_replicates(new)
    assert replicates.shape == (10, 1000)
    np.testing.assert_allclose(replicates.std(axis=1), expected.std(axis=1), rtol=0.15)
    np.testing.assert_allclose(replicates.mean(axis=1), expected.mean(axis=1), atol=0.03)
    plain = SparsePCE(2, marginals="normal").fit(X, y)
    np.testing.assert_array_equal(model.predict(new), plain.predict(new))


def test_full_replicates_choose_their_own_terms_and_scatter_more():
    X, new = normal(60, 3), normal(300, 3, seed=1)
    fast, full = (
        BootstrapPCE((1, 4), n_replicates=30, bootstrap=kind).fit(X, smooth(X))
        for kind in ("fast", "full")
    )
    assert np.linalg.matrix_rank(full.predict_replicates(new)) > len(fast.powers_)
    spreads = [np.median(model.predict_replicates(new).std(axis=1)) for model in (fast, full)]
    assert spreads[0] < spreads[1] < 0.5
    np.testing.assert_allclose(full.predict(new, True)[0], fast.predict(new))


def test_replicates_of_an_exact_fit_are_exact_even_on_few_points():
    X = normal(6, 4)
    replicates = BootstrapPCE().fit(X, 3 - X.sum(axis=1)).predict_replicates(X + 1)
    np.testing.assert_allclose(replicates.T, np.tile(-1 - X.sum(axis=1), (100, 1)), atol=1e-6)


MARGINALS = {
    "gumbel": (lambda z: 1e9 - 2e8 * np.log(-log_ndtr(z)), 6),
    "student, 7 degrees": (lambda z: -np.sign(z) * stdtrit(7, ndtr(-abs(z))), 3),
    "no variance": (lambda z: ndtr(-z) ** -0.6, 1),
    "three values": (lambda z: 1.0 * (z > 0.5) + (z > 1.2), 2),
    "mostly zero": (lambda z: np.where(z > 1, 30 + 8 * z, 0.0), 6),
}


@pytest.mark.parametrize("name", MARGINALS)
@pytest.mark.filterwarnings("error")
def test_a_marginal_has_the_polynomials_that_its_moments_and_values_allow(name):
    from_normal, highest = MARGINALS[name]
    marginal, z = SimpleNamespace(from_normal=from_normal), np.linspace(-12, 12, 20001)
    X, weights = from_normal(z)[:, None], np.exp(-z * z / 2)
    values = Polynomials.of([marginal], X, 6).evaluate(Terms((0,) * k for k in range(7)), X)
    expected = np.diag(1.0 * (np.arange(7) <= highest))
    if name != "no variance":
        np.testing.assert_allclose(values * weights @ values.T / weights.sum(), expected, atol=0.05)
    assert values.any(axis=1).tolist() == expected.any(axis=1).tolist()

    X = from_normal(1.5 * normal(60, 3))
    y = X[:, 0] * (X[:, 1] + X[:, 0].std())
    for kind in SparsePCE, BootstrapPCE, PCKriging, SparseBayesianRegression:
        model = kind(marginals=[marginal] * 3).fit(X[:45], y[:45])
        assert np.isfinite(model.predict(X, return_std=True)).all()
        assert name == "no variance" or model.score(X[45:], y[45:]) > 0.999


def test_a_tail_that_overflows_is_refused_in_words():
    wild = SimpleNamespace(from_normal=lambda z: np.exp(np.exp(z)))
    with pytest.raises(ValueError, match="tail is too heavy"):
        SparsePCE(marginals=[wild]).fit(normal(9, 1), np.arange(9.0))


@pytest.mark.filterwarnings("error")
def test_a_chaospy_distribution_with_no_closed_form_has_its_own_mean():
    import chaospy

    X = np.random.default_rng(0).weibull(2, (20, 1))
    model = SparsePCE(marginals=[chaospy.Weibull(2)]).fit(X, X[:, 0] ** 2)
    assert model.coefficients_[0] == pytest.approx(1, rel=1e-4)
