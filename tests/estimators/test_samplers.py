import tracemalloc

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import stats
from scipy.special import ndtr

from complement.errors import InputError
from complement.estimators.directional import directional
from complement.estimators.importance import importance
from complement.estimators.line import line
from complement.estimators.monte_carlo import monte_carlo_rounds
from complement.estimators.sampling import until
from complement.estimators.subset import subset


def monte_carlo(f, dimension, rng, *, cov=0.05, size=10_000, limit=10_000_000):
    return until(lambda f: monte_carlo_rounds(f, dimension, rng, min(size, limit)), f, cov, limit)


RARE = [importance, subset, line, directional]
ALL = [monte_carlo, *RARE]
PLANE = ndtr(-4 / np.sqrt(2))


def plane(u):
    return 4 - u[:, 0] - u[:, 1]


def holds(sampling, truth, risk=0.001):
    low, high = sampling.bounds(risk)
    return low <= truth <= high


@pytest.mark.parametrize("sampler", ALL)
def test_the_interval_holds_the_truth_about_95_times_in_100(sampler):
    runs = [sampler(plane, 2, default_rng(seed), cov=0.2, size=500) for seed in range(100)]
    assert sum(holds(run, PLANE, 0.05) for run in runs) >= 90
    pfs = np.array([run.pf for run in runs])
    assert pfs.std() / PLANE == pytest.approx(np.mean([run.cov for run in runs]), rel=0.3)


def test_the_cov_of_subset_simulation_allows_for_correlation():
    runs = [
        subset(lambda u: 4.75 - u[:, 0], 2, default_rng(seed), size=1000) for seed in range(100)
    ]
    scatter = np.std([run.pf for run in runs]) / ndtr(-4.75)
    independent = np.sqrt(6 * 0.9 / 100)
    assert scatter > 1.4 * independent
    assert np.mean([run.cov for run in runs]) == pytest.approx(scatter, rel=0.25)


@pytest.mark.parametrize("size", [20, 100])
def test_small_levels_give_a_real_cov(size):
    for seed in range(20):
        run = subset(plane, 2, default_rng(seed), size=size)
        assert run.cov > 0
        assert 0 <= run.interval[0] <= run.pf <= run.interval[1] <= 1


def test_levels_too_small_to_have_seeds_are_refused():
    with pytest.raises(InputError, match="20 points a level or more"):
        subset(plane, 2, default_rng(0), size=10)


@pytest.mark.parametrize("sampler", ALL)
def test_the_population_gives_pf_and_other_events(sampler):
    run = sampler(plane, 2, default_rng(0), cov=0.03)
    population = run.population
    assert run.values == pytest.approx(plane(population.points))
    assert population.probability(run.values <= 0) == pytest.approx(run.pf)
    assert population.cov(run.values <= 0) == pytest.approx(run.cov)
    assert population.probability(run.values <= 2) == pytest.approx(ndtr(-np.sqrt(2)), rel=0.25)


@pytest.mark.parametrize("sampler", RARE)
@pytest.mark.parametrize(
    ("g", "dimension", "truth"),
    [
        pytest.param(lambda u: 7.9 - u[:, 0], 2, ndtr(-7.9), id="1e-15"),
        pytest.param(lambda u: 3 - u[:, 0], 1, ndtr(-3), id="one input"),
        pytest.param(lambda u: 4 - abs(u[:, 0]), 3, 2 * ndtr(-4), id="opposed"),
        pytest.param(lambda u: 1.0 * (u[:, 0] < 4), 2, ndtr(-4), id="two plateaus"),
        pytest.param(lambda u: 25 - (u**2).sum(1), 2, np.exp(-12.5), id="ring"),
        pytest.param(lambda u: np.maximum(3 - u[:, 0], 2 - u[:, 1]), 2, 3.071e-5, id="parallel"),
        pytest.param(
            lambda u: np.hypot(u[:, 0] - 3, u[:, 1]) - 0.3,
            2,
            stats.ncx2.cdf(0.09, 2, 9),
            id="island",
        ),
        pytest.param(lambda u: u[:, 0] - 2, 2, ndtr(2), id="nearly all fail"),
    ],
)
def test_closed_forms(sampler, g, dimension, truth):
    run = sampler(g, dimension, default_rng(0), cov=0.12)
    assert run.cov <= 0.12
    assert holds(run, truth)


