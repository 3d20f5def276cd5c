import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from complement import Exponential, Gumbel, InputError, Lognormal, Normal, Problem, Uniform, Weibull

SKEWED = {"a": Gumbel(mean=1e9, cov=0.3), "b": Weibull(mean=1e-6, cov=0.8), "c": Uniform(0, 1)}
THREE = dict.fromkeys("abc", Normal(0, 1))


def test_natafs_correction_matches_the_closed_forms():
    lognormals = {"a": Lognormal(mean=1, cov=0.5), "b": Lognormal(mean=9, cov=2)}
    exact = math.log1p(0.6 * 0.5 * 2) / math.sqrt(math.log(1.25) * math.log(5))
    assert Problem(lognormals, correlation={("a", "b"): 0.6}).space.copula[0, 1] == pytest.approx(
        exact
    )
    space = Problem(dict.fromkeys("ab", Uniform(2, 5)), correlation={("b", "a"): -0.9}).space
    assert space.copula[0, 1] == pytest.approx(2 * math.sin(-0.9 * math.pi / 6))


@pytest.mark.parametrize("kind", ["pearson", "spearman", "copula"])
def test_samples_have_the_correlation_asked_for(kind):
    asked = np.array([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]])
    space = Problem(SKEWED, correlation=asked, correlation_kind=kind).space
    U = np.random.default_rng(0).normal(size=(150_000, 3))
    X = space.to_physical(U)
    scores = np.array([m.to_normal(x) for m, x in zip(space.marginals, X.T, strict=True)])
    measured = {"pearson": X.T, "spearman": stats.norm.cdf(scores), "copula": scores}[kind]
    np.testing.assert_allclose(np.corrcoef(measured), asked, atol=0.007)
    np.testing.assert_allclose(space.to_standard(X[:100]), U[:100], atol=1e-8)


def test_zero_correlations_leave_the_inputs_independent():
    assert Problem(SKEWED, correlation=np.eye(3)).space.is_independent


def test_a_labelled_matrix_goes_by_its_labels():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], list("cba"), list("cba"))
    assert Problem(THREE, correlation=frame).space.copula[1, 2] == pytest.approx(0.5)


def test_contradicting_correlations_are_refused_naming_only_those_inputs():
    pairs = {("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9, ("d", "a"): 0.2}
    with pytest.raises(InputError, match="among a, b, c cannot"):
        Problem({"d": Normal(0, 1), **THREE}, correlation=pairs)


def test_a_matrix_that_is_valid_only_until_it_is_converted_is_refused():
    pairs = dict.fromkeys([("a", "b"), ("a", "c"), ("b", "c")], -0.45)
    assert Problem(THREE, correlation=pairs).space.copula is not None
    with pytest.raises(InputError, match="among a, b, c are a valid matrix, but no Gaussian"):
        Problem(dict.fromkeys("abc", Exponential(mean=1)), correlation=pairs)


def test_an_unreachable_correlation_is_refused_with_the_range():
    with pytest.raises(InputError, match=f"between {1 - math.pi**2 / 6:.3f} and 1.000"):
        Problem(dict.fromkeys("ab", Exponential(mean=1)), correlation={("a", "b"): -0.7})


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ({("a", "bb"): 0.3}, 'not a random variable; did you mean "b"'),
        ({("a", "a"): 0.3}, "itself"),
        ({("a", "b"): 30}, "between -1 and 1"),
        ({("a", "b"): 1}, "use one variable"),
        ({("a", "b"): 0.3, ("b", "a"): 0.4}, "given twice"),
        ({"ab": 0.3}, "two names and a number"),
        (np.eye(2), "3 by 3"),
        (np.triu(np.full((3, 3), 0.5)) + np.eye(3) / 2, "symmetric"),
        ("high", "or a matrix"),
    ],
)
def test_wrong_correlations_are_refused(correlation, message):
    with pytest.raises(InputError, match=message):
        Problem(THREE, correlation=correlation)


def test_a_data_frame_of_correlations_goes_by_its_labels():
    matrix = [[1, 0.3, 0], [0.3, 1, 0], [0, 0, 1]]
    for index in (None, list("cba")):
        frame = pd.DataFrame(matrix, index, list("cba"))
        assert Problem(THREE, correlation=frame).space.copula[1, 2] == pytest.approx(0.3)
    with pytest.raises(InputError, match="a row and a column for each"):
        Problem(THREE, correlation=pd.DataFrame(matrix, list("cbA"), list("cbA")))
