"""The ways to state a distribution, beside its moments and its native parameters."""

import json
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import log_ndtr, ndtr, ndtri

import complement
from complement import (
    GEV,
    Beta,
    Discrete,
    Exponential,
    Frechet,
    Gamma,
    Gumbel,
    InputError,
    Lognormal,
    Normal,
    Poisson,
    Problem,
    Uniform,
    Weibull,
    distribution,
)  # fmt: skip
from complement.problem import InputSpace, changes
from complement.problem.distributions.table import FAMILIES, USUAL

Z = np.linspace(-9, 9, 73) + 1e-3
CARS = Discrete(values=[3, 1, 2], probabilities=[0.05, "70%", 0.25])
CRANE = Normal(35, 8, occurs=0.02)


def space_of(**variables):
    return Problem(variables).space


@pytest.mark.parametrize("spread", ["std", "cov"])
@pytest.mark.parametrize(
    "name",
    ["normal", "lognormal", "gumbel", "gumbel-min", "weibull", "gamma", "frechet", "uniform"],
)
def test_any_fractile_gives_back_the_distribution_that_it_came_from(name, spread):
    rng = np.random.default_rng(len(name))
    for _ in range(4):
        mean, cov = 10 ** rng.uniform(-6, 9), rng.uniform(0.02, 0.3)
        more = {spread: cov * mean if spread == "std" else cov}
        if name in ("lognormal", "weibull", "gamma", "frechet") and rng.random() < 0.5:
            more["shift"] = 0.3 * mean
        fractile = rng.choice([0.02, 0.05, 0.5, 0.95, 0.98])
        value = distribution(name, mean=mean, **more).from_normal(ndtri(fractile))
        again = distribution(name, characteristic=value, fractile=fractile, **more)
        assert (again.mean, again.std) == pytest.approx((mean, cov * mean), rel=1e-6)
        assert again.characteristic == value


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Lognormal(median=1.2, log_std=0.4), stats.lognorm(0.4, scale=1.2)),
        (Lognormal(median=3, log_std=0.4, shift=1), stats.lognorm(0.4, 1, 2)),
        (Exponential(median=math.log(2)), stats.expon()),
        (Exponential(mean=5, shift=2), stats.expon(2, 3)),
        (Weibull(characteristic=7, fractile=1 - 1 / math.e, shape=3), stats.weibull_min(3, 0, 7)),
        (
            GEV(characteristic=5, fractile=1 / math.e, scale=2, shape=0.1),
            stats.genextreme(-0.1, 5, 2),
        ),
        (Gumbel(median=-2 * math.log(math.log(2)), scale=2), stats.gumbel_r(0, 2)),
        (Uniform(mean=3, std=1 / math.sqrt(3)), stats.uniform(2, 2)),
        (Beta(median=2, std=2 / math.sqrt(20), lower=1, upper=3), stats.beta(2, 2, 1, 2)),
    ],
    ids=lambda law: getattr(law, "family", ""),
)
def test_a_quantile_may_stand_for_the_mean_or_a_native_parameter(ours, theirs):
    z = np.linspace(-4, 4, 9)
    np.testing.assert_allclose(ours.from_normal(z), theirs.ppf(ndtr(z)), rtol=1e-6, atol=1e-7)
    assert (ours.mean, ours.std) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-6)


def test_a_shift_leaves_the_moments_those_of_the_variable_itself():
    shifted = Lognormal(mean=300, std=25, shift=220)
    np.testing.assert_allclose(
        shifted.from_normal(Z) - 220, Lognormal(mean=80, std=25).from_normal(Z)
    )
    assert (shifted.mean, shifted.std, shifted.support[0]) == (300, 25, 220)


def test_a_maximum_holds_in_both_tails_and_comes_after_truncation():
    single = Normal(0, 1, lower=-1)
    x = Normal(0, 1, lower=-1, maximum_of=50).from_normal(Z)
    np.testing.assert_allclose(50 * log_ndtr(single.to_normal(x)), log_ndtr(Z), rtol=1e-6)


