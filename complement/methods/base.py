"""What a study needs of a method."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from complement.arrays import Array
from complement.estimators.population import Population
from complement.modelling.base import Activation
from complement.state import Iteration, Memory, State

Propose = Callable[[int, Array], Array]


@dataclass(frozen=True)
class Step:
    """What a method makes of the calls so far.

    Attributes
    ----------
    propose : Given a count and the pending points, up to that many new points. It gives fewer
        only when the method must wait for pending calls, or has finished.
    iteration : The record, or None while there is nothing new to report.
    memory : Stored with the iteration, and handed to the next step.
    activation : The active model, for methods that have one.
    population, values : Points that the estimate rests on and g at each, as far as it is known.
    ready : How many points the method wants now whatever their values, such as a sampler's block.
    needed : How many it would want with a larger budget, if that is more.
    """

    propose: Propose
    iteration: Iteration | None = None
    memory: Memory = field(default_factory=dict)
    activation: Activation | None = None
    population: Population | None = None
    values: Array | None = None
    ready: int = 0
    needed: int = 0


@runtime_checkable
class Method(Protocol):
    """A way from calls to an estimate and the next calls.

    `step` is a pure function of its state. That is what lets a study resume from its journal
    and go on exactly as it would have.

    A method may have a whole number `version`, which is 0 if it has none. Raise it when the
    layout of its memory changes: a study stored with another version hands it an empty one.
    """

    @property
    def name(self) -> str: ...

    def budget(self, dimension: int) -> int:
        """The most calls to spend when the user gives no `max_calls`."""

    def batch(self, dimension: int) -> int:
        """Calls an iteration when the user leaves `batch_size` at 1."""

    def step(self, state: State) -> Step:
        """Called when calls have been told since the last step, and a point or result is wanted."""
