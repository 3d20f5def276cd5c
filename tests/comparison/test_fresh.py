import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
from fresh import FAMILIES, OUTPUT_FAMILIES, ROUGH_FAMILIES, draw, outputs
from fresh.brute_force import brute_force
from fresh.exact import Quadric, normal_grid, system_pf, threshold
from fresh.sampled import limit_and_pf


@pytest.mark.parametrize("family", FAMILIES)
def test_references_agree_with_brute_force(family):
    problems = [draw(family, number) for number in range(4)]
    for problem in sorted(problems, key=lambda problem: problem.space.dimension)[:2]:
        gap, error = brute_force(problem, 2**13)
        assert abs(gap) < min(0.005 + 4 * error, 0.2)


@pytest.mark.parametrize("family", ROUGH_FAMILIES)
def test_rough_references_agree_with_brute_force(family):
    problem = max((draw(family, number) for number in range(6)), key=lambda p: p.reference.pf)
    gap, error = brute_force(problem, 2**13)
    assert abs(gap) < 0.005 + 4 * error < 0.5


@pytest.mark.parametrize("family", OUTPUT_FAMILIES)
def test_both_forms_fail_where_the_reference_says(family, monkeypatch):
    seen = {}

    def at_the_median(rng, demand, d, pf):
        U = rng.standard_normal((20, d))
        limit = np.median(demand(U))
        seen.update(U=U, fails=demand(U) >= limit)
        return limit, 0.5, 0.0

    monkeypatch.setattr(outputs, "limit_and_pf", at_the_median)
    apart, alone = draw(family, 0), draw(family, 0, outputs=False)
    X = apart.space.to_physical(seen["U"])
    g = apart.limit_state.call_many(X)
    assert np.array_equal(g <= 0, seen["fails"])
    assert alone.limit_state.call_many(X) == pytest.approx(g, abs=1e-9)
    assert apart.to_dict()["formula"] and not alone.to_dict()["formula"]


def test_sampling_finds_every_region_of_a_rare_maximum():
    rng = np.random.default_rng(0)
    limit, pf, cov = limit_and_pf(rng, lambda U: abs(U[:, :3]).max(axis=1), 12, 1e-6)
    assert cov < 0.02
    assert pf == pytest.approx(6 * stats.norm.sf(limit), rel=4 * cov)
    assert 1e-7 < pf < 1e-5


def test_a_draw_is_always_the_same_problem():
    first, again, other = (draw("unions", number).to_dict() for number in (3, 3, 4))
    assert first == again != other


@pytest.mark.parametrize("terms", [1, 5, 100])
def test_convolution_holds_to_one_per_cent_at_one_in_a_billion(terms):
    z, weights = normal_grid()
    limit = threshold([(z**2, weights)] * terms, 1e-9)
    assert stats.chi2.sf(limit, terms) == pytest.approx(1e-9, rel=0.01)


def test_rays_hold_to_one_per_cent_on_a_far_island_and_a_corner():
    centre = np.array([3.0, -4.0, 3.0])
    gap = centre @ centre - 0.4**2
    island = Quadric(2 * centre / gap, np.eye(3) / gap)
    assert system_pf([[island]]) == pytest.approx(stats.ncx2.cdf(0.4**2, 3, 34), rel=0.01)
    walls = [Quadric(axis / 2.9, np.zeros((3, 3))) for axis in np.eye(3)]
    assert system_pf([walls]) == pytest.approx(stats.norm.sf(2.9) ** 3, rel=0.01)
