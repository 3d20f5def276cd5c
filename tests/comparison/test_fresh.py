import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from complement.problem import combine

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
from fresh import FAMILIES, draw
from fresh.exact import Quadric, normal_grid, system_pf, threshold


def g(problem, U):
    values = problem.limit_state.call_many(problem.space.to_physical(U))
    if not isinstance(values, dict):
        return values
    return combine(np.column_stack(list(values.values())), problem.system.cut_sets(list(values)))


@pytest.mark.parametrize("family", FAMILIES)
def test_references_agree_with_brute_force(family):
    """Sampling from a wider normal reaches the rare ones, and knows nothing of their shape."""
    problems = [draw(family, number) for number in range(5)]
    for problem in sorted(problems, key=lambda problem: problem.space.dimension)[:2]:
        d, pf = problem.space.dimension, problem.reference.pf
        wider = np.sqrt(1 + stats.norm.isf(pf) ** 2 / d)
        U = wider * np.random.default_rng(0).standard_normal((60_000, d))
        weights = wider**d * np.exp((wider**-2 - 1) * (U**2).sum(axis=1) / 2) * (g(problem, U) <= 0)
        assert abs(weights.mean() - pf) < min(4 * stats.sem(weights), 0.3 * pf)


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
