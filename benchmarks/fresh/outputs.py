"""A generated simulator with vector outputs, as a problem: with its outputs, or as g alone."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from complement.arrays import Array
from complement.problem import KnownFormula, OutputLayout, Problem, Reference, vectorized

from .sampled import limit_and_pf
from .shape import log_uniform


@dataclass(frozen=True)
class Simulation:
    """What a family with outputs makes. Every array is (n, members), a single number's too.

    Attributes
    ----------
    variables : A distribution, or a list of them, by name.
    simulate : Takes by name the variables that it sees, and gives the outputs by name.
    expression : g, with a constant `limit` that is yet to be chosen.
    demand : Takes variables and outputs by name, and gives the `limit` at which g is 0. It is
        written apart from the expression, so that the reference owes nothing to that.
    """

    variables: Mapping[str, Any]
    simulate: Callable[..., dict[str, Array]]
    expression: str
    demand: Callable[..., Array]
    constants: Mapping[str, Any] = field(default_factory=dict)

    def at(self, X: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """The variables and the outputs at points in the inputs' own units."""
        ends = np.cumsum([len(v) if isinstance(v, list) else 1 for v in self.variables.values()])
        inputs = dict(zip(self.variables, np.split(X, ends[:-1], axis=1), strict=True))
        return inputs, _called(self.simulate, inputs)


def as_problem(rng: Generator, made: Simulation, name: str, *, outputs: bool) -> Problem:
    """With Pf from about 1e-6 to 1e-2. Both forms have the same g and the same reference."""
    space = Problem(made.variables).space

    def demand(U: Array) -> Array:
        inputs, given = made.at(space.to_physical(U))
        return _called(made.demand, inputs | given).ravel()

    def simulate(**inputs: Any) -> dict[str, Any]:
        given = made.simulate(**{key: np.reshape(value, (1, -1)) for key, value in inputs.items()})
        return {key: value.squeeze() for key, value in given.items()}

    simulate.__signature__ = inspect.signature(made.simulate)
    limit, pf, cov = limit_and_pf(rng, demand, space.dimension, log_uniform(rng, 1e-6, 1e-2))
    variables = {**made.variables, **made.constants, "limit": limit}
    problem = Problem(variables, made.expression, simulator=simulate, name=name)
    if not outputs:
        layout = OutputLayout.of(problem.limit_state.simulate(space.means))
        formula = KnownFormula(problem.to_dict()["formula"], layout)

        def margin(X: Array) -> Array:
            return formula.components(X, np.hstack([*made.at(X)[1].values()]))[:, 0]

        problem = Problem(made.variables, vectorized(margin), name=name)
    problem.reference = Reference(pf, cov, "importance sampling")
    return problem


def _called(function: Callable[..., Any], values: Mapping[str, Array]) -> Any:
    return function(**{name: values[name] for name in inspect.signature(function).parameters})
