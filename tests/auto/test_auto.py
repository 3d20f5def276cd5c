import math

import numpy as np
import pytest
from intervals import is_near
from scipy import integrate, stats
from scipy.special import ndtr

from complement import Gumbel, Lognormal, Normal, Problem, Study, analyze, catalogue

TWO = {"x1": Normal(0, 1), "x2": Normal(0, 1)}


def run(problem, **options):
    return analyze(problem, **{"seed": 1, "tracking": False, **options})


def assert_right(result, truth):
    assert result.status == "converged"
    assert is_near(result, truth)
    assert result.interval[1] - result.interval[0] <= 0.1 * result.pf


def test_a_plane_is_found_exactly_and_no_point_is_called_twice():
    seen = []
    result = run(Problem(TWO, lambda x1, x2: seen.append((x1, x2)) or 3 - x1))
    assert_right(result, ndtr(-3))
    assert len(set(seen)) == len(seen) == result.n_calls < 25


@pytest.mark.parametrize("pool", [None, "linear"])
def test_an_exact_fit_still_leads_to_a_distant_region_in_many_inputs(pool):
    problem = Problem({"x": Normal(0, 1, count=12)}, lambda x: 5.8 * math.sqrt(12) - sum(x))
    assert_right(run(problem, pool=pool), ndtr(-5.8))


def test_a_rare_failure_of_correlated_lognormals_matches_the_closed_form():
    variables = {"r": Lognormal(log_mean=2, log_std=0.1), "s": Lognormal(log_mean=0.4, log_std=0.3)}
    problem = Problem(
        variables, lambda r, s: r - s, correlation={("r", "s"): 0.5}, correlation_kind="copula"
    )
    assert_right(run(problem), ndtr(-1.6 / math.sqrt(0.01 + 0.09 - 0.03)))


def test_the_truss_takes_a_fraction_of_the_published_calls():
    result = run(catalogue.load("truss23"))
    assert_right(result, 1.519e-3)
    assert result.n_calls < 129 * 0.6


def test_a_region_that_the_slope_leads_away_from_is_found():
    result = run(Problem(TWO, lambda x1, x2: min(1 - x1 / 4.5, 8 * (3.2 + x1))))
    assert_right(result, ndtr(-4.5) + ndtr(-3.2))


def test_two_margins_given_as_one_g_are_modelled_in_pieces():
    result = run(Problem(TWO, lambda x1, x2: max(2 - x1, 3 * (1.5 - x2))))
    assert_right(result, ndtr(-2) * ndtr(-1.5))
    assert result.surrogate == "gp-piecewise"


def test_a_second_island_is_found():
    centres = np.array([[3.2, 1.0], [-1.5, -3.0]])

    def g(x1, x2):
        return (1 - 4 / (3 + ((centres - [x1, x2]) ** 2).sum(axis=1) / 0.6**2)).min()

    truth = stats.ncx2.cdf(0.6**2, 2, (centres**2).sum(axis=1)).sum()
    result = run(Problem(TWO, g), tolerance=0.1)
    assert result.converged
    assert is_near(result, truth)


@pytest.mark.parametrize(
    "spoil",
    [lambda g: max(g, 0.0), lambda g: g if g > 0 else -1.0, lambda g: g - 2 * (g <= 0)],
    ids=["clamped at zero", "a fixed value", "a cliff"],
)
def test_what_the_solver_says_after_failure_does_not_matter(spoil):
    problem = Problem(TWO, lambda x1, x2: spoil(3 - x1 + 0.1 * x2**2))
    truth = integrate.quad(lambda x: ndtr(-3 - 0.1 * x**2) * stats.norm.pdf(x), -8, 8)[0]
    assert_right(run(problem), truth)


def test_units_and_ignored_inputs_do_not_change_the_answer():
    truth = stats.gumbel_r(10, 2).sf(25)
    for unit, scale, spare in [(1, 1, 0), (1e9, 1e-30, 0), (1e-6, 1e40, 6)]:
        variables = {"load": Gumbel(location=10 * unit, scale=2 * unit)}
        variables |= {f"spare{i}": Lognormal(mean=5, cov=0.3) for i in range(spare)}
        problem = Problem(variables, lambda load, u=unit, s=scale, **_: s * (25 - load / u))
        assert_right(run(problem), truth)


