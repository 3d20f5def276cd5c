"""What the loop needs of a fitted model, and of the part that chooses one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from complement.arrays import Array
from complement.state import Memory, State


class Surrogate(Protocol):
    """A fitted stand-in for g. Points are (n, d), in standard normal space."""

    def mean(self, points: Array) -> Array:
        """The prediction, in the units of g."""

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The prediction and its standard deviation."""


@dataclass(frozen=True)
class Activation:
    """The model that is active at one iteration, and how it came to be.

    `loo_residuals` are observed minus predicted without that point, for the usable calls.
    `components` holds a system's own surrogates by name, where each was modelled.
    """

    surrogate: Surrogate
    name: str
    reason: str
    loo_residuals: Array
    scores: Mapping[str, float] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)
    components: Mapping[str, Surrogate] = field(default_factory=dict)
    memory: Memory = field(default_factory=dict)


class Modeller(Protocol):
    """Fits models to the calls so far, and activates one."""

    def activate(self, state: State) -> Activation:
        """Called once an iteration. `state.memory["model"]` is the last activation's memory."""
