"""The active surrogate seen on a population: what estimates, stops and next points come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from complement.arrays import Array, Mask
from complement.estimators.interval import Interval
from complement.estimators.population import Population
from complement.modelling.base import Activation, Posterior, Surrogate
from complement.modelling.calibration import CalibratedModel, least_std
from complement.modelling.integration import IntegrationPoints, pf_draws
from complement.settings import Settings
from complement.state import Memory, State


@dataclass(frozen=True)
class Assessment:
    """The estimate of one iteration, with the population that it is a sum over.

    This is all that a learning function or a stopping rule is given. What an assessor or a
    surrogate does not supply is worked out here, so that any part works with any other.

    Attributes
    ----------
    mean : The surrogate's prediction at the population's points.
    pf, interval : The estimate and its 95 % interval.
    measures, notes : Passed on to the iteration's record.
    memory : Handed to the next iteration as `state.memory["assessment"]`.
    known_std, known_scores : `std` and `scores`, if the assessor has worked them out.
    attainable : The interval as it will be with the final sampling error, if it has.
    integration : The points on which Pf hangs, if it has.
    """

    state: State
    activation: Activation
    population: Population
    mean: Array
    pf: float
    interval: Interval
    measures: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    memory: Memory = field(default_factory=dict)
    known_std: Array | None = None
    known_scores: Array | None = None
    attainable: Interval | None = None
    integration: IntegrationPoints | None = None

    @property
    def surrogate(self) -> Surrogate:
        return self.activation.surrogate

    @cached_property
    def std(self) -> Array:
        """The surrogate's standard deviation at the population's points."""
        known = self.known_std
        return self.surrogate.predict(self.population.points)[1] if known is None else known

    @cached_property
    def posterior(self) -> Posterior:
        return as_posterior(self.state, self.activation)

    @cached_property
    def scores(self) -> Array:
        """By how many standard deviations each of the population's points is safe."""
        known = self.known_scores
        return self.posterior.scores(self.population.points) if known is None else known

    @property
    def checks(self) -> int:
        return checks_of(self.state, self.activation)

    def allows(self, points: Array) -> Mask:
        """Where the simulator may be called."""
        return np.ones(len(points), bool)

    def draws(self, settings: Settings) -> tuple[Array, IntegrationPoints]:
        """Equally likely values of Pf on this population, and the points on which they hang."""
        rng = self.state.rng("posterior draws")
        return pf_draws(self.posterior, self.population, self.scores, self.checks, rng, settings)


def as_posterior(state: State, activation: Activation) -> Posterior:
    """The active surrogate, taken at its own word if it has not been calibrated."""
    if isinstance(activation.surrogate, Posterior):
        return activation.surrogate
    return CalibratedModel(activation.surrogate, 1.0, least_std(state.calls.usable.g))


def checks_of(state: State, activation: Activation) -> int:
    """The active model's checks. If nobody counted them, each iteration has been one."""
    return len(state.history) if activation.checks is None else activation.checks


class Assessor(Protocol):
    """Draws a population for a surrogate, and estimates Pf on it."""

    def assess(self, state: State, activation: Activation) -> Assessment:
        """Called at every iteration, so it should be quick."""

    def refine(self, assessment: Assessment) -> Assessment:
        """Called before a study may end, to bring sampling error down. May return its argument."""
