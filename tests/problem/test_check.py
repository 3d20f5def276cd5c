from pathlib import Path

import pytest
from typer.testing import CliRunner

from complement.cli import app


@pytest.fixture
def check(write):
    return lambda text: CliRunner().invoke(app, ["check", str(write("p.toml", text))])


def test_check_shows_the_moments_and_calls_g_once_at_the_means(check, write):
    write(
        "model.py", "def g(x, k):\n    with open('calls', 'a') as f: f.write('.')\n    return k - x"
    )
    done = check(
        """
        name = "[bold]\\u001b[2J"
        constants.k = 20
        variables.x = { distribution = "gumbel", location = 10, scale = 2 }
        limit_state.function = "model.py:g"
        """
    )
    assert (done.exit_code, done.stderr) == (0, "")
    for shown in "11.154", "2.565", "g at the means = 8.84557", "[bold]\\x1b[2J":
        assert shown in done.stdout
    assert Path("calls").read_text() == "."


def test_check_warns_of_slips(check):
    done = check(
        """
        [variables]
        R = { distribution = "lognormal", mean = 5, cov = 10 }
        S = { distribution = "normal", mean = 2, std = 1 }
        spare = { distribution = "normal", mean = 2e8, std = 0.1 }
        [limit_state]
        define = { fails = "R < S" }
        expression = "fails"
        """
    )
    assert done.exit_code == 0
    for slip in (
        "cov = 10 is 1000 %",
        'variable "spare"',
        "a comparison",
        "at the means",
        "was cov meant",
    ):
        assert slip in done.stderr


def test_check_shows_correlations_and_each_component(check):
    done = check(
        """RS
        [dependence]
        kind = "spearman"
        pairs = [["R", "S", 0.5]]
        [limit_state]
        components = { a = "R - S", b = "-1" }
        system = "parallel"
        """
    )
    assert ["R", "S", "0.518", "0.500", "0.518"] in [
        line.split() for line in done.stdout.splitlines()
    ]
    assert "b at the means = -1\ng at the means = 3" in done.stdout


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("RS\n", 0, "no limit state"),
        ('RS\n[limit_state]\nexpression = "sqrt(S - R)"', 3, "crashed"),
        ('RS\n[limit_state]\nexpression = "T"', 2, 'unknown name "T"'),
        ("RS\n[analysis]\ntarget_beta = 0.001", 2, "looks like a probability"),
        ('RS\n[analysis]\nmethod = "from"', 2, 'did you mean "form"'),
    ],
)
def test_checks_exit_status_says_what_happened(check, text, status, message):
    done = check(text)
    assert done.exit_code == status
    assert message in done.output
