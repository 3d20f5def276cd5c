import numpy as np
import pytest
from numpy.random import default_rng
from scipy import integrate, optimize, stats
from scipy.special import ndtr

from complement.estimators.approximations import form_stages, sorm_stages


def form(*arguments):
    return list(form_stages(*arguments))[-1]


def sorm(*arguments):
    return list(sorm_stages(*arguments))[-1]


@pytest.mark.parametrize("method", [form, sorm])
@pytest.mark.parametrize("beta", [-2, 0, 3, 8])
@pytest.mark.parametrize("dimension", [1, 5])
def test_a_plane_is_exact_in_any_units(method, beta, dimension):
    found = method(lambda u: 1e9 * (beta - u.sum(1) / dimension**0.5), dimension, default_rng(0))
    assert found.settled
    assert found.pf == pytest.approx(ndtr(-beta), rel=1e-4)


def test_the_design_point_is_the_one_that_scipy_finds():
    def g(u):
        return np.exp(0.4 * (u[:, 0] + 2) + 2) - np.exp(0.3 * u[:, 1] + 1) + (u[:, 2] - 1) ** 2 - 5

    constraint = {"type": "eq", "fun": lambda u: g(u[None])[0]}
    expected = optimize.minimize(lambda u: u @ u, np.zeros(3), constraints=constraint).x
    assert form(g, 3, default_rng(0)).population.points[0] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("curvature", [0.4, -0.05])
def test_sorm_follows_a_rotated_paraboloid(curvature):
    rotation = stats.ortho_group.rvs(4, random_state=0)

    def g(u):
        v = u @ rotation
        return 4 - v[:, 0] + curvature / 2 * (v[:, 1] ** 2 + v[:, 2] ** 2)

    exact = integrate.quad(lambda s: stats.chi2.pdf(s, 2) * ndtr(-4 - curvature / 2 * s), 0, 200)[0]
    assert sorm(g, 4, default_rng(0)).pf == pytest.approx(exact, rel=0.03)
    assert form(g, 4, default_rng(0)).pf == pytest.approx(ndtr(-4), rel=0.01)


def test_several_design_points_are_joined_without_counting_twice():
    found = form(lambda u: np.minimum(1 - u[:, 0], 1.2 - u[:, 1]), 2, default_rng(0))
    assert found.pf == pytest.approx(1 - ndtr(1) * ndtr(1.2), rel=0.01)
    assert "2 design points" in found.notes[0]


def test_a_flat_start_does_not_end_the_search():
    found = form(lambda u: 3 - u[:, 0] * u[:, 1], 2, default_rng(0))
    assert found.pf == pytest.approx(2 * ndtr(-np.sqrt(6)), rel=0.01)


def test_a_corner_is_not_passed_off_as_a_design_point():
    assert not form(lambda u: np.maximum(3 - u[:, 0], 2 - u[:, 1]), 2, default_rng(0)).settled


def test_sorm_says_where_its_formula_breaks_down():
    found = sorm(lambda u: 9 - (u**2).sum(1), 2, default_rng(0))
    assert 0 < found.pf < 1
    assert "breaks down" in found.notes[-1]
