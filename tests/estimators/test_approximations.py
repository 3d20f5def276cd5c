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


def bent(u):
    """Its design point is 3 from the origin, along the diagonal."""
    along = u.sum(axis=1) / 2
    return 3 - along + 0.05 * ((u**2).sum(axis=1) - along**2)


@pytest.mark.parametrize("method", [form, sorm])
@pytest.mark.parametrize(
    "g",
    [lambda u: bent(u).round(2), lambda u: bent(u) + 0.01 * np.sin(u @ [1e5, 2.3e5, -3.1e5, 7e4])],
    ids=["rounded", "noisy"],
)
def test_a_rounded_or_noisy_g_gets_wider_differences(method, g):
    found, smooth = method(g, 4, default_rng(0)), method(bent, 4, default_rng(0))
    assert found.settled
    assert found.pf == pytest.approx(smooth.pf, rel=0.25)
    assert "rounded or noisy" in found.notes[0]
    assert not smooth.notes


def test_too_much_noise_ends_the_search_early_and_unsettled():
    rng, calls = default_rng(1), []

    def g(u):
        calls.extend(u)
        return bent(u) + 0.5 * rng.standard_normal(len(u))

    found = form(g, 4, default_rng(0))
    assert not found.settled
    assert found.noise == pytest.approx(0.5, rel=0.7)
    assert len(calls) < 400


def test_sorm_says_where_its_formula_breaks_down():
    found = sorm(lambda u: 9 - (u**2).sum(1), 2, default_rng(0))
    assert 0 < found.pf < 1
    assert "breaks down" in found.notes[-1]