def test_a_load_that_is_mostly_absent():
    x = CRANE.from_normal(Z)
    present = stats.norm(35, 8)
    np.testing.assert_allclose(0.02 * present.sf(x[x > 0]), ndtr(-Z[x > 0]), rtol=1e-6)
    np.testing.assert_allclose(0.02 * present.cdf(x[x < 0]), ndtr(Z[x < 0]), rtol=1e-6)
    assert (x[abs(Z) < 2] == 0).all()
    assert (CRANE.mean, CRANE.std) == pytest.approx((0.7, math.sqrt(0.02 * 1289 - 0.49)))
    np.testing.assert_allclose(CRANE.from_normal(CRANE.to_normal(x)), x, rtol=1e-6)


def test_each_of_a_maximum_occurs_on_its_own():
    greatest = Gamma(shape=4, scale=1, occurs=0.1, maximum_of=5)
    mean = integrate.quad(lambda x: 1 - (1 - 0.1 * stats.gamma.sf(x, 4)) ** 5, 0, 60)[0]
    assert greatest.mean == pytest.approx(mean)
    edge = ndtri(0.9**5)
    assert greatest.from_normal(edge - 1e-6) == 0 < greatest.from_normal(edge + 1e-6)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (CARS, stats.rv_discrete(values=([1, 2, 3], [0.7, 0.25, 0.05]))),
        (Poisson(mean=3.5), stats.poisson(3.5)),
        (Poisson(mean=1e5), stats.poisson(1e5)),
        (Poisson(mean=3.6, shift=0.1), stats.poisson(3.5, 0.1)),
        (distribution("scipy:nbinom", n=4, p=0.3, loc=-2), stats.nbinom(4, 0.3, -2)),
        (stats.binom(10, p=0.2), stats.binom(10, 0.2)),
    ],
    ids=range(6),
)
def test_discrete_laws_agree_with_scipy(ours, theirs):
    ours, z = space_of(x=ours).marginals[0], np.random.default_rng(0).uniform(-5, 5, 200)
    x = ours.from_normal(z)
    np.testing.assert_allclose(x, theirs.ppf(ndtr(z)))
    assert (ours.mean, ours.std) == pytest.approx((theirs.mean(), theirs.std()))
    np.testing.assert_array_equal(ours.from_normal(ours.to_normal(x + 1e-4)), x)


def test_a_scipy_law_of_listed_values_keeps_them():
    law = stats.rv_discrete(values=([0.5, 4], [0.25, 0.75]))(loc=1)
    assert space_of(x=law).marginals[0].from_normal([-0.68, -0.67]).tolist() == [1.5, 5]


def test_a_poisson_tail_holds_at_nine_sigma():
    count = Poisson(mean=3.5).from_normal(9.0)
    assert stats.poisson.sf(count, 3.5) <= ndtr(-9) < stats.poisson.sf(count - 1, 3.5)


def test_a_discrete_law_may_be_truncated_and_absent():
    law = Poisson(mean=2, lower=1, upper=3.5, occurs=0.5)
    shares = stats.poisson.pmf([1, 2, 3], 2)
    assert law.mean == pytest.approx(0.5 * shares @ [1, 2, 3] / shares.sum())
    assert set(law.from_normal(np.linspace(-40, 40, 801))) == {0, 1, 2, 3}


def test_features_are_values_where_there_are_atoms():
    variables = {"n": CARS, "crane": CRANE, "a": Normal(0, 1), "b": Gumbel(mean=1, std=1)}
    pairs = {("n", "a"): 0.5, ("a", "b"): 0.4}
    space = Problem(variables, correlation=pairs, correlation_kind="copula").space
    U = 1.5 * np.random.default_rng(0).normal(size=(4000, 4))
    X, features = space.to_physical(U), space.features(U)
    assert space.discrete.tolist() == [True, True, False, False]
    np.testing.assert_allclose(space.features(space.to_standard(X)), features, atol=1e-6)
    for column in (0, 1):
        assert np.corrcoef(X[:, column], features[:, column])[0, 1] == pytest.approx(1)
        assert 3 < np.ptp(features[:, column]) < 8


