from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy.special import ndtr

from complement import Lognormal, Normal, Problem
from complement.methods.base import Step
from complement.state import Iteration


@dataclass
class Plane:
    """A quick method whose path depends on all of its state, so that any slip in it shows.

    It fits a plane, and its interval closes as one over the number of calls.
    """

    name: str = "plane"
    own_batch: int = 1
    states: list = field(default_factory=list)

    def budget(self, dimension):
        return 60

    def batch(self, dimension):
        return self.own_batch

    def step(self, state):
        self.states.append(state)
        calls, dimension = state.calls.usable, state.space.dimension
        if len(calls) < 5:

            def first(count, pending):
                taken = np.vstack([state.calls.points, pending]).tolist()
                design = state.rng("design", fixed=True).normal(
                    size=(len(taken) + count, dimension)
                )
                return np.array([u for u in design.tolist() if u not in taken][:count])

            return Step(first, ready=5 - len(calls))

        fit = np.linalg.lstsq(np.c_[np.ones(len(calls)), calls.points], calls.g)[0]
        pf = float(ndtr(-fit[0] / np.linalg.norm(fit[1:])))
        drift = 0.5 * state.memory.get("drift", 0.0) + state.rng("drift").normal()
        half_width = 0.6 / len(calls)
        status = "converged" if half_width <= state.goal.tolerance * 1.001 else "running"
        if status == "running" and state.n_calls >= state.goal.max_calls:
            status = "budget"
        interval = (pf * (1 - half_width), min(pf * (1 + half_width), 1.0))

        def propose(count, pending):
            rng = state.rng(f"next after {len(pending)}")
            return rng.normal(size=(count, dimension)) + 0.1 * drift

        iteration = Iteration(
            state.n_calls, pf, interval, status, "as it is", "plane", scores={"none": np.inf}
        )
        return Step(propose, iteration, {"drift": drift})


@pytest.fixture
def plane():
    return Plane()


@pytest.fixture
def plane_by_name(monkeypatch):
    """Makes it the default method, so that it can be rebuilt from a journal."""
    from complement.methods import table

    resolve = table.resolve
    monkeypatch.setattr(
        table, "resolve", lambda m, **parts: Plane("auto") if m == "auto" else resolve(m, **parts)
    )


def margin(R, S):
    return R - S


@pytest.fixture
def variables():
    return {"R": Lognormal(mean=6.0, cov=0.15), "S": Normal(mean=3.0, std=0.8)}


@pytest.fixture
def problem(variables):
    return Problem(variables, margin, name="bar")
