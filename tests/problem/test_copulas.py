"""Copulas with tail dependence, against their closed forms in high precision and against SciPy."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats
from scipy.special import log_ndtr, ndtr

from complement import Gumbel, InputError, Lognormal, Normal, Problem
from complement.problem import changes

TWO, FOUR = (dict.fromkeys(names, Normal(0, 1)) for names in ("ab", "abcd"))
FAMILIES = ["gaussian", "student", "gumbel", "clayton", "frank"]
CLOSED = {
    "gumbel": lambda p, q, t: (-(((-p.ln()) ** t + (-q.ln()) ** t) ** (1 / t))).exp(),
    "clayton": lambda p, q, t: (p**-t + q**-t - 1) ** (-1 / t),
    "frank": lambda p, q, t: (
        -(1 + ((-t * p).exp() - 1) * ((-t * q).exp() - 1) / ((-t).exp() - 1)).ln() / t
    ),
}


def joined(family, value, kind="kendall", variables=TWO):
    degrees = 4 if family == "student" else None
    pair = {("a", "b"): value}
    return Problem(
        variables, correlation=pair, correlation_kind=kind, family=family, degrees=degrees
    )


def probability(z):
    return Decimal(ndtr(z)) if z < 0 else 1 - Decimal(ndtr(-z))


@pytest.mark.parametrize(
    ("family", "theta"),
    [
        ("gumbel", 1.05),
        ("gumbel", 4),
        ("clayton", 0.1),
        ("clayton", 5),
        ("frank", 12),
        ("frank", -3),
    ],
)
def test_the_transform_is_the_derivative_of_the_copula_out_to_eight_sigma(family, theta):
    U = np.array([(a, b) for a in (-8, -3, 0.5, 5, 8) for b in (-8, -1, 4, 8)], dtype=float)
    X = joined(family, theta, "copula").space.to_physical(U)
    with localcontext(prec=120):
        for (first, u), second in zip(U, X[:, 1], strict=True):
            p, q, step = probability(first), probability(second), Decimal("1e-50")
            low, high = (CLOSED[family](p + s, q, Decimal(theta)) for s in (0, step))
            given = (high - low) / step
            assert float(min(given, 1 - given).ln()) == pytest.approx(log_ndtr(-abs(u)), rel=1e-7)


def test_the_student_copula_is_that_of_the_multivariate_t():
    matrix = np.array([[1, 0.6, 0, 0], [0.6, 1, -0.3, 0], [0, -0.3, 1, 0], [0, 0, 0, 1]])
    problem = Problem(
        FOUR, correlation=matrix, correlation_kind="copula", family="student", degrees=3
    )
    law = stats.multivariate_t(shape=matrix[:3, :3], df=3)
    for u in np.random.default_rng(0).uniform(-8, 8, size=(12, 4)):
        z, steps = problem.space.to_physical(u), 1e-3 * np.eye(4)
        slopes = (
            problem.space.to_physical(u + steps) - problem.space.to_physical(u - steps)
        ) / 2e-3
        ours = (z @ z - u @ u) / 2 - np.log(slopes.diagonal()).sum()
        t = np.copysign(stats.t.ppf(ndtr(-abs(z[:3])), 3), z[:3])
        assert ours == pytest.approx(law.logpdf(t) - stats.t.logpdf(t, 3).sum(), abs=0.01)
        assert z[3] == u[3]


@pytest.mark.parametrize("family", FAMILIES)
def test_any_strength_round_trips_out_to_eight_sigma(family):
    rng = np.random.default_rng(FAMILIES.index(family))
    for tau in [1e-4, *rng.uniform(0 if family in ("gumbel", "clayton") else -0.9, 0.9, 5), 0.95]:
        space, U = joined(family, tau).space, rng.uniform(-8, 8, size=(200, 2))
        np.testing.assert_allclose(space.to_standard(space.to_physical(U)), U, atol=1e-3)
        assert np.isfinite(space.to_physical(50 * U)).all()
        assert np.isfinite(space.to_standard(50 * U)).all()


@pytest.mark.parametrize("kind", ["kendall", "spearman", "pearson"])
@pytest.mark.parametrize("family", FAMILIES)
def test_samples_have_the_dependence_asked_for_and_keep_their_marginals(family, kind):
    skewed = {"a": Gumbel(mean=1e9, cov=0.3), "b": Lognormal(mean=1e-6, cov=0.3)}
    value = -0.4 if family == "frank" else 0.4
    U = stats.qmc.MultivariateNormalQMC([0, 0], rng=0).random(2**13)
    a, b = joined(family, value, kind, skewed).space.to_physical(U).T
    measure = {"kendall": stats.kendalltau, "spearman": stats.spearmanr, "pearson": stats.pearsonr}
    assert measure[kind](a, b).statistic == pytest.approx(value, abs=0.008)
    assert stats.kstest(skewed["b"].to_normal(b), "norm").statistic < 0.005


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_the_tail_dependence_is_that_of_the_far_tails(family):
    space = joined(family, 0.5).space
    p = (np.arange(200) + 0.5) / 200
    beyond, across = np.meshgrid(stats.norm.ppf(p * ndtr(-6)), stats.norm.ppf(p))
    for sign, expected in zip((1, -1), space.dependence.pairs[0].copula.tails, strict=True):
        X = space.to_physical(np.column_stack([sign * beyond.ravel(), across.ravel()]))
        assert np.mean(sign * X[:, 1] < -6) == pytest.approx(expected, abs=0.01)


def test_in_a_tree_two_inputs_are_independent_given_one_between_them():
    pairs = [["a", "d", 0.5], ["b", "d", 0.4, "clayton"], ["c", "b", -0.3, "gaussian"]]
    space = Problem(FOUR, correlation=pairs, correlation_kind="kendall", family="gumbel").space
    U = np.random.default_rng(0).normal(size=(20_000, 4))
    a, b, c, d = (X := space.to_physical(U)).T
    taus = [stats.kendalltau(*pair).statistic for pair in [(a, d), (b, d), (b, c)]]
    assert taus == pytest.approx([0.5, 0.4, -0.3], abs=0.02)
    assert stats.kendalltau(a[abs(d) < 0.15], b[abs(d) < 0.15]).statistic == pytest.approx(
        0, abs=0.06
    )
    np.testing.assert_allclose(space.to_standard(X), U, atol=1e-8)


def test_another_family_is_a_changed_model():
    said = changes(joined("gumbel", 0.5).to_dict(), joined("clayton", 0.5).to_dict())
    assert said == ["the copula of a and b changed from gumbel(2) to clayton(2)"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"family": "gumbel", "correlation": {("a", "b"): -0.3}}, "a and b must be positive"),
        ({"family": "gumble", "correlation": {("a", "b"): 0.3}}, 'did you mean "gumbel"'),
        ({"family": "student", "correlation": {("a", "b"): 0.3}}, "needs degrees"),
        ({"degrees": 4, "correlation": {("a", "b"): 0.3}}, "no other takes them"),
        ({"family": "t", "degrees": 0, "correlation": {("a", "b"): 0.3}}, "degrees must be from"),
        ({"family": "frank"}, "needs pairs"),
        (
            {"family": "gumbel", "correlation_kind": "copula", "correlation": {("a", "b"): 0.5}},
            "parameter, must be from 1",
        ),
        (
            {"family": "frank", "correlation": dict.fromkeys(map(tuple, ["ab", "bc", "ca"]), 0.3)},
            "among a, b, c form a loop",
        ),
        ({"correlation": [["a", "b", 0.3, "frank"], ["b", "a", 0.3]]}, "as frank and gaussian"),
        ({"correlation": {("a", "d"): 0.3}}, "d depends on others by its parameters"),
    ],
)
def test_wrong_copulas_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Problem(FOUR | ({"d": Normal("c", 1)} if "d dep" in message else {}), **keys)