def test_a_pearson_correlation_with_a_discrete_input_is_met():
    space = Problem({"n": CARS, "a": Normal(0, 1)}, correlation={("n", "a"): 0.5}).space
    steps = ndtri([0.7, 0.95])  # The covariance is r times the density at each step.
    assert space.copula[0, 1] * stats.norm.pdf(steps).sum() / CARS.std == pytest.approx(0.5, 2e-3)


WAVES = {
    "Tp": Lognormal(log_mean="1.1 + k * Hs^0.35", log_std="0.05 + 0.15*exp(-0.25*Hs)"),
    "Hs": Weibull(shape=1.5, scale=2.8, shift=0.9),
    "k": 0.6,
}


def test_a_parameter_may_be_a_formula_of_another_variable():
    problem = Problem(WAVES, "9 - Tp")
    U = np.random.default_rng(0).uniform(-7, 7, size=(50, 2))
    Tp, Hs = (X := problem.space.to_physical(U)).T
    np.testing.assert_allclose(
        np.log(Tp), 1.1 + 0.6 * Hs**0.35 + U[:, 0] * (0.05 + 0.15 * np.exp(-0.25 * Hs))
    )
    np.testing.assert_allclose(problem.space.to_standard(X), U, atol=1e-5)
    assert not problem.space.is_independent
    assert problem.warnings() == []
    mean = stats.weibull_min(1.5, 0.9, 2.8).expect(
        lambda h: np.exp(1.1 + 0.6 * h**0.35 + (0.05 + 0.15 * np.exp(-0.25 * h)) ** 2 / 2), ub=60
    )
    assert problem.space.marginals[0].mean == pytest.approx(mean, rel=1e-3)


def test_features_of_some_inputs_do_not_change_with_the_others():
    variables = {**WAVES, **dict.fromkeys("abc", Gumbel(mean=5, std=1))}
    pairs = {("a", "b"): 0.6, ("b", "c"): (0.5, "clayton")}
    space = Problem(variables, correlation=pairs, correlation_kind="kendall").space
    X, other = space.to_physical(np.random.default_rng(0).normal(size=(2, 3000, 5)))
    other[:, [0, 2, 4]] = X[:, [0, 2, 4]]
    features, again = (space.features(space.to_standard(x), [0, 2, 4]) for x in (X, other))
    sound = (abs(space.to_standard(other)) < 15).all(axis=1)
    np.testing.assert_allclose(again[sound], features[sound], atol=1e-6)
    np.testing.assert_allclose(np.cov(features.T), np.eye(3), atol=0.15)


@pytest.mark.parametrize(
    ("name", "stated"),
    [
        ("normal", {"mean": "{}", "cov": 0.4, "lower": 0, "maximum_of": 3}),
        ("lognormal", {"characteristic": "{}", "fractile": 0.05, "cov": 0.1, "shift": 0.5}),
        ("weibull", {"mean": 9, "std": "{}"}),
        ("frechet", {"mean": "{}", "std": 1}),
        ("gamma", {"shape": "{}", "scale": 2, "occurs": "1 / {}"}),
        ("beta", {"mean": "{}", "std": 0.5, "lower": 0, "upper": "2 * {}"}),
        ("gev", {"location": 1, "scale": 2, "shape": "({} - 3) / 9"}),
        ("pareto", {"location": "{}", "scale": 2, "shape": 0.1}),
        ("triangular", {"lower": 0, "mode": "{}", "upper": 9}),
        ("loguniform", {"lower": 1, "upper": "{}"}),
        ("uniform", {"mean": "{}", "cov": 0.1}),
        ("poisson", {"mean": "{}", "lower": 1}),
        ("scipy:fisk", {"c": 8, "scale": "{}"}),
    ],
)
def test_at_each_point_a_conditional_variable_is_the_one_with_those_numbers(name, stated):
    law = distribution(
        name, **{k: v.format("p") if type(v) is str else v for k, v in stated.items()}
    )
    space = space_of(p=Uniform(2, 4), x=law)
    U = np.random.default_rng(0).uniform(-5, 5, size=(3, 2))
    X = space.to_physical(U)
    for (p, x), z in zip(X, U[:, 1], strict=True):
        assert x == pytest.approx(space_of(p=p, x=law).to_physical([z])[0], rel=1e-6)
    np.testing.assert_allclose(space.to_physical(space.to_standard(X)), X, rtol=1e-6)


