"""Derivatives of beta, partial factors and the range from refits, against closed forms."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from complement import Discrete, Gumbel, Lognormal, Normal, Problem, Uniform, analyze, distribution
from complement.estimators.population import Population
from complement.methods.base import Step
from complement.modelling.base import Activation
from complement.results.explanation import explain
from complement.state import Calls, Goal, State

NODES = np.linspace(-8, 8, 3201)
WEIGHTS = stats.norm.pdf(NODES) / stats.norm.pdf(NODES).sum()


def explained(problem):
    """With g itself for the surrogate, on a wide sample."""
    space = problem.space
    U = 2 * stats.qmc.MultivariateNormalQMC(np.zeros(space.dimension), rng=0).random(2**15)
    weights = 2**space.dimension * np.exp(-0.375 * np.sum(U**2, axis=1)) / len(U)
    surrogate = SimpleNamespace(mean=lambda U: problem.limit_state.call_many(space.to_physical(U)))
    surrogate.predict = lambda U: (surrogate.mean(U), np.zeros(len(U)))
    activation = Activation(surrogate, "exact", "", np.full(9, 1e9))
    step = Step(None, None, {}, activation, Population(U, weights, len(U)), surrogate.mean(U))
    return explain(State(space, Calls(g=np.empty(0)), Goal(9), 0), step)


def assert_derivatives(found, beta, **moments):
    """`beta` takes the mean and std of each input."""
    for name, (mean, std) in moments.items():
        for key, step in ("mean", (1e-4 * std, 0)), ("std", (0, 1e-4 * std)):
            up, down = (
                beta(**moments | {name: np.add((mean, std), s)}) for s in (step, -np.array(step))
            )
            exact = (up - down) / 2e-4
            assert found[name][key] * std == pytest.approx(exact, rel=0.05, abs=0.01), (name, key)


@pytest.mark.parametrize(
    ("resistance", "load"),
    [
        (Lognormal, Gumbel),
        (Uniform, Normal),
        (Normal, lambda **moments: Gumbel(**moments, maximum_of=20)),
        (Normal, lambda **moments: Lognormal(**moments, occurs=0.1, shift=10)),
    ],
)
def test_derivatives_are_those_within_each_family(resistance, load):
    def beta(R, S):
        R, S = resistance(mean=R[0], std=R[1]), load(mean=S[0], std=S[1])
        return -ndtri(WEIGHTS @ ndtr(-S.to_normal(R.from_normal(NODES))))

    problem = Problem({"R": resistance(mean=100, std=12), "S": load(mean=50, std=9)}, "R - S")
    assert_derivatives(explained(problem).sensitivity, beta, R=(100, 12), S=(50, 9))


def test_derivatives_with_correlation_a_parent_and_an_idle_input():
    def beta(a, b, idle):
        variance = (2 * a[1]) ** 2 + b[1] ** 2 + 2 * 0.5 * 2 * a[1] * b[1] + 1
        return (20 - 2 * a[0] - b[0]) / np.sqrt(variance)

    variables = {
        "idle": Normal(1, 1),
        "a": Normal(3, 1),
        "b": Normal(2, 2),
        "c": Normal("2 * a", 1),
    }
    pairs = {("a", "b"): 0.5, ("idle", "b"): 0.6}
    found = explained(Problem(variables, "20 - b - c", correlation=pairs)).sensitivity
    assert_derivatives(found, beta, a=(3, 1), b=(2, 2), idle=(1, 1))


def test_derivatives_of_two_regions_in_different_units_of_which_one_is_a_band():
    def beta(a, b):
        band = ndtr((3.2 - a[0]) / a[1]) - ndtr((2.8 - a[0]) / a[1])
        return -ndtri(1 - (1 - band) * ndtr((3 + b[0]) / b[1]))

    problem = Problem(dict.fromkeys("ab", Normal(0, 1)), "min(abs(a - 3) - 0.2, 1e6 * (3 + b))")
    assert_derivatives(explained(problem).sensitivity, beta, a=(0, 1), b=(0, 1))


def test_derivatives_beside_a_discrete_input():
    n, p = np.array([1, 2, 3]), [0.7, 0.25, 0.05]

    def beta(R, q):
        return -ndtri(p @ ndtr((n * q[0] - R[0]) / np.hypot(R[1], n * q[1])))

    variables = {"R": Normal(100, 10), "q": Normal(20, 4), "n": Discrete(values=n, probabilities=p)}
    found = explained(Problem(variables, "R - n * q")).sensitivity
    assert list(found) == ["R", "q"]
    assert_derivatives(found, beta, R=(100, 10), q=(20, 4))


def test_form_gives_derivatives_and_partial_factors_from_its_design_point():
    R = Normal(characteristic=100 - 16.4485, fractile=0.05, std=10, unit="kN", description="Bolt")
    S = Normal(characteristic=50, fractile=0.5, std=7.5)
    result = analyze(Problem({"R": R, "S": S}, "R - S"), method="form", seed=0, tracking=False)
    assert result.sensitivity["R"] == pytest.approx({"mean": 0.08, "std": -0.256}, rel=0.01)
    assert result.design_values["R"] == pytest.approx(
        {"characteristic": 83.5515, "design": 68, "factor": 83.5515 / 68}, rel=1e-3
    )
    assert result.design_values["S"]["factor"] == pytest.approx(68 / 50, rel=1e-3)
    assert "R = 68 kN (Bolt), partial factor 1.23" in str(result)


def test_the_range_from_refits_is_that_of_the_estimates_of_a_normal():
    data = 5 + 2 * stats.zscore(stats.norm.ppf((np.arange(60) + 0.5) / 60))
    found = explained(Problem({"R": Normal(12, 1), "S": Normal(data=data)}, "R - S"))
    rng = np.random.default_rng(0)
    means, variances = rng.normal(5, 2 / 60**0.5, 10**5), 4 * rng.chisquare(59, 10**5) / 60
    exact = np.quantile((12 - means) / np.sqrt(1 + variances), [0.975, 0.025])
    assert -ndtri(found.data_range) == pytest.approx(exact, abs=0.2)  # Three standard errors.
    assert found.beyond_data == ["S"]


def test_the_range_from_refits_of_frequencies_is_binomial():
    counts = distribution("discrete", data=[0] * 80 + [1] * 20)
    found = explained(Problem({"R": Normal(2, 1), "n": counts}, "R + 9 - 9 * n"))
    assert np.divide(found.data_range, ndtr(-2)) == pytest.approx([0.125, 0.28], abs=0.025)
    assert found.beyond_data == []
