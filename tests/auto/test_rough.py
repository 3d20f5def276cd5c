"""Whole studies of limit states that jump, hide a mechanism, or that no model predicts."""

import logging

import numpy as np
import pytest
from intervals import is_near
from scipy.special import ndtr

from complement import Normal, Problem, Uniform, analyze
from complement.methods.auto import auto
from complement.problem import vectorized
from complement.settings import Settings
from complement.study import read_record

THREE = {name: Normal(0, 1) for name in "abc"}


def run(problem, **options):
    return analyze(problem, **{"seed": 1, "tracking": False, **options})


@pytest.mark.parametrize(
    ("g", "truth"),
    [
        ("where(c <= 1.2, 7 - a - b - c, 8.5 - 0.5*a - b + c)", 1.673e-6),
        ("where(c <= 1.5, 8 - 0.6*a - b - c, 3.5 + c - b)", 5.756e-9),
    ],
)
def test_a_switch_in_one_input_is_found(g, truth):
    result = run(Problem(THREE, g), max_calls=100)
    assert result.converged and is_near(result, truth)
    assert result.surrogate == "gp-switch"


def test_bands_across_bounded_inputs_are_counted():
    variables = {name: Uniform(lower=0, upper=1) for name in "ab"}
    g = "min(0.1 + 2.4*(a + b - 1)^4 - 0.7*abs(a + b - 1), 0.7 - abs(a + b - 1))"
    assert is_near(run(Problem(variables, g), max_calls=40), 0.667)


def test_a_mechanism_that_needs_two_minor_inputs_at_once_is_found():
    def g(x):
        return min(3 - x[0], 4 * (3.1 - (x[3] - x[5]) / 2**0.5))

    result = run(Problem({"x": Normal(0, 1, count=6)}, g), pool="gp-smooth,gp-piecewise")
    assert result.converged and is_near(result, 1 - ndtr(3) * ndtr(3.1))


def test_fewer_calls_than_inputs_give_an_estimate_and_a_warning(caplog):
    g = vectorized(lambda X: 3.5 - X[:, 0] - 0.5 * X[:, 1] - 0.002 * X[:, 2:].sum(axis=1))
    with caplog.at_level(logging.WARNING, "complement"):
        result = run(Problem({"x": Normal(0, 1, count=120)}, g), max_calls=50, pool="sparse-bayes")
    assert "needs 123 calls" in caplog.text
    assert result.n_calls <= 50 and is_near(result, ndtr(-3.5 / 1.25**0.5))
    assert result.interval[1] < 0.05


WORST_OF_MANY = Problem(
    {"x": Normal(0, 1, count=20)}, vectorized(lambda X: 3.3 - abs(X).max(axis=1))
)
ITS_PF = 1 - (1 - 2 * ndtr(-3.3)) ** 20
IMPATIENT = auto("linear,gp-smooth", settings=Settings(fallback_calls=20, explore_from=0.3))


def test_when_no_model_predicts_g_it_is_sampled_and_the_study_resumes(tmp_path):
    options = {"method": IMPATIENT, "directory": tmp_path}
    result = run(WORST_OF_MANY, max_calls=1500, **options)
    assert result.status == "budget" and result.surrogate is None
    assert is_near(result, ITS_PF) and result.interval[1] < 6 * result.interval[0]
    assert "subset simulation of g itself took over" in " ".join(result.notes)
    assert read_record(tmp_path).result.pf == result.pf
    longer = run(WORST_OF_MANY, max_calls=4000, **options)
    assert longer.n_calls > 2000 and np.ptp(longer.interval) < np.ptp(result.interval)


def test_with_too_few_calls_to_sample_it_says_that_no_model_predicts_g():
    result = run(WORST_OF_MANY, method=IMPATIENT, max_calls=60)
    assert result.surrogate and "No model of the pool predicts g" in " ".join(result.notes)
    assert is_near(result, ITS_PF)
    assert "about" in str(result).splitlines()[0]