def test_formulas_of_constants_are_worked_out_and_count_in_the_fingerprint():
    def problem(Gk):
        dead = Normal(mean="1.05 * Gk * shares", cov=0.1, count=2)
        on = Discrete(values="shares", probabilities=["1 / Gk", "1 - 1 / Gk"])
        return Problem({"dead": dead, "on": on, "Gk": Gk, "shares": [1, 2]})

    assert [m.mean for m in problem(20).space.marginals] == pytest.approx([21, 42, 1.95])
    assert "mean=21," in changes(problem(20).to_dict(), problem(10).to_dict())[0]
    with pytest.raises(InputError, match="known only in a problem"):
        Normal(mean="Gk", cov=0.1).mean  # noqa: B018


def test_parameters_that_are_impossible_only_far_out_are_warned_of():
    problem = Problem({"R": Normal(5, 1), "x": Normal(mean="R", std="0.1 * R")})
    assert "std must be positive" in problem.warnings()[0]
    assert problem.space.to_physical([-7, 2]) == pytest.approx([-2, -2])


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": Normal("b", 1), "b": Normal(0, "exp(a)")}, "circle: (a needs b needs a|b needs a)"),
        ({"a": Normal("a", 1)}, "circle: a needs a"),
        ({"a": Normal("Gkk", 1), "Gk": 3}, r'variables\.a: mean: unknown name "Gkk"'),
        ({"a": Normal(1, "-k"), "k": 3}, r"variables\.a: std must be positive, got -3"),
        ({"a": Normal(1, "1 / k"), "k": 0}, "std must be a finite number"),
        ({"a": Normal("v", 1), "v": [1, 2]}, "mean gives 2 numbers"),
        ({"a": Normal(0, 1), "b": Normal(0, "a")}, r"variables\.b: where a = -.*std must be pos"),
        ({"a": Normal(0, 1), "b": Normal("log(a)", 1)}, "where a = .*mean must be a finite"),
        ({"a": Normal(0, 1), "b": Normal("a")}, "takes mean with std or cov"),
        ({"a": Normal(0, 1), "b": Discrete(values=[0, "a"])}, "only constants"),
    ],
)
def test_wrong_formulas_are_refused(variables, message):
    with pytest.raises(InputError, match=message):
        Problem(variables)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("lognormal", {"mean": 3, "median": 3, "cov": 0.1}, "takes the place of mean"),
        ("lognormal", {"characteristic": 3, "cov": 0.1}, "characteristic with fractile"),
        ("lognormal", {"characteristic": 3, "fractile": 5, "cov": 0.1}, 'as 0.05 or "5%"'),
        ("lognormal", {"median": -3, "cov": 0.1}, "no lognormal .* has median = -3"),
        ("normal", {"characteristic": 3, "fractile": 0.01, "cov": 0.6}, "at the fractile 0.01"),
        ("lognormal", {"mean": 3, "std": 1, "shift": 4}, "above the shift of 4"),
        ("normal", {"mean": 3, "std": 1, "shift": 4}, "does not start at 0"),
        ("normal", {"mean": 3, "std": 1, "occurs": 0}, "occurs must be between"),
        ("normal", {"mean": 3, "std": 1, "maximum_of": 0.5}, "whole number from 1"),
        ("normal", {"mean": 3, "std": 1, "unit": 5}, "unit must be text"),
        ("normal", {"mean": "3 kN", "std": 1}, "a finite number or a formula"),
        ("uniform", {"mean": 3, "std": 1, "lower": 0, "upper": 9}, "or else lower and upper"),
        ("triangular", {"lower": 0, "mode": 3, "upper": 2}, "mode must be from 0 to 2"),
        ("triangular", {"lower": 0, "upper": 2}, "lower and mode and upper"),
        ("loguniform", {"lower": 0, "upper": 2}, "lower must be positive"),
        ("gev", {"location": 0, "scale": -1, "shape": 0}, "scale must be positive"),
        ("gev", {"location": 0, "scale": 1, "shape": -0.5, "lower": 3}, "no probability between"),
        ("poisson", {"mean": 0}, "mean must be positive"),
        ("poisson", {"mean": 1e10}, "too many values"),
        ("discrete", {"values": [1, 2], "probabilities": [0.5, 0.4]}, "add up to 1, got 0.9"),
        ("discrete", {"values": [1, 2], "probabilities": [1.5, -0.5]}, "negative"),
        ("discrete", {"values": [1, 2], "probabilities": [1]}, "2 values and 1 prob"),
        ("discrete", {"values": [1, 1]}, "1 more than once"),
        ("discrete", {"values": [1]}, "a constant"),
        ("discrete", {"values": 3}, "must be a list"),
        ("scipy:fsk", {}, 'did you mean "fisk"'),
        ("scipy:kstest", {}, "SciPy has no distribution"),
        ("scipy:fisk", {"scale": 3}, "c is missing"),
        ("scipy:fisk", {"c": -1}, "SciPy does not allow"),
        ("Gumbel type II", {}, 'is "frechet"'),
    ],
)
def test_impossible_statements_get_one_message(name, parameters, message):
    with pytest.raises(InputError, match=message) as caught:
        distribution(name, **parameters)
    assert "\n" not in str(caught.value)


