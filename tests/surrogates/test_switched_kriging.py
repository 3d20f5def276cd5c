import json

import numpy as np
import pytest
from scipy.special import ndtr

from surrogates.gp import SwitchedKriging, WarpedKriging

RNG = np.random.default_rng(0)
X, TEST = 2 * RNG.standard_normal((50, 3)), 1.5 * RNG.standard_normal((400, 3))


def switched(X):
    a, b, c = X.T
    return np.where(c <= 1.2, 3 - a - b - c, 1 - 0.5 * a + b + 0.05 * c**2)


def gap(points):
    return points[points[:, 2] <= 1.2, 2].max(), points[points[:, 2] > 1.2, 2].min()


def test_the_input_and_both_sides_are_found():
    model, (low, high) = SwitchedKriging().fit(X, switched(X)), gap(X)
    clear = TEST[(TEST[:, 2] < low) | (TEST[:, 2] > high)]
    smooth = WarpedKriging("matern").fit(X, switched(X))
    assert model.next_start_["column"] == 2
    errors = [abs(each.predict(clear) - switched(clear)).mean() for each in (model, smooth)]
    assert errors[0] < errors[1] / 20


def test_other_inputs_may_move_the_threshold_until_points_show_that_they_do_not():
    def chance(across):
        pairs = [[a, b, 1.2 + side] for a, b in across for side in (-0.002, 0.002)]
        points = np.vstack([X[abs(X[:, 2] - 1.2) > 0.5], pairs])
        model = SwitchedKriging().fit(points, switched(points))
        return ndtr(-model.standard_scores(np.array([[0.0, -3.0, 1.17]])))[0]

    assert chance([(0, 0)]) > 0.1 > 0.01 > chance([(0, 0), (0, -3), (3, 0), (-3, 3)])


def test_the_threshold_may_be_anywhere_between_two_points(monkeypatch):
    monkeypatch.setattr("surrogates.gp.switched._TILT", (1e-9, 1e-8))
    model, (low, high) = SwitchedKriging().fit(X, switched(X)), gap(X)
    shares = np.array([0.1, 0.4, 0.75])
    fails_beyond = np.column_stack([[0.0] * 3, [-3.0] * 3, low + shares * (high - low)])
    assert ndtr(-model.standard_scores(fails_beyond)) == pytest.approx(shares, abs=0.01)
    fails_below = fails_beyond * [1, -1, 1]
    assert ndtr(-model.standard_scores(fails_below)) == pytest.approx(1 - shares, abs=0.01)
    correlation = model.correlation(np.vstack([fails_beyond[:2], fails_below[:1], [0, 0, -1]]))
    assert correlation[0].tolist() == [1, 1, -1, 0]


def test_a_stored_start_gives_the_same_model():
    model = SwitchedKriging().fit(X, switched(X))
    again = SwitchedKriging(json.loads(json.dumps(model.next_start_))).refit(X, switched(X))
    assert again.predict(TEST) == pytest.approx(model.predict(TEST), abs=1e-2)


def test_an_input_with_two_values_is_cut_between_them():
    points = np.column_stack([X[:, :2], np.where(X[:, 2] > 1.2, 2.0, -0.5)])
    model = SwitchedKriging().fit(points[:40], switched(points[:40]))
    assert model.predict(points[40:]) == pytest.approx(switched(points[40:]), abs=0.02)
