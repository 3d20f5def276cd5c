import json
import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.special import log_ndtr, ndtr

from complement import (
    GEV,
    Beta,
    Exponential,
    Frechet,
    Gamma,
    Gumbel,
    GumbelMin,
    InputError,
    Lognormal,
    Loguniform,
    Normal,
    Pareto,
    Problem,
    Rayleigh,
    Triangular,
    Uniform,
    Weibull,
    distribution,
)
from complement.problem import InputSpace

Z = np.linspace(-9, 9, 181) + 1e-3
PEERS = [
    (Normal(mean=3, std=2), stats.norm(3, 2)),
    (Lognormal(log_mean=1, log_std=0.5), stats.lognorm(0.5, scale=math.e)),
    (Gumbel(location=10, scale=2), stats.gumbel_r(10, 2)),
    (GumbelMin(location=10, scale=2), stats.gumbel_l(10, 2)),
    (Weibull(shape=1.7, scale=3), stats.weibull_min(1.7, scale=3)),
    (Gamma(shape=2.5, scale=3), stats.gamma(2.5, scale=3)),
    (Gamma(shape=0.2, scale=1e9), stats.gamma(0.2, scale=1e9)),
    (Exponential(rate=4), stats.expon(scale=0.25)),
    (Frechet(shape=5, scale=3), stats.invweibull(5, scale=3)),
    (Rayleigh(scale=3), stats.rayleigh(scale=3)),
    (GEV(location=100, scale=12, shape=0.2), stats.genextreme(-0.2, 100, 12)),
    (GEV(location=100, scale=12, shape=0), stats.gumbel_r(100, 12)),
    (Pareto(location=0, scale=2, shape=0.15), stats.genpareto(0.15, 0, 2)),
    (GEV(location=100, scale=12, shape=-0.2), stats.genextreme(0.2, 100, 12)),
    (Pareto(location=3, scale=2, shape=-0.3), stats.genpareto(-0.3, 3, 2)),
    (Triangular(lower=20, mode=24.5, upper=35), stats.triang(0.3, 20, 15)),
    (Triangular(lower=0, mode=0, upper=2), stats.triang(0, 0, 2)),
    (Triangular(lower=-2, mode=1, upper=1), stats.triang(1, -2, 3)),
    (Loguniform(lower=1e-3, upper=10), stats.loguniform(1e-3, 10)),
    (Weibull(shape=1.5, scale=2.8, shift=0.9), stats.weibull_min(1.5, 0.9, 2.8)),
    (Gumbel(location=1, scale=2, maximum_of=50), stats.gumbel_r(1 + 2 * math.log(50), 2)),
    (distribution("scipy:logistic", loc=1, scale=2), stats.logistic(1, 2)),
    (Uniform(lower=-1, upper=3), stats.uniform(-1, 4)),
    (Beta(alpha=2, beta=5, lower=1, upper=3), stats.beta(2, 5, 1, 2)),
    (Normal(mean=1, std=2, lower=-1, upper=7), stats.truncnorm(-1, 3, 1, 2)),
    (Normal(mean=0, std=1, lower=12), stats.truncnorm(12, np.inf)),
    (Exponential(mean=1, upper=2), stats.truncexpon(2)),
    (Weibull(shape=2, scale=1, lower=0.5, upper=2), stats.truncweibull_min(2, 0.5, 2)),
]


def marginal_of(law):
    return Problem({"x": law}).space.marginals[0]


def assert_round_trip(marginal, z=Z):
    """z comes back, to within what the spacing of floats at x can hold."""
    x = marginal.from_normal(z)
    slack = 8 * np.spacing(abs(x))
    assert np.all(
        marginal.to_normal(x - slack) - 1e-6 <= z + 1e9 * (x - slack <= marginal.support[0])
    )
    assert np.all(
        marginal.to_normal(x + slack) + 1e-6 >= z - 1e9 * (x + slack >= marginal.support[1])
    )


@pytest.mark.parametrize(("ours", "theirs"), PEERS, ids=lambda law: getattr(law, "family", ""))
def test_quantiles_and_moments_agree_with_scipy(ours, theirs):
    z = np.linspace(-5, 5, 77)
    expected = np.where(z < 0, theirs.ppf(ndtr(z)), theirs.isf(ndtr(-z)))
    np.testing.assert_allclose(ours.from_normal(z), expected, rtol=2e-7, atol=1e-9 * ours.std)
    assert (ours.mean, ours.std) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-7)
    assert ours.support == pytest.approx(theirs.support())


