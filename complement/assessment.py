"""The active surrogate seen on a population: what estimates, stops and next points come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from complement.arrays import Array
from complement.estimators.population import Population
from complement.modelling.base import Activation, Surrogate
from complement.state import Memory, State


@dataclass(frozen=True)
class Assessment:
    """The estimate of one iteration, with the population that it is a sum over.

    Attributes
    ----------
    mean : The surrogate's prediction at the population's points.
    pf, interval : The estimate and its 95 % interval.
    measures, notes : Passed on to the iteration's record.
    memory : Handed to the next iteration as `state.memory["assessment"]`.
    """

    state: State
    activation: Activation
    population: Population
    mean: Array
    pf: float
    interval: tuple[float, float]
    measures: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    memory: Memory = field(default_factory=dict)

    @property
    def surrogate(self) -> Surrogate:
        return self.activation.surrogate

    @cached_property
    def std(self) -> Array:
        """The surrogate's deviation at the population's points."""
        return self.surrogate.predict(self.population.points)[1]


class Assessor(Protocol):
    """Draws a population for a surrogate, and estimates Pf on it."""

    def assess(self, state: State, activation: Activation) -> Assessment:
        """Called at every iteration, so it should be quick."""

    def refine(self, assessment: Assessment) -> Assessment:
        """Called before a study may end, to bring sampling error down. May return its argument."""
