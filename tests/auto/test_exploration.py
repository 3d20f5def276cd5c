"""The search in many inputs, on a model that is exactly a plane."""

from dataclasses import replace
from itertools import combinations, product
from types import SimpleNamespace

import numpy as np

from complement import Normal, Problem
from complement.assessment import Assessment
from complement.estimators.population import Population
from complement.modelling.base import Activation
from complement.settings import Settings
from complement.state import Calls, Goal, State
from complement.stopping.exploration.domain import Domain
from complement.stopping.exploration.half_spaces import Exploration
from complement.stopping.exploration.traces import with_fewer_inputs

D, DISTANCE, MATTERS = 12, 3.65, 1.3e-4
SPACE = Problem({"x": Normal(0, 1, count=D)}, lambda x: x[0]).space
FIRST = np.vstack([np.zeros(D), 3.1 * np.eye(D)[0], np.eye(D)])


def plane(points):
    return 3 - points[:, 0]


def domain(points, g=plane, settings=Settings()):
    state = State(SPACE, Calls(points, g(points), g(points)[:, None]), Goal(300), 1)
    model = SimpleNamespace(mean=plane, predict=lambda u: (plane(u), np.full(len(u), 0.01)))
    activation = Activation(model, "model", "", g(points) - plane(points))
    population = Population(FIRST[1:2], np.array([1.3e-3]), 1)
    seen = Assessment(state, activation, population, np.array([-0.1]), 1.3e-3, (0, 1))
    return Domain(seen, settings)


def probes(points=FIRST, settings=Settings()):
    return Exploration.for_probability(domain(points, plane, settings), MATTERS).calls(
        99, FIRST[:0]
    )


def share_of_pairs_reached(points):
    cases = product(combinations(range(1, D), 2), product([-1, 1], repeat=2))
    return np.mean([(points[:, pair] @ signs).max() > 2**0.5 * DISTANCE for pair, signs in cases])


def test_a_dozen_calls_take_nearly_every_pair_of_inputs_far_out_in_every_way():
    aimed, blind = probes(), probes(settings=replace(Settings(), few_inputs=D))
    assert len(aimed) <= 14 and (plane(aimed) > 0).all()
    assert share_of_pairs_reached(aimed) > 0.95 > share_of_pairs_reached(blind[: len(aimed)])


def test_a_longer_study_searches_more_thoroughly():
    near = np.random.default_rng(0).normal(scale=0.3, size=(100, D))
    assert len(probes(np.vstack([FIRST, near]))) > len(probes())


def test_the_inputs_that_an_unexpected_failure_needs_are_found_in_a_few_calls():
    def g(points):
        return np.where((points[:, 4] > 2.5) & (points[:, 9] < -2.5), -3.0, plane(points))

    points = np.vstack([FIRST, probes()])
    known = len(points)
    while len(calls := with_fewer_inputs(domain(points, g), DISTANCE)):
        points = np.vstack([points, calls[:1]])
    needed = (abs(points[g(points) == -3, 1:]) > 1).sum(axis=1)
    assert needed.max() == D - 1 and needed.min() <= 4
    assert len(points) - known <= 20
