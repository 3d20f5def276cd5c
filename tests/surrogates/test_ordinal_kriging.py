import numpy as np
import pytest

from surrogates.gp import OrdinalKriging, WarpedKriging
from surrogates.gp.ranks import Ranks

RNG = np.random.default_rng(0)
X, TEST = 1.5 * RNG.standard_normal((60, 3)), 1.5 * RNG.standard_normal((1000, 3))


def margin(X):
    return 1.5 - X @ [0.8, -0.5, 0.3]


def runaway(X):
    """Level for most inputs, and then off a cliff."""
    return 1 - np.exp(np.minimum(-6 * margin(X), 5))


@pytest.mark.parametrize("y", [[0.3, -1.0, 2.0, 0.1], [-1.0, -1.0, 2.0, 0.1], [5.0, -1, 5.0, 0.1]])
def test_the_means_given_an_order_match_rejection_sampling(y):
    y, points = np.array(y), np.array([0.0, 0.7, 1.1, 2.5])
    covariance = np.exp(-((points[:, None] - points) ** 2) / 4) + 0.1 * np.eye(4)
    draws = RNG.multivariate_normal(np.zeros(4), covariance, 400_000)
    lower, higher = np.nonzero(y[:, None] < y)
    kept = draws[(draws[:, lower] < draws[:, higher]).all(axis=1)].mean(axis=0)
    means = Ranks(y, 0.0).observed(covariance)[2]
    assert means - means.mean() == pytest.approx(kept - kept.mean(), abs=0.06)


def test_any_rising_function_of_the_values_gives_the_same_scores():
    plain, bent = (OrdinalKriging().fit(X, f(margin(X))) for f in (np.asarray, np.cbrt))
    assert bent.standard_scores(TEST) == pytest.approx(plain.standard_scores(TEST), abs=1e-3)


def test_a_plateau_and_a_cliff_do_not_hide_a_flat_limit_state():
    models = OrdinalKriging(), WarpedKriging("matern")
    signs = [model.fit(X, runaway(X)).predict(TEST) > 0 for model in models]
    ordinal, smooth = (np.mean(sign != (margin(TEST) > 0)) for sign in signs)
    assert ordinal < min(0.02, smooth / 3)
    scores = models[0].standard_scores(TEST)
    assert np.mean((scores * margin(TEST) < 0) & (abs(scores) > 2)) < 0.005


@pytest.mark.parametrize("f", [np.sign, np.exp, lambda m: np.clip(m, -0.2, 2)])
def test_ties_and_values_of_one_sign_are_taken(f):
    predicted = OrdinalKriging().fit(X, f(margin(X))).predict(TEST)
    assert np.corrcoef(predicted, f(margin(TEST)))[0, 1] > 0.8


def test_a_point_far_down_the_order_is_beyond_doubt():
    far = TEST[margin(TEST) > 2]
    assert np.median(OrdinalKriging().fit(X, runaway(X)).standard_scores(far)) > 15
