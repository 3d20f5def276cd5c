import math
import zlib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from complement import Lognormal, Normal, Problem
from complement.cli import app
from complement.simulation.probe import Probe

VARIABLES = {"a": Lognormal(mean=10, cov=0.1), "b": Normal(5, 1), "c": Normal(1, 0.3)}


def jitter(*x):
    return zlib.crc32(repr(x).encode()) / 2**32 - 0.5


def probed(problem):
    probe = Probe(problem, Path("scratch"))
    return list(probe.faults(probe.call(problem.space.means))), len(probe.calls)


@pytest.mark.parametrize(
    ("g", "words"),
    [
        (lambda a, b, c: max(a - b - c, 0.5), ["at both 4 and 6 standard deviations"]),
        (lambda a, b, c: float(a > b + c), ["plateau"]),
        (lambda a, b, c: a - b - c + 0.1 * jitter(a, b, c), ["noisy"]),
        (lambda a, b, c: round(a - b - c, 0), ["more digits"]),
        (lambda a, b, c: a - b + 0 * c, ['g does not change with "c"']),
        (lambda a, b, c: a - b + math.sqrt(c) / 9, ["c = -0.35, 4.5 standard deviations out"]),
        (lambda a, b, c: a - b - c if a > b + c else math.nan, ["4 standard deviations toward"]),
    ],
)
def test_each_fault_is_found(g, words):
    faults, _ = probed(Problem(VARIABLES, g))
    assert all(any(word in fault for fault in faults) for word in words)


@pytest.mark.parametrize(
    "g",
    [
        "a - b - c",
        "a^2 / 10 - exp(b / 5) * abs(c - 1) - b",
        "min(a - b, 9 - c * b / 2)",  # c counts only in its tail, under a high load
        lambda a, b, c: float(f"{a - b * c:.6g}"),
    ],
)
def test_a_healthy_limit_state_gets_no_warning(g):
    assert probed(Problem(VARIABLES, g, correlation={("a", "b"): 0.4}))[0] == []


def test_many_inputs_are_moved_in_groups():
    faults, calls = probed(Problem({"x": Normal(0, 1, count=300)}, "60 - sum(x)"))
    assert (faults, calls <= 45) == ([], True)


def test_a_simulator_is_judged_by_its_outputs_and_spared_the_inputs_it_does_not_see():
    Path("model.py").write_text("def run(b, c):\n    return {'load': 2 * b, 'modes': [b, 0 * c]}")
    Path("p.toml").write_text(
        "".join(f"variables.{k} = {{ distribution = 'normal', mean=3, std=1 }}\n" for k in "abc")
        + "simulator.function = 'model.py:run'\nlimit_state.expression = '4 * a - load - c'"
    )
    done = CliRunner().invoke(app, ["check", "p.toml", "--probe"])
    assert done.exit_code == 0
    assert "2 numbers, from 0 to 3" in done.stdout
    assert 'no output changes with "c", even' in done.stderr
    assert '"a"' not in done.stderr
