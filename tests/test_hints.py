import pytest
from typer.testing import CliRunner

from complement import InputError, Normal, Problem
from complement.cli import app
from complement.errors import mistyped, suggest
from selection import SettingError, as_pool


@pytest.mark.parametrize(
    "pair",
    [
        "maen mean", "resistence resistance", "weibul weibull", "gausian gaussian", "wnd2 wind2",
        "tollerance tolerance", "seeds seed", "Max-Calls max_calls", "modle.py model.py",
        "olad load", "fail failure", "lognormkal lognormal",
    ],
)  # fmt: skip
def test_a_typing_slip_gets_a_hint(pair):
    typed, meant = pair.split()
    assert suggest(typed, ["other", meant]) == f'; did you mean "{meant}"?'


@pytest.mark.parametrize(
    "pair",
    [
        "median mean", "arcsin sin", "asin sin", "arcsinh arcsin", "sinc sinh", "erfc erf",
        "cot cos", "log2 log", "log1p log10", "loguniform uniform", "dgamma gamma", "unit count",
        "gumbel2 gumbel", "gumbelii gumbel", "log10_mean log_mean", "minimum_of maximum_of",
        "absmin absmax", "unsafe safe", "load2 load1", "sigma_y sigma_x", "fu fy", "fyk fyd",
        "V_Rd V_Ed", "c_fill w_fill", "stress stress_max", "import export",
    ],
)  # fmt: skip
def test_a_name_that_means_something_else_gets_none(pair):
    typed, other = pair.split()
    assert suggest(typed, [other]) == f"; known: {other}"


def test_a_slip_that_fits_two_names_picks_neither():
    assert mistyped("sig", ["sign", "sigh"]) is None


def test_a_long_list_starts_with_the_names_that_are_alike():
    assert suggest("truss", [*map(str, range(50)), "truss23"]).startswith("; known: truss23, 0,")


def test_expressions_pools_and_the_command_line_keep_to_this():
    with pytest.raises(InputError, match="known: sqrt"):
        Problem({"x": Normal(0, 1)}, "arctanh(x)")
    with pytest.raises(SettingError, match="known: "):
        as_pool("co-kriging")
    said = [
        CliRunner().invoke(app, words.split()).output
        for words in ["run cubic --min-calls 3", "import", "run cubic --sed 1", "exprot"]
    ]
    assert "--max-calls" not in said[0]
    assert "port'?" not in said[1]
    assert "--seed" in said[2]
    assert "Did you mean 'export'" in said[3]