def test_a_heavy_tail_has_no_variance_until_it_is_cut_off():
    assert not Frechet(shape=1.5, scale=1).has_variance
    assert not GEV(location=0, scale=1, shape=0.6).has_variance
    assert Frechet(shape=1.5, scale=1, upper=9).has_variance


def test_every_kind_of_input_is_stored_and_rebuilt():
    variables = {
        **WAVES,
        "n": CARS,
        "crane": Normal(35, 8, occurs=0.02, unit="[kN]", description="The\ncrane"),
        "fy": Lognormal(characteristic=355, fractile="5%", cov=0.07, count=2),
        "sum": Normal("sum(fy)", 1),
        "odd": distribution("scipy:fisk", c=8, scale=3),
        "events": stats.poisson(3),
        "flood": distribution("fit", data=[3, 4, 4.5, 5, 7, 9]),
    }
    pairs = [["fy1", "odd", 0.3], ["odd", "flood", 0.2, "student"], ["n", "fy2", 0.2, "gaussian"]]
    space = Problem(variables, correlation=pairs, family="frank", degrees=4).space
    stored = json.loads(json.dumps(space.to_dict(), allow_nan=False))
    U = 2 * np.random.default_rng(0).normal(size=(50, space.dimension))
    for again in InputSpace.from_dict(stored), pickle.loads(pickle.dumps(space)):
        np.testing.assert_array_equal(again.to_physical(U), space.to_physical(U))
        assert again.to_dict() == stored
        assert (again.marginals[3].unit, again.marginals[3].description) == ("kN", "The crane")


def test_labels_and_the_layout_of_a_formula_are_no_change():
    before = Problem({"a": Normal(0, 1), "b": Normal("a**2", 1)})
    after = Problem({"a": Normal(0, 1, unit="m", description="A"), "b": Normal("a ^ 2", 1)})
    assert changes(before.to_dict(), after.to_dict()) == []
    assert changes(before.to_dict(), Problem({"a": Normal(0, 1), "b": Normal("a^3", 1)}).to_dict())


def test_the_manual_has_every_family_as_it_is():
    page = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text("utf-8")
    table = page.partition("## Families")[2].partition("\n- ")[0]
    rows = [
        [cell.strip(" ") for cell in row.split("|")[1:]] for row in table.strip().splitlines()[2:]
    ]
    assert sorted(row[0].strip("`") for row in rows) == sorted(FAMILIES)
    for name, python, forms, shift, aliases, *_ in rows:
        kind = FAMILIES[name.strip("`")]
        blank = object.__new__(kind)
        assert getattr(complement, python.strip("`")) is kind
        assert (forms, bool(shift)) == (blank.forms(), "shift" in blank.parameter_keys())
        assert set(re.findall("`(.*?)`", aliases)) <= set(kind.aliases)
    chosen = page.partition("lowest AIC among")[2].partition(".")[0]
    assert re.findall("`(.*?)`", chosen) == [kind.family for kind in USUAL]
