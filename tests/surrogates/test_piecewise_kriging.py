import json

import numpy as np
import pytest
from scipy.stats import truncnorm

from surrogates.gp.piece import Piece
from surrogates.gp.piece_labels import Split
from surrogates.gp.piecewise import PiecewiseKriging
from surrogates.gp.warped import WarpedKriging

RNG = np.random.default_rng(0)
X, TEST = 2 * RNG.standard_normal((50, 3)), 1.5 * RNG.standard_normal((400, 3))


def margins(X):
    a, b, c = X.T
    return np.array([3 - a + 0.05 * b**2, 3.5 + 0.7 * a - 0.7 * b, 4 + 0.5 * a + b - 0.3 * c])


@pytest.mark.parametrize("side", [1, -1])
def test_the_least_or_greatest_of_three_margins_is_taken_apart(side):
    y, truth = side * margins(X).min(axis=0), side * margins(TEST).min(axis=0)
    model = PiecewiseKriging().fit(X, y)
    labels, true_labels = np.array(model.next_start_["labels"]), margins(X).argmin(axis=0)
    assert model.next_start_["side"] == side
    assert np.array_equal(labels[:, None] == labels, true_labels[:, None] == true_labels)
    smooth = WarpedKriging("matern").fit(X, y)
    error = abs(model.predict(TEST) - truth).mean()
    assert error < abs(smooth.predict(TEST) - truth).mean() / 10
    assert np.mean(np.sign(model.standard_scores(TEST)) == np.sign(truth)) > 0.99


def test_a_smooth_function_stays_in_one_piece():
    assert set(PiecewiseKriging().fit(X, margins(X)[0]).next_start_["labels"]) == {0}


def test_each_piece_at_each_point_matches_solving_without_that_point():
    covariance = 1 + X @ X.T + np.exp(-((X[:, None] - X) ** 2).sum(axis=-1) / 8)
    h, labels = margins(X).min(axis=0), margins(X).argmin(axis=0)
    split = Split(covariance, h, labels)
    for row, piece in np.ndindex(len(X), 3):
        rest = (labels == piece) & (np.arange(len(X)) != row)
        weights = np.linalg.solve(covariance[np.ix_(rest, rest)], covariance[rest, row])
        variance = covariance[row, row] - weights @ covariance[rest, row]
        assert split.means[row, piece] == pytest.approx(weights @ h[rest], abs=1e-6)
        assert split.stds[row, piece] ** 2 == pytest.approx(split.scale * variance, rel=1e-5)


def test_a_bound_moves_a_piece_to_the_mean_of_the_truncated_distribution():
    covariance, h = np.array([[1.0, 0.6], [0.6, 1.0]]), np.array([1.0, 0.9])
    piece = Piece.fitted(covariance, 1.0, h, np.array([True, False]))
    expected = truncnorm((0.9 - 0.6) / 0.8, np.inf, loc=0.6, scale=0.8).mean()
    assert covariance[:, piece.rows] @ piece.weights == pytest.approx([1.0, expected])


def test_a_stored_start_gives_the_same_model_and_takes_more_points():
    y = margins(X).min(axis=0)
    model = PiecewiseKriging().fit(X[:40], y[:40])
    again = PiecewiseKriging(json.loads(json.dumps(model.next_start_)))
    assert again.refit(X[:40], y[:40]).predict(TEST) == pytest.approx(model.predict(TEST), abs=1e-3)
    assert again.fit(X, y).predict(X) == pytest.approx(y, abs=1e-3)


def test_errors_on_different_pieces_are_independent():
    model = PiecewiseKriging().fit(X, margins(X).min(axis=0))
    correlation = model.correlation(np.array([[3.0, 0, 0], [3.0, 0.01, 0], [-2.5, 2.5, 0]]))
    assert correlation[0, 1] > 0.3
    assert correlation[0, 2] == 0


@pytest.mark.parametrize("y", [np.ones(50), np.sign(X[:, 0]), 1e150 * X[:, 0]])
def test_awkward_values_give_finite_predictions(y):
    model = PiecewiseKriging().fit(X, y)
    assert np.isfinite([*model.predict(TEST, return_std=True), model.standard_scores(TEST)]).all()


def test_a_limit_less_the_greatest_of_several_power_laws_is_straight_in_logarithms():
    y, truth = (5 - np.exp(3 - 0.5 * margins(each)).max(axis=0) for each in (X, TEST))
    errors = [
        np.median(abs(PiecewiseKriging(warp=warp).fit(X, y).predict(TEST) - truth))
        for warp in ("log", None)
    ]
    assert errors[0] < errors[1] / 4