@pytest.mark.parametrize(("ours", "theirs"), PEERS[:13], ids=lambda law: getattr(law, "family", ""))
def test_tail_probabilities_hold_at_nine_sigma_and_beyond(ours, theirs):
    z = np.array([7.9, 9.0, 14.0])
    np.testing.assert_allclose(theirs.logsf(ours.from_normal(z)), log_ndtr(-z), rtol=1e-8)
    np.testing.assert_allclose(theirs.logcdf(ours.from_normal(-z)), log_ndtr(-z), rtol=1e-8)


def test_nine_sigma_goes_to_a_standard_gumbel_and_back():
    gumbel = Gumbel(location=0, scale=1)
    assert gumbel.from_normal(9.0) == pytest.approx(43.63, abs=0.005)
    assert gumbel.to_normal(gumbel.from_normal(9.0)) == pytest.approx(9, abs=1e-12)


def test_a_narrow_gamma_holds_in_its_tails():
    below, above = (Gamma(shape=1e5 + step, scale=1) for step in (0, 1e-6))
    np.testing.assert_allclose(above.from_normal(Z), below.from_normal(Z), atol=1e-7 * below.std)
    narrow = Gamma(mean=1, cov=1e-6)
    np.testing.assert_allclose(narrow.from_normal(Z), 1 + 1e-6 * Z, rtol=1e-10)
    assert_round_trip(above)


def test_a_half_normal_keeps_its_digits_beside_zero():
    z = np.array([-4.0, -6.0, -9.0, -30.0])
    expected = ndtr(z) * math.sqrt(math.pi / 2)
    np.testing.assert_allclose(Normal(0, 1, lower=0).from_normal(z), expected, rtol=1e-7)
    np.testing.assert_allclose(Normal(0, 1, upper=0).from_normal(-z), -expected, rtol=1e-7)


def drawn(kind, rng):
    mean, cov = 10 ** rng.uniform(-9, 12), 10 ** rng.uniform(-2.5, 0.2)
    if kind is Uniform:
        return Uniform(mean * (1 - cov), mean * (1 + cov)), mean, mean * cov / math.sqrt(3)
    if kind in (Exponential, Rayleigh):
        return (
            kind(mean=mean),
            mean,
            mean * (1 if kind is Exponential else (4 / math.pi - 1) ** 0.5),
        )
    cov = min(cov, 0.6) if kind is Frechet else cov
    bounds = {"lower": mean * (1 - 3 * cov), "upper": mean * (1 + 5 * cov)} if kind is Beta else {}
    return kind(mean=mean, cov=cov, **bounds), mean, mean * cov


FAMILIES = [Normal, Lognormal, Gumbel, GumbelMin, Weibull, Gamma, Exponential, Uniform, Beta]
FAMILIES += [Frechet, Rayleigh]


@pytest.mark.parametrize("kind", FAMILIES)
def test_any_parameters_give_their_moments_and_a_round_trip(kind):
    rng = np.random.default_rng(FAMILIES.index(kind))
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    for _ in range(6):
        marginal, mean, std = drawn(kind, rng)
        x = marginal.from_normal(nodes)
        assert np.average(x, weights=weights) == pytest.approx(mean, rel=1e-6)
        assert np.average((x - mean) ** 2, weights=weights) == pytest.approx(std**2, rel=1e-5)
        assert_round_trip(marginal)


@pytest.mark.parametrize("kind", FAMILIES[:7] + FAMILIES[9:])
def test_any_truncation_rescales_the_probability_and_round_trips(kind):
    rng = np.random.default_rng(FAMILIES.index(kind))
    for _ in range(4):
        whole = drawn(kind, rng)[0]
        a, b = np.sort(rng.uniform(-3, 4, 2))
        cut = kind(**whole.parameters, lower=whole.from_normal(a), upper=whole.from_normal(b))
        z = rng.normal(size=20)
        share = (ndtr(whole.to_normal(cut.from_normal(z))) - ndtr(a)) / (ndtr(b) - ndtr(a))
        np.testing.assert_allclose(share, ndtr(z), atol=1e-6)
        assert_round_trip(cut)


