from types import SimpleNamespace

import numpy as np
import pytest

from complement import Normal, Problem
from complement.assessment import Assessment
from complement.estimators.population import Population
from complement.modelling.base import Activation
from complement.state import Calls, Goal, State


@pytest.fixture
def state():
    """Makes the state of a study of standard normal inputs, with calls at these points."""

    def make(dimension=2, called=None, seed=1, memory=None, **goal):
        space = Problem({f"x{i}": Normal(mean=0, std=1) for i in range(dimension)}).space
        points = np.zeros((1, dimension)) if called is None else np.asarray(called, dtype=float)
        g = np.arange(1.0, len(points) + 1)
        calls = Calls(points, g, g[:, None])
        return State(space, calls, Goal(100, **goal), seed, memory=memory or {})

    return make


@pytest.fixture
def model():
    """Makes an activation whose mean and deviation are known functions."""

    def make(mean, std=0.0):
        def predict(u):
            return mean(u), std(u) if callable(std) else np.full(len(u), std)

        return Activation(SimpleNamespace(mean=mean, predict=predict), "known", "", np.zeros(1))

    return make


@pytest.fixture
def assessed(state, model):
    """Makes an assessment of known functions, on 20,000 plain Monte Carlo points."""
    usual = np.random.default_rng(0).standard_normal((20_000, 2))

    def make(mean, std=0.0, points=usual, measures=None, **options):
        population = Population(
            points, np.full(len(points), 1 / len(points)), len(points), is_fixed=True
        )
        values = mean(points)
        pf = float(np.mean(values <= 0))
        study, activation = state(**options), model(mean, std)
        return Assessment(study, activation, population, values, pf, (0, 1), measures or {})

    return make
