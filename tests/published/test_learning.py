import numpy as np
import pytest
from scipy import integrate, stats
from scipy.spatial.distance import cdist, pdist

from complement.learning.batches import distance_to
from complement.learning.doubt import expected_feasibility
from complement.methods import parts

NONE = np.empty((0, 2))
FUNCTIONS = [
    parts.DeviationNumber(),
    parts.ExpectedFeasibility(),
    parts.ConstrainedMinMax(),
    parts.DistanceWeighted(),
    parts.ShiftedContribution(1, 0),
]


def plane(u):
    return 2 - u[:, 0]


def two_sides(u):
    return 2 - np.abs(u[:, 0])


def with_replicates(assessment, offsets):
    surrogate = assessment.surrogate
    surrogate.regressor = type("Bootstrapped", (), {"predict_replicates": None})
    surrogate.replicates = lambda u: surrogate.mean(u)[:, None] + offsets
    return assessment


@pytest.mark.parametrize("kind", [parts.RandomSample, parts.LatinHypercube, parts.Ball])
def test_a_design_is_one_sequence_that_goes_on_past_its_size(kind, state):
    design = kind(lambda dimension: 7)
    longer = design.points(state(3), 20)
    assert np.array_equal(design.points(state(3), 7), longer[:7])
    assert pdist(longer).min() > 0
    assert not np.allclose(design.points(state(3, seed=2), 7), longer[:7])


def test_a_latin_hypercube_has_a_point_in_every_slice(state):
    points = parts.LatinHypercube(lambda dimension: 9).points(state(4), 9)
    slices = np.sort((stats.norm.cdf(points) * 9).astype(int), axis=0)
    assert (slices == np.arange(9)[:, None]).all()


def test_a_ball_design_is_uniform_in_its_ball(state):
    radii = np.linalg.norm(parts.Ball(lambda dimension: 10).points(state(5), 2000), axis=1)
    volumes = (radii**2 / stats.chi2.isf(1e-8, 5)) ** 2.5
    assert stats.kstest(volumes, "uniform").statistic < 0.01


def test_distances_agree_with_scipy():
    points, others = np.split(np.random.default_rng(0).normal(size=(3000, 7)), [2950])
    assert distance_to(points, others) == pytest.approx(cdist(points, others).min(axis=1))


def test_expected_feasibility_agrees_with_quadrature(assessed):
    points = np.column_stack([np.linspace(0, 4, 9), np.zeros(9)])
    found = expected_feasibility(assessed(plane, 0.7, points=points))
    for mean, value in zip(plane(points), found, strict=True):
        density = stats.norm(mean, 0.7).pdf
        wanted = integrate.quad(lambda g, f=density: (1.4 - abs(g)) * f(g), -1.4, 1.4, points=[0])
        assert value == pytest.approx(wanted[0])


def test_u_picks_the_point_fewest_deviations_from_zero(assessed):
    points = np.array([[1.9, 0.0], [1.0, 30.0], [5.0, 1.0]])
    assessment = assessed(plane, lambda u: 0.1 + u[:, 1], points=points)
    assert parts.DeviationNumber().choose(assessment, 1, NONE).tolist() == [[1.0, 30.0]]


def test_fbr_picks_a_point_where_the_replicates_split_evenly(assessed):
    assessment = with_replicates(assessed(plane), np.linspace(0, 1, 20))
    (point,) = parts.BootstrapDisagreement().choose(assessment, 1, NONE)
    assert point[0] == pytest.approx(2.5, abs=0.03)


def test_fbr_asks_the_posterior_of_a_surrogate_without_replicates(assessed):
    assessment = assessed(plane, std=lambda u: np.where(u[:, 1] > 1, 0.3, 1e-9))
    (point,) = parts.BootstrapDisagreement().choose(assessment, 1, NONE)
    assert point[0] == pytest.approx(2, abs=0.03)
    assert point[1] > 1


@pytest.mark.parametrize("learning", [parts.ConstrainedMinMax(), parts.DistanceWeighted()])
def test_distance_leads_along_the_limit_state_away_from_the_calls(learning, assessed):
    called = [[2, height] for height in np.linspace(-5, 5, 11)]
    (point,) = learning.choose(assessed(two_sides, called=called), 1, NONE)
    assert point[0] == pytest.approx(-2, abs=0.06)


@pytest.mark.parametrize(("below", "above"), [(1, 0), (0, 1), (1, 1)])
def test_the_global_search_finds_the_greatest_contribution(below, above, assessed):
    def contribution(x):
        ratio = (5 - x) / 0.3
        return (stats.norm.cdf(above - ratio) - stats.norm.cdf(-below - ratio)) * stats.norm.pdf(x)

    # No point of the population comes near the best, which lies at 4.5 or so on the first axis.
    assessment = assessed(lambda u: 5 - u[:, 0], 0.3)
    (point,) = parts.ShiftedContribution(below, above).choose(assessment, 1, NONE)
    best = contribution(np.linspace(0, 7, 2001)).max()
    assert contribution(point[0]) * np.exp(-(point[1] ** 2) / 2) > 0.97 * best


@pytest.mark.parametrize("std", [0.0, 0.2])
@pytest.mark.parametrize("learning", FUNCTIONS, ids=lambda part: type(part).__name__)
def test_no_point_is_chosen_twice_whether_called_or_pending(learning, std, assessed):
    called = learning.choose(assessed(plane, std), 3, NONE)
    assessment = assessed(plane, std, called=called)
    pending = learning.choose(assessment, 1, NONE)
    batch = learning.choose(assessment, 4, pending)
    assert batch.shape == (4, 2)
    assert pdist(np.vstack([called, pending, batch])).min() > 1e-6


def test_a_batch_is_full_even_if_the_candidates_run_out(assessed):
    points = np.array([[2.0, 0.0]] * 5 + [[2.0, 1.0]])
    batch = parts.DeviationNumber().choose(assessed(plane, 0.1, points=points), 6, NONE)
    assert batch.shape == (6, 2)
    assert pdist(batch).min() > 1e-6


def test_a_batch_covers_each_region_that_no_pending_point_does(assessed):
    assessment, u = assessed(two_sides, 0.1), parts.DeviationNumber()
    assert sorted(u.choose(assessment, 2, NONE)[:, 0].round(1)) == [-2, 2]
    for side in (-2.0, 2.0):
        assert u.choose(assessment, 1, np.array([[side, 0.0]]))[0, 0].round(1) == -side