@pytest.mark.parametrize("marginal", [ours for ours, _ in PEERS], ids=repr)
def test_the_far_tails_are_finite_ordered_and_inside_the_support(marginal):
    x = marginal.from_normal([-np.inf, -1e30, *np.linspace(-40, 40, 321), 1e30, np.inf])
    assert np.isfinite(x).all()
    assert (np.diff(x) >= 0).all()
    assert marginal.support[0] < x[0] < x[-1] < marginal.support[1]
    assert np.isfinite(marginal.to_normal([-np.inf, -1e308, *marginal.support, 1e308])).all()


def test_lognormal_samples_have_the_moments_given():
    x = Lognormal(mean=500, std=270).from_normal(np.random.default_rng(0).normal(size=400_000))
    assert (x.mean(), x.std()) == pytest.approx((500, 270), rel=0.01)


def test_cov_with_a_negative_mean_gives_a_positive_std():
    assert Gumbel(mean=-1, cov=0.1).std == pytest.approx(0.1)
    assert Gumbel(mean=-1, cov="10 %").std == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        (Gumbel, {"mean": -1, "std": -0.1}, "std must be positive, got -0.1"),
        (
            Lognormal,
            {"mean": 500, "log_std": 0.5},
            "or else log_mean and log_std; got mean, log_std",
        ),
        (Lognormal, {"mu": 1, "sigma": 0.5}, "log_mean and log_std for its logarithm"),
        (Lognormal, {"mean": -5, "cov": 0.1}, "must be positive, got -5"),
        (Normal, {"mean": 1, "std": 1, "cov": 1}, "mean with std or cov"),
        (Normal, {"mean": 1}, "mean with std or cov"),
        (Normal, {"mean": 0, "cov": 0.1}, "give std instead"),
        (Normal, {"mean": 1, "sd": 0.1}, 'did you mean "std"'),
        (Normal, {"mean": 1, "std": 0}, "is a constant"),
        (Normal, {"mean": 1, "std": "10%"}, "std must be a finite number"),
        (Normal, {"mean": True, "std": math.nan}, "mean must be.*\n.*std must be"),
        (Normal, {"mean": 0, "std": 1, "lower": 2, "upper": 1}, "lower must be below upper"),
        (Normal, {"mean": 0, "std": 1, "lower": 100}, "no probability between"),
        (Normal, {"mean": 1, "std": 1e-20}, "too narrow"),
        (Normal, {"mean": 0, "std": 1, "count": 10**12}, "from 1 to 2000"),
        (Gamma, {"mean": 1, "cov": 1, "upper": -1}, "no probability between"),
        (Lognormal, {"log_mean": 900, "log_std": 1}, "too narrow or too wide"),
        (Exponential, {"mean": 1, "std": 1}, 'unknown key "std"'),
        (Uniform, {"lower": 0}, "needs a finite lower and upper"),
        (Beta, {"mean": 0.5, "std": 0.6, "lower": 0, "upper": 1}, "std must be below 0.5"),
        (Beta, {"mean": 2, "std": 0.1, "lower": 0, "upper": 1}, "between 0 and 1"),
    ],
)
def test_wrong_parameters_are_refused(kind, parameters, message):
    with pytest.raises(InputError, match=message):
        kind(**parameters)


@pytest.mark.parametrize(
    ("law", "ours"),
    [
        (stats.gumbel_r(10, 2), Gumbel(location=10, scale=2)),
        (stats.lognorm(s=0.5), Lognormal(log_mean=0, log_std=0.5)),
        (stats.norm, Normal(0, 1)),
        (stats.Normal(mu=3, sigma=2), Normal(3, 2)),
        (stats.exp(stats.Normal(mu=1, sigma=0.3)), Lognormal(log_mean=1, log_std=0.3)),
        (stats.Uniform(a=1, b=3), Uniform(1, 3)),
    ],
    ids=lambda law: getattr(law, "family", ""),
)
def test_scipy_distributions_of_both_styles_hold_in_the_tails(law, ours):
    marginal = marginal_of(law)
    np.testing.assert_allclose(marginal.from_normal(Z), ours.from_normal(Z), rtol=1e-7, atol=1e-8)
    assert (marginal.mean, marginal.std) == pytest.approx((ours.mean, ours.std), abs=1e-9)
    assert np.isfinite(marginal.from_normal([-40, 40])).all()
    assert_round_trip(marginal)


