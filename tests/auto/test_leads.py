from types import SimpleNamespace

import numpy as np
import pytest

from complement import Normal, Problem
from complement.methods.auto.censoring import uncensored
from complement.methods.auto.leads import beside_dents, descents
from complement.state import Calls, Goal, State

GRID = np.array([[x, y] for x in range(-4, 5, 2) for y in range(-4, 5, 2)], float)
SPACE = Problem({"x": Normal(0, 1, count=2)}, lambda x: x[0]).space


def shore(points):
    return 3 - points[:, 0]


def state_of(g, points=GRID):
    return State(SPACE, Calls(points, g(points), g(points)[:, None]), Goal(100), 1)


def believing(g, shortfalls=0.0):
    return SimpleNamespace(
        mean=g,
        predict=lambda points: (g(points), np.full(len(points), 0.01)),
        allows=lambda points: np.ones(len(points), bool),
        holds_safe=lambda points: g(points) > 0,
        shortfalls=shortfalls,
    )


def test_a_slope_toward_known_failure_leaves_no_lead():
    assert not len(descents(state_of(shore), believing(shore), 6.0))
    assert not len(beside_dents(state_of(shore), believing(shore), 4.0))


def test_a_valley_is_followed_to_its_floor():
    def g(points):
        return shore(points) - 6 * np.exp(-((points - [-2.8, 2.5]) ** 2).sum(axis=1) / 2)

    (lead,) = descents(state_of(g), believing(g), 6.0)
    assert lead == pytest.approx([-2.7, 2.5], abs=0.4)


def test_a_distant_call_that_failed_deeply_is_followed_toward_the_origin():
    state = state_of(lambda p: np.where(p[:, 1] > 9, -20, shore(p)), np.vstack([GRID, [0, 10]]))
    assert beside_dents(state, believing(shore), 3.0).tolist() == [[0, 3]]


def test_a_call_far_below_its_prediction_gets_a_neighbour():
    shortfalls = 0.5 * (GRID == [0, -4]).all(axis=1)
    assert beside_dents(state_of(shore), believing(shore, shortfalls), 4.0).tolist() == [[0, -3]]


def test_failures_that_are_shallow_by_chance_are_not_taken_for_a_cliff():
    near = [[3 - gap, place] for place, gap in enumerate([1e-3, 2e-3, 3e-3, 4e-3, -0.1, -0.15])]
    points = np.vstack([GRID[shore(GRID) > 0], near])
    assert uncensored(points, shore(points)) == pytest.approx(shore(points))