@pytest.mark.parametrize("sampler", [importance, subset, line])
def test_150_inputs(sampler):
    run = sampler(lambda u: 3.5 - u.sum(1) / np.sqrt(150), 150, default_rng(0), cov=0.2)
    assert run.cov <= 0.2
    assert holds(run, ndtr(-3.5))


def test_directional_sampling_owns_up_when_there_are_too_many_inputs():
    run = directional(lambda u: 5.5 - u[:, 0], 100, default_rng(0), limit=20_000)
    assert holds(run, ndtr(-5.5), 0.05)


@pytest.mark.parametrize("sampler", ALL)
def test_no_failure_gives_a_bound_and_all_failing_gives_one(sampler):
    never = sampler(lambda u: 1 + u[:, 0] ** 2, 2, default_rng(0), limit=20_000)
    assert never.pf == never.interval[0] == 0
    assert 1e-5 < never.interval[1] < 0.01
    always = sampler(lambda u: -np.ones(len(u)), 2, default_rng(0))
    assert always.pf == always.interval[1] == 1
    assert 0.98 < always.interval[0] < 1


def test_importance_sampling_at_a_given_point_needs_no_search():
    blocks = []

    def counted(u):
        blocks.append(len(u))
        return plane(u)

    run = importance(counted, 2, default_rng(0), centres=[[2.0, 2.0]], cov=0.1)
    assert blocks == [1000]
    assert holds(run, PLANE)


def test_importance_sampling_finds_a_region_that_its_centres_leave_out():
    run = importance(lambda u: 4 - abs(u[:, 0]), 2, default_rng(0), centres=[[4.0, 0.0]])
    assert holds(run, 2 * ndtr(-4))


@pytest.mark.parametrize("sampler", [importance, line])
def test_a_small_island_away_from_the_slope_is_found(sampler):
    def g(u):
        return np.minimum(
            4 - u[:, 0], 3 * np.hypot(np.hypot(u[:, 0] + 3.6, u[:, 1]), u[:, 2]) - 1.2
        )

    island = stats.ncx2.cdf(0.4**2, 3, 3.6**2)
    assert island > 0.8 * ndtr(-4)
    for seed in range(10):
        assert holds(sampler(g, 3, default_rng(seed), cov=0.07), ndtr(-4) + island)


@pytest.mark.parametrize(("radius", "dimension"), [(0.02, 2), (0.005, 6)])
def test_a_speck_that_holds_most_of_pf_is_not_lost_to_a_wide_region_behind_it(radius, dimension):
    def g(u):
        return np.minimum(np.hypot(u[:, 0] - 3, u[:, 1]) - radius, 3 * (5.8 - u[:, 0]))

    truth = stats.ncx2.cdf(radius**2, 2, 9) + ndtr(-5.8)
    for seed in range(5):
        assert holds(importance(g, dimension, default_rng(seed), cov=0.15, limit=100_000), truth)


def test_monte_carlo_has_the_exact_binomial_interval():
    run = monte_carlo(plane, 2, default_rng(0), size=5000, limit=5000)
    exact = stats.binomtest(round(run.pf * 5000), 5000).proportion_ci()
    assert run.interval == pytest.approx(tuple(exact))


def test_monte_carlo_works_in_bounded_memory_and_says_when_pf_is_too_small():
    tracemalloc.start()
    run = monte_carlo(lambda u: 4.5 - u[:, 0], 20, default_rng(0), limit=2_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 120e6  # The points alone are 320 MB.
    assert run.population.drawn == 2_000_000
    assert run.population.probability(run.values <= 3) == pytest.approx(ndtr(-1.5), rel=0.1)
    assert "too small for plain Monte Carlo" in run.notes[0]