def test_chaospy_distributions_reach_beyond_where_chaospy_stops():
    import chaospy

    for law, ours in [
        (chaospy.Normal(3, 2), Normal(3, 2)),
        (chaospy.LogNormal(1, 0.3), Lognormal(log_mean=1, log_std=0.3)),
        (chaospy.Uniform(1, 3), Uniform(1, 3)),
        (chaospy.Gamma(2.5, 3), Gamma(shape=2.5, scale=3)),
        (chaospy.Weibull(2, 3), Weibull(shape=2, scale=3)),
    ]:
        marginal, z = marginal_of(law), Z[abs(Z) < (7 if ours.family == "uniform" else 10)]
        error = abs(ours.to_normal(marginal.from_normal(z)) - z)
        assert error[abs(z) < 5].max() < 1e-6, law
        assert error.max() < 0.05, law
        assert marginal.support == ours.support
    with pytest.raises(InputError, match="joint"):
        marginal_of(chaospy.J(chaospy.Normal(), chaospy.Normal()))


@pytest.mark.parametrize(
    "law", [stats.poisson(-3), stats.norm(0, -1), stats.norm([0, 1]), stats.gamma]
)
def test_unusable_scipy_distributions_are_refused_by_name(law):
    with pytest.raises(InputError, match=r"variables\.x: "):
        marginal_of(law)


def test_a_kinked_quantile_function_is_not_smoothed():
    law = stats.rv_histogram(([1, 8, 0, 3], [0, 1, 2, 3, 4]), density=False)
    z = np.random.default_rng(0).normal(size=20_000)
    np.testing.assert_allclose(marginal_of(law).from_normal(z), law.ppf(ndtr(z)), atol=1e-7)


@pytest.mark.parametrize(
    ("law", "log_tail"),
    [
        (stats.fisk(8, scale=3), lambda x: -np.log1p((x / 3) ** 8)),
        (stats.pearson3(0.5), stats.gamma(16, -4, 0.25).logsf),
    ],
)
def test_a_tail_that_scipy_rounds_off_is_carried_on_by_the_density(law, log_tail):
    z = np.array([5.5, 6.01, 7.3, 9.0])
    np.testing.assert_allclose(log_tail(marginal_of(law).from_normal(z)), log_ndtr(-z), rtol=1e-5)


def test_a_law_with_no_quantile_function_is_not_searched_point_by_point():
    calls = []

    class Logistic(stats.rv_continuous):
        def _cdf(self, x):
            calls.append(1)
            return special.expit(x)

    x = marginal_of(Logistic()()).from_normal(Z[abs(Z) < 5])
    np.testing.assert_allclose(x, special.logit(ndtr(Z[abs(Z) < 5])), atol=1e-6)
    assert len(calls) < 2000  # One search for each of the table's 8,000 points takes 100,000.


def test_a_law_with_no_variance_is_usable_and_says_so():
    problem = Problem({"x": stats.cauchy(5, 1)})
    assert problem.space.means == pytest.approx([5])
    assert "no variance" in problem.warnings()[0]


def test_a_space_is_stored_as_strict_json_and_rebuilt():
    laws = [ours for ours, _ in PEERS] + [
        stats.triang(0.3),
        stats.t(5),
        stats.Normal(mu=1, sigma=2),
    ]
    space = Problem(
        {f"x{j}": law for j, law in enumerate(laws)}, correlation={("x1", "x2"): 0.4}
    ).space
    again = InputSpace.from_dict(json.loads(json.dumps(space.to_dict(), allow_nan=False)))
    U = 2 * np.random.default_rng(0).normal(size=(50, len(laws))).clip(-2.5, 2.5)
    X = space.to_physical(U)
    np.testing.assert_array_equal(again.to_physical(U)[:, :-3], X[:, :-3])
    np.testing.assert_allclose(again.to_standard(X), U, atol=2e-4)
    assert again.to_dict() == space.to_dict()


@pytest.mark.parametrize(
    "data",
    [{}, {"variables": [], "copula": []}, {"variables": [{"name": "x", "distribution": "os"}]}],
)
def test_a_damaged_stored_space_is_refused(data):
    with pytest.raises(InputError, match="cannot be read"):
        InputSpace.from_dict(data)


def test_unnamed_parameters_are_refused_with_the_names_to_use():
    with pytest.raises(InputError, match="by name: mean with std or cov, or else log_mean"):
        Lognormal(500, 270)
