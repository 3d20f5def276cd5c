"""What the loop needs of a fitted model, and of the part that chooses one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

from complement.arrays import Array, Function
from complement.state import Memory, State


class Surrogate(Protocol):
    """A fitted stand-in for g. Points are (n, d), in standard normal space."""

    def mean(self, points: Array) -> Array:
        """(n,). The prediction, in the units of g."""

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The prediction and its standard deviation."""


@runtime_checkable
class Posterior(Surrogate, Protocol):
    """A surrogate that knows its errors as a field. `Assessment.posterior` makes one of any."""

    def scores(self, points: Array) -> Array:
        """(n,). By how many standard deviations each point is safe."""

    def correlation(self, points: Array) -> Array:
        """(n, n). That of the errors in the scores."""


@dataclass(frozen=True)
class Activation:
    """The model that is active at one iteration, and how it came to be.

    Attributes
    ----------
    loo_residuals : Observed minus predicted without that point, for the usable calls.
    components : A system's own surrogates by name, where each was modelled.
    active : The active model's name for each quantity that was modelled, unless that is g alone.
    outputs : Predicts a simulator's output columns, (n, m), if they were modelled.
    fitted : The values that were fitted in place of g, if any was censored.
    rivals : Surrogates that score nearly as well.
    seeds : Gives rough design points (k, d) of regions that a sampler might not find by itself.
    checks : At how many calls near g = 0 it was tried before it saw them, if that was counted.
    by_formula : Whether the surrogate is the known formula, applied to models of the outputs.
    measures : Passed on to the iteration's record.
    """

    surrogate: Surrogate
    name: str
    reason: str
    loo_residuals: Array
    scores: Mapping[str, float] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)
    components: Mapping[str, Surrogate] = field(default_factory=dict)
    memory: Memory = field(default_factory=dict)
    active: Mapping[str, str] = field(default_factory=dict)
    outputs: Function | None = None
    fitted: Array | None = None
    rivals: tuple[Posterior, ...] = ()
    seeds: Callable[[], Array] | None = None
    checks: int | None = None
    by_formula: bool = False
    measures: Mapping[str, float] = field(default_factory=dict)


class Chosen(NamedTuple):
    """What an `Activation` says of the choice of a model. The fields are as they are there."""

    name: str
    reason: str
    scores: Mapping[str, float]
    skipped: Mapping[str, str]

    @classmethod
    def for_several(cls, parts: Mapping[str, "Chosen"]) -> "Chosen":
        """The choices for several quantities as one. `results.activity` takes it apart again."""
        return cls(
            ", ".join(f"{part}: {it.name}" for part, it in parts.items()),
            "; ".join(f"{part}: {it.reason}" for part, it in parts.items()),
            {f"{part}/{m}": v for part, it in parts.items() for m, v in it.scores.items()},
            {f"{part}/{m}": why for part, it in parts.items() for m, why in it.skipped.items()},
        )


class Modeller(Protocol):
    """Fits models to the calls so far, and activates one.

    Only one with a true attribute `uses_formula` is shown a known formula.
    """

    def activate(self, state: State) -> Activation:
        """Called once an iteration. `state.memory["model"]` is the last activation's memory."""