@pytest.mark.parametrize(
    ("system", "truth"),
    [("parallel", ndtr(-3) * ndtr(-2)), ("series", 1 - ndtr(3) * ndtr(2))],
)
def test_each_component_of_a_system_has_its_own_model(system, truth):
    result = run(Problem(TWO, lambda x1, x2: {"a": 3 - x1, "b": 1e6 * (2 - x2)}, system=system))
    assert_right(result, truth)
    assert "a: " in result.surrogate and "b: " in result.surrogate
    if system == "series":
        assert result.component_shares["b"] == pytest.approx(ndtr(-2) / truth, abs=0.03)


@pytest.mark.parametrize(("target", "side"), [(2.3, "met"), (3.8, "missed")])
def test_a_target_is_settled_in_fewer_calls(target, side):
    problem = catalogue.load("four-branch" if side == "missed" else "truss23")
    result = run(problem, target_beta=target)
    assert result.converged and side in result.reason
    assert is_near(result, problem.reference.pf)
    assert (result.interval[1] < ndtr(-target)) == (side == "met")
    assert result.n_calls < 36


@pytest.mark.parametrize(
    "g", [lambda x1, x2: 1 + x1**2, lambda x1, x2: 2.0, lambda x1, x2: 1.5 + math.sin(x1 * x2)]
)
def test_a_g_that_never_fails_gets_a_bound_and_never_a_converged_zero(g):
    result = run(Problem(TWO, g), max_calls=60, pool="gp-smooth,gp-rough")
    assert result.status == "no-failure-found"
    assert result.pf == result.interval[0] == 0 < result.interval[1]


@pytest.mark.parametrize("offset", [0.25, 3.0, 30.0])
def test_a_g_that_mostly_fails_gets_its_answer_and_a_hint(offset):
    result = run(Problem(TWO, lambda x1, x2: x1 - offset))
    assert result.converged
    assert result.pf == pytest.approx(ndtr(offset), rel=0.03)
    assert "sign" in str(result)


def test_a_small_budget_gives_an_interval_that_still_holds_the_truth():
    problem = catalogue.load("oscillator-rare")
    for budget in (9, 11, 14):
        result = run(problem, max_calls=budget)
        assert (result.status, result.n_calls) == ("budget", budget)
        assert is_near(result, problem.reference.pf)


def test_batches_cut_the_iterations():
    problem = catalogue.load("cantilever-tube")
    result = run(problem, batch_size=8)
    assert_right(result, problem.reference.pf)
    assert len(result.history) <= 7


def test_the_first_design_fills_its_batch_unless_the_budget_is_small():
    def first(max_calls):
        return run(catalogue.load("cubic"), batch_size=8, max_calls=max_calls).history[0].n_calls

    assert (first(16), first(8)) == (8, 6)


def test_points_asked_for_while_others_are_pending_are_apart():
    problem = catalogue.load("four-branch")
    study = Study(problem, seed=1, tracking=False)
    for trial in study.ask(14):
        study.tell(trial.id, problem.limit_state.call_many(_row(problem, trial))[0])
    points = np.vstack([_row(problem, study.ask()[0]) for _ in range(6)])
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(6)
    assert gaps.min() > 0.2


def _row(problem, trial):
    return np.array([[trial.inputs[name] for name in problem.space.names]])


@pytest.mark.parametrize(
    "options",
    [{"pool": "quadratic,kriging"}, {"pool": "gp-smooth,pce", "policy": "ensemble", "score": "l2"}],
)
def test_another_pool_policy_and_score_can_be_used(options):
    result = run(Problem(TWO, lambda x1, x2: 4 - x1 - x2), **options)
    assert_right(result, ndtr(-4 / math.sqrt(2)))
    assert set(result.history[-1].scores) <= set(options["pool"].split(","))
