import numpy as np
import pytest
from scipy import stats

from complement.estimators.following import count_failures, follow
from complement.estimators.proposal import Proposal
from complement.estimators.resampling import resample


def followed(g, dimension, rng, failed=(), iterations=6):
    proposal, failed = Proposal.from_rows([], dimension), np.reshape(failed, (-1, dimension))
    for _ in range(iterations):
        population, scores, proposal = follow(lambda u: g(u) / 0.003, proposal, failed, 2000, rng)
        failed = failed[:0]
    return population, scores <= 0, proposal


def test_each_row_is_resampled_as_often_as_its_share_says():
    masses = np.random.default_rng(0).exponential(size=30)
    counts = np.bincount(resample(masses, 200, np.random.default_rng(1)), minlength=30)
    assert np.abs(counts - 200 * masses / masses.sum()).max() < 1


@pytest.mark.parametrize("stratified", [False, True])
def test_the_weights_are_the_ratio_of_the_densities(stratified):
    proposal = Proposal(np.array([[3.0, 0], [-1, 2]]), np.array([0.5, 2]), np.array([3.0, 1]))
    points, weights = proposal.draw(4000, np.random.default_rng(0), stratified=stratified)
    density = stats.multivariate_normal.pdf
    own = 0.75 * density(points, [3, 0], 0.25) + 0.25 * density(points, [-1, 2], 4)
    assert weights == pytest.approx(density(points, [0, 0]) / own, rel=1e-6)
    assert points.mean(axis=0) == pytest.approx([2, 0.5], abs=0.15)


@pytest.mark.parametrize("dimension", [1, 2, 30])
def test_a_plane_is_found_from_nothing_and_counted(dimension):
    def g(u):
        return 5.5 - u.sum(axis=1) / np.sqrt(dimension)

    rng = np.random.default_rng(0)
    population, failing, proposal = followed(g, dimension, rng)
    assert population.probability(failing) == pytest.approx(stats.norm.sf(5.5), rel=0.35)
    pf, cov = count_failures(g, proposal, 0.01, rng)
    assert cov <= 0.01
    assert pf == pytest.approx(stats.norm.sf(5.5), rel=0.05)


def test_a_tiny_region_beside_a_large_one_gets_a_narrow_component():
    def g(u):
        return np.minimum(5 - u[:, 0], 3 * (np.hypot(u[:, 0] - 3.8, u[:, 1]) - 0.06))

    rng = np.random.default_rng(0)
    population, failing, proposal = followed(g, 2, rng, iterations=12)
    assert population.cov(failing) < 0.1
    pf, cov = count_failures(g, proposal, 0.01, rng)
    assert cov <= 0.01
    assert pf == pytest.approx(stats.norm.sf(5) + stats.ncx2.cdf(0.06**2, 2, 3.8**2), rel=0.05)


@pytest.mark.parametrize("pf", [0.35, 0.7])
def test_bands_across_a_bounded_input_are_sampled_about_as_well_as_by_monte_carlo(pf):
    def g(u):
        return np.cos(12 * np.pi * stats.norm.cdf(u[:, 0])) + np.cos(np.pi * pf)

    failed = [[stats.norm.ppf(11 / 12), 2.5]]
    population, failing, _ = followed(g, 2, np.random.default_rng(0), failed)
    assert population.cov(failing) < 1.5 * np.sqrt((1 - pf) / pf / 2000)
    assert population.probability(failing) == pytest.approx(pf, abs=0.06)


def test_a_very_narrow_component_can_still_be_drawn_from_once_it_is_stored():
    stored = Proposal.at(np.array([[3.0, 0.0]]), std=2e-4).to_json()
    points, weights = Proposal.from_rows(stored, 2).draw(20, np.random.default_rng(0))
    assert np.ptp(points, axis=0).all()
    assert np.isfinite(weights).all()
