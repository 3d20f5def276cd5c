"""Distributions fitted to data."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from complement import Gumbel, InputError, Problem, distribution
from complement.problem import changes

LEVELS = stats.gumbel_r(3, 0.5).rvs(60, random_state=1).round(3)
FILE = """
[variables]
flood = {{ distribution = "{}", data = "{}", column = "level" }}
"""


@pytest.mark.parametrize(
    ("name", "held", "family", "fixed"),
    [
        ("normal", {}, stats.norm, {}),
        ("lognormal", {"shift": 1}, stats.lognorm, {"floc": 1}),
        ("gumbel", {}, stats.gumbel_r, {}),
        ("gumbel-min", {}, stats.gumbel_l, {}),
        ("weibull", {}, stats.weibull_min, {"floc": 0}),
        ("weibull", {"shape": 2}, stats.weibull_min, {"floc": 0, "fc": 2}),
        ("gamma", {}, stats.gamma, {"floc": 0}),
        ("frechet", {}, stats.invweibull, {"floc": 0}),
        ("exponential", {}, stats.expon, {"floc": 0}),
        ("rayleigh", {}, stats.rayleigh, {"floc": 0}),
        ("gev", {}, stats.genextreme, {}),
        ("pareto", {"location": 1.8}, stats.genpareto, {"floc": 1.8}),
        ("beta", {"lower": 0, "upper": 9}, stats.beta, {"floc": 0, "fscale": 9}),
        ("scipy:logistic", {}, stats.logistic, {}),
    ],
)
def test_a_fit_is_scipys_maximum_of_the_likelihood(name, held, family, fixed):
    ours, theirs = distribution(name, data=LEVELS, **held), family(*family.fit(LEVELS, **fixed))
    assert ours.from_normal([-2, 0, 2]) == pytest.approx(
        theirs.ppf(stats.norm.cdf([-2, 0, 2])), 1e-3
    )
    aic = 2 * len(ours.fit.free) - 2 * theirs.logpdf(LEVELS).sum()
    assert ours.fit.aic == pytest.approx(aic, abs=1e-3)


def test_a_fit_does_not_depend_on_the_units():
    narrow = 1000 + LEVELS
    for name in "lognormal", "gamma", "gev":
        small, large = (
            distribution(name, data=narrow * s).from_normal(3) / s for s in (1e-9, 1e11)
        )
        assert small == pytest.approx(large, abs=0.01)


def test_a_truncated_fit_allows_for_what_was_cut_off():
    data = stats.truncnorm(0, np.inf, 10, 2).ppf((np.arange(400) + 0.5) / 400)
    found = distribution("normal", data=data, lower=10).parameters
    assert (found["mean"], found["std"]) == pytest.approx((10, 2), abs=0.1)


def test_counts_are_fitted():
    counts = [0, 1, 1, 2, 2, 2, 3, 5]
    assert distribution("poisson", data=counts).mean == pytest.approx(2, abs=1e-4)
    assert distribution("discrete", data=counts).parameters["probabilities"][2] == 3 / 8


def test_the_family_is_chosen_by_aic_and_close_rivals_are_named():
    data = stats.weibull_min(2.5).ppf((np.arange(3000) + 0.5) / 3000).round(2)
    many = distribution("fit", data=data)
    assert (many.family, many.fit.rivals) == ("weibull", [])
    assert len(many.fit.values) <= 1000
    few = distribution("fit", data=LEVELS)
    assert "gumbel" in [few.family, *(rival["distribution"] for rival in few.fit.rivals)]
    assert all(0 <= rival["aic"] - few.fit.aic < 4 for rival in few.fit.rivals)
    assert distribution("fit", data=LEVELS - 9).family == "gumbel"


def test_a_file_saved_in_any_usual_way_gives_the_same_fit(write, read):
    rows = [f"{1950 + year},{level}" for year, level in enumerate(LEVELS)]
    german = [row.replace(",", ";").replace(".", ",") for row in rows]
    texts = {
        "plain.csv": ("\n".join(["year,level", *rows]), "utf-8"),
        "excel.csv": ("\r\n".join(["Jahr;Level (m)", *german, "2020;"]), "utf-8-sig"),
        "wide.txt": (
            "\n".join(["Floods", "year\tlevel", *rows[::-1]]).replace(",", "\t"),
            "utf-16",
        ),
        "alone.csv": ("\n".join(["level", *map(str, LEVELS)]), "cp1252"),
        "commas.csv": ("\n".join(["level", *map(str, LEVELS)]).replace(".", ","), "cp1252"),
    }
    for name, (text, encoding) in texts.items():
        write(f"in/{name}", "").write_bytes(text.encode(encoding))
    book = openpyxl.Workbook()
    for row in [["level"], *([level] for level in LEVELS)]:
        book.active.append(row)
    book.save("in/book.xlsx")
    direct = Problem({"flood": Gumbel(data=pd.DataFrame({"level": LEVELS}), column="level")})
    for name in [*texts, "book.xlsx"]:
        problem = read(FILE.format("gumbel", name), "in/p.toml")
        assert problem.space.marginals[0].parameters == direct.space.marginals[0].parameters, name
        assert changes(direct.to_dict(), problem.to_dict()) == []


def test_changed_data_are_a_changed_model():
    before, after = (Problem({"x": Gumbel(data=d)}).to_dict() for d in (LEVELS, LEVELS + 1e-6))
    assert "fitted to 60 values" in changes(before, after)[0]


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("gumbel", {"data": LEVELS, "mean": 3}, "mean comes from the fit"),
        ("gumbel", {"data": LEVELS, "location": 3, "scale": 1}, "nothing to fit"),
        ("gumbel", {"data": [1, 2]}, "takes 5 to"),
        ("gumbel", {"data": [2] * 9}, "all 2"),
        ("gumbel", {"data": [*LEVELS, np.nan]}, "finite numbers"),
        ("gumbel", {"data": "levels.csv"}, "column must be the heading"),
        ("gumbel", {"data": "nowhere.csv", "column": "x"}, r"nowhere\.csv"),
        ("gumbel", {"column": "x", "mean": 1, "std": 1}, "column needs data"),
        ("lognormal", {"data": LEVELS - 3}, "cannot give the data, which run from -"),
        ("normal", {"data": LEVELS, "upper": 4}, "cannot give the data"),
        ("poisson", {"data": LEVELS}, "cannot give the data"),
        ("uniform", {"data": LEVELS}, "cannot be fitted"),
        ("pareto", {"data": LEVELS}, "give its location"),
        ("fit", {}, "needs data"),
        ("fit", {"data": LEVELS, "cov": 0.1}, "cov cannot be given"),
    ],
)
def test_what_cannot_be_fitted_is_refused(name, keys, message):
    with pytest.raises(InputError, match=message):
        distribution(name, **keys)
