from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from complement.crashes.region import CrashEvidence, crash_region
from complement.crashes.region.surfaces import plane


def evidence(points, crashed, repeats=1, sporadic=0):
    """g is the same everywhere, so that it says nothing of the region."""
    ones = np.ones(len(points))
    worked, sites, at_sites = points[~crashed], points[crashed], ones[crashed]
    return CrashEvidence(
        worked,
        ones[~crashed],
        sites,
        repeats * at_sites,
        at_sites,
        0 * at_sites,
        sporadic,
        np.copy,
        ones[~crashed],
    )


def inside(region, points, count=200):
    draws = region.draw(count, np.random.default_rng(1))
    return draws(points.astype(np.float32), (g := np.ones((count, len(points)), np.float32)), g[0])


@pytest.mark.parametrize(
    "crashes",
    [
        lambda u: u[:, 0] > 1.5,
        lambda u: u.sum(axis=1) > 2.5,
        lambda u: (u[:, 0] > 2) | (u[:, 1] < -1.7),
        lambda u: (u[:, 0] > 1) & (u[:, 2] < -0.5),
        lambda u: ((u - [1.5, 0, 0]) ** 2).sum(axis=1) < 4,
    ],
    ids=["threshold", "plane", "two pieces", "corner", "ball"],
)
def test_a_region_is_learnt_and_its_probability_is_bracketed(crashes):
    rng = np.random.default_rng(0)
    points, fresh = 1.6 * rng.standard_normal((150, 3)), rng.standard_normal((10_000, 3))
    drawn = inside(crash_region(evidence(points, crashes(points))), fresh)
    low, high = np.quantile(drawn.mean(axis=1), [0.01, 0.99])
    assert low < crashes(fresh).mean() < high < 3 * low
    assert np.mean((drawn.mean(axis=0) > 0.5) != crashes(fresh)) < 0.3 * crashes(fresh).mean()


def test_a_crash_among_calls_that_worked_is_put_down_to_chance_unless_it_repeats():
    points = np.vstack([[2.0, 0], 2 * np.random.default_rng(0).standard_normal((30, 2))])
    first = np.arange(31) == 0
    assert crash_region(evidence(points, first, sporadic=2)).inside < 0.1
    assert crash_region(evidence(points, first, repeats=5)).inside > 0.9


def test_the_probability_of_the_calls_agrees_with_brute_force():
    rng = np.random.default_rng(0)
    points = 2.5 * rng.standard_normal((12, 2))
    crashed = points.sum(axis=1) > 1.5
    calls = evidence(points, crashed, repeats=3)
    offsets, slopes = rng.normal(-3, 1.5, (400_000, 1)), rng.normal(0, 0.5**0.5, (400_000, 2))
    within = ndtr((offsets + slopes @ points.T) / 0.003)
    likelihood = np.where(crashed, within, 1 - within).prod(axis=1).mean()
    assert plane(calls).weight == pytest.approx(np.log(0.3 * likelihood), abs=0.2)


def test_an_edge_near_a_level_of_g_is_learnt_from_few_calls_in_many_inputs():
    """The edge is where g is 0.3, but for a tilt. Signs alone would say little of 12 inputs."""
    rng = np.random.default_rng(0)
    direction = np.full(12, 12**-0.5)
    points, fresh = rng.standard_normal((40, 12)), rng.standard_normal((20_000, 12))
    points += np.outer(rng.uniform(1, 2.4, 40) - points @ direction, direction)

    def errors(slope):
        g, at_fresh = 2 - points @ direction, 2 - fresh @ direction
        crashed, truth = g + 0.06 * points[:, 0] < 0.3, at_fresh + 0.06 * fresh[:, 0] < 0.3
        known = {"g": g[~crashed], "left_out": g[~crashed], "mean": g[crashed], "slope": slope}
        region = crash_region(replace(evidence(points, crashed), **known))
        drawn = region.draw(100, rng)(fresh, np.tile(at_fresh, (100, 1)), at_fresh)
        return np.mean(drawn != truth) / truth.mean(), region.weight

    (error, weight), (_, without) = errors(1.0), errors(0.0)
    assert error < 0.25
    assert weight > without + 0.5
