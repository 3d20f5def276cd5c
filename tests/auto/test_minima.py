from types import SimpleNamespace

import numpy as np
import pytest

from complement import Normal, Problem
from complement.assessment import Assessment
from complement.estimators.population import Population
from complement.modelling.base import Activation
from complement.modelling.censoring import uncensored
from complement.settings import Settings
from complement.state import Calls, Goal, State
from complement.stopping.exploration.domain import Domain
from complement.stopping.exploration.minima import descents
from complement.stopping.exploration.traces import toward_shortfalls

GRID = np.array([[x, y] for x in range(-4, 5, 2) for y in range(-4, 5, 2)], float)
SPACE = Problem({"x": Normal(0, 1, count=2)}, lambda x: x[0]).space


def shore(points):
    return 3 - points[:, 0]


def domain(g, model=None, points=GRID, residuals=0.0):
    """Calls of g at these points, and a model that takes itself to be nearly exact."""
    model = model or g
    state = State(SPACE, Calls(points, g(points), g(points)[:, None]), Goal(100), 1)
    surrogate = SimpleNamespace(mean=model, predict=lambda u: (model(u), np.full(len(u), 0.01)))
    activation = Activation(surrogate, "model", "", residuals + np.zeros(len(points)))
    population = Population(points, np.full(len(points), 1e-3), len(points))
    return Domain(Assessment(state, activation, population, model(points), 0, (0, 1)), Settings())


def test_a_slope_toward_known_failure_leaves_nothing_to_follow():
    assert not len(descents(domain(shore), 4.8))
    assert not len(toward_shortfalls(domain(shore), 4.0))


def test_a_local_minimum_is_followed_to_its_floor():
    def g(points):
        return shore(points) - 6 * np.exp(-((points - [-2.8, 2.5]) ** 2).sum(axis=1) / 2)

    (call,) = descents(domain(g), 4.8)
    assert call == pytest.approx([-2.7, 2.5], abs=0.4)


def test_a_distant_call_that_failed_deeply_is_followed_toward_the_origin():
    def g(points):
        return np.where(points[:, 1] > 9, -20, shore(points))

    found = toward_shortfalls(domain(g, shore, np.vstack([GRID, [0, 10]])), 3.0)
    assert found.tolist() == [[0, 3]]


def test_a_call_far_below_its_prediction_gets_a_neighbour():
    residuals = -3.0 * (GRID == [0, -4]).all(axis=1)
    assert toward_shortfalls(domain(shore, residuals=residuals), 4.0).tolist() == [[0, -3]]


def test_failures_that_are_shallow_by_chance_are_not_taken_for_a_cliff():
    near = [[3 - gap, place] for place, gap in enumerate([1e-3, 2e-3, 3e-3, 4e-3, -0.1, -0.15])]
    points = np.vstack([GRID[shore(GRID) > 0], near])
    y = shore(points)
    below = y < y.max()  # The grid repeats the greatest value, which is then taken for a plateau.
    assert uncensored(points, y, Settings())[below] == pytest.approx(y[below])
