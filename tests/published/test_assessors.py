import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from complement.methods import parts
from complement.methods.assessors import monte_carlo

SAMPLERS = [
    parts.Subset(size=10_000),
    parts.Importance(),
    parts.Lines(),
    parts.Directions(),
    parts.AmplifiedVariance(),
]


def final(assessor, state, activation):
    return assessor.refine(assessor.assess(state, activation))


def after(assessment):
    memory = json.loads(json.dumps(assessment.memory, allow_nan=False))
    return replace(assessment.state, memory={"assessment": memory}, history=[None])


@pytest.mark.parametrize("assessor", SAMPLERS, ids=lambda part: type(part).__name__)
def test_samplers_reach_a_rare_closed_form(assessor, state, model):
    found = final(assessor, state(3), model(lambda u: 5.5 - u.sum(axis=1) / np.sqrt(3)))
    assert found.pf == pytest.approx(stats.norm.sf(5.5), rel=4 * found.measures["sampling_cov"])
    assert found.measures["sampling_cov"] < 0.055
    assert found.population.probability(found.mean <= 0) == pytest.approx(found.pf)


def test_amplified_variance_gives_the_posterior_mean_over_all_regions(state, model):
    activation = model(lambda u: 6 - np.abs(u[:, 0]), 0.5)
    found = final(parts.AmplifiedVariance(), state(4), activation)
    assert found.pf == pytest.approx(2 * stats.norm.sf(6 / np.hypot(1, 0.5)), rel=0.06)


def test_monte_carlo_is_the_plain_count_on_every_point(state, model):
    seen = []

    def g(u):
        return np.minimum(3 - u[:, 0], 3.2 + u[:, 1] - 0.1 * u[:, 2] ** 2)

    assessor = parts.MonteCarlo()
    quick = assessor.assess(state(3), model(g))
    whole = assessor.refine(replace(quick, activation=model(lambda u: seen.append(u) or g(u))))
    points = np.unique(np.vstack(seen), axis=0)
    assert len(points) == whole.population.drawn
    assert whole.pf == np.mean(g(points) <= 0)
    assert quick.pf == pytest.approx(whole.pf, rel=0.005)
    assert len(quick.mean) < len(points) / 10
    for level in (0, 0.2, 1, 3):
        wanted = np.mean(g(points) <= level)
        assert quick.population.probability(quick.mean <= level) == pytest.approx(wanted, rel=0.15)


def test_monte_carlo_in_the_end_finds_a_region_that_its_screen_hid(state, model):
    activation = model(lambda u: np.minimum(3 - u[:, 0], 1000 * (3.9 + u[:, 0])))
    assessor = parts.MonteCarlo(size=600_000)
    quick = [assessor.assess(state(seed=seed), activation) for seed in range(3)]
    misled = next(found for found in quick if found.population.points[:, 0].min() > -3.9)
    refined = assessor.refine(misled)
    assert refined.pf - misled.pf == pytest.approx(stats.norm.sf(3.9), rel=0.6)
    assert assessor.assess(after(refined), activation).pf == refined.pf


def test_monte_carlo_intervals_hold_the_truth_95_times_in_100(state, model):
    activation, truth = model(lambda u: 2 - u[:, 0]), stats.norm.sf(2)
    found = [parts.MonteCarlo().assess(state(seed=seed), activation) for seed in range(100)]
    assert 89 <= sum(each.interval[0] < truth < each.interval[1] for each in found) <= 99


def test_the_interval_holds_the_surrogates_bounds_too(state, model):
    found = final(parts.MonteCarlo(), state(), model(lambda u: 2.5 - u[:, 0], 0.1))
    low, high = found.interval
    assert 0.75 < low / stats.norm.sf(2.7) < 1 < high / stats.norm.sf(2.3) < 1.25


def test_ten_million_points_take_bounded_memory_and_a_small_pf_is_said_to_be_so(state, model):
    monte_carlo._block.cache_clear()
    tracemalloc.start()
    found = final(parts.MonteCarlo(), state(8), model(lambda u: 4.7 - u[:, 0]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monte_carlo._block.cache_clear()
    assert peak < 0.5 * found.population.drawn * 8 * 8
    assert found.interval[0] < stats.norm.sf(4.7) < found.interval[1]
    verdict = parts.Until(parts.BetaBounds()).judge(found)
    assert verdict.status == "budget"
    assert "too small for plain Monte Carlo" in verdict.reason


def test_a_noisy_sampler_still_tells_a_small_change_of_pf(state, model):
    assessor = parts.Subset()
    before = assessor.assess(state(), model(lambda u: 4 - u[:, 0]))
    now = assessor.assess(after(before), model(lambda u: 4.01 - u[:, 0]))
    wanted = stats.norm.sf(4.01) / stats.norm.sf(4)
    assert now.measures["sampling_cov"] > 0.07
    assert now.measures["pf_ratio"] == pytest.approx(wanted, abs=0.02)
