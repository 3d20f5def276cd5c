"""What a method is told about a study, and what it reports back. All of it is plain data."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from complement.calls import Calls as Calls
from complement.problem import InputSpace, KnownFormula, Plan
from complement.problem.file.settings import CrashMeaning as CrashMeaning

Status = Literal["converged", "running", "budget", "no-failure-found", "crashes", "infeasible"]
Memory = Mapping[str, Any]
"""What one iteration hands to the next, such as warm starts. Strict JSON only."""


@dataclass(frozen=True)
class Goal:
    """What the user asked for. The fields are the options of `analyze`."""

    max_calls: int
    tolerance: float = 0.05
    target_beta: float | None = None
    batch_size: int = 1
    on_crash: CrashMeaning = "unknown"


@dataclass(frozen=True)
class Iteration:
    """One pass through the loop, as the journal, the tracker and the report see it.

    Attributes
    ----------
    n_calls : Simulator calls finished so far, crashed ones too.
    pf, interval : The estimate and its 95 % interval, or None for a method that has none.
    status, reason : Whether the study is over, and why or why not, in words.
    surrogate, activation : The active model's name, and why it is active.
    scores : The score of each model that was scored; lower is better.
    skipped : For each model that could not be fitted, why.
    measures : Figures that the stopping rule or the estimator kept.
    notes : Hints and caveats for the user.
    active : The active model's name for each quantity that was modelled: g, components or outputs.
    details : The curve of a sweep, or the design, as JSON.
    """

    n_calls: int
    pf: float
    interval: tuple[float, float] | None
    status: Status
    reason: str
    surrogate: str | None = None
    activation: str = ""
    scores: Mapping[str, float] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)
    measures: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    active: Mapping[str, str] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class State:
    """All that a method may know: never the problem's name, its reference, or a black box's code.

    Attributes
    ----------
    calls : The finished ones as they were told, after `n_imported` brought from elsewhere.
    history : Earlier iterations, oldest first.
    memory, memory_version : What the last of them handed on, and the version of its method.
    component_names, cut_sets : A system fails when every component of any cut set does.
    formula : Turns `calls.X` and `calls.outputs` into the components, if g is an expression over
        a simulator's outputs. A usable call that came with g alone has NaN for its outputs.
    inputs_seen : The random inputs that the simulator sees, if there is such a formula.
    plan : That of a sweep or a design, whose constants are the last inputs of `space`.
    """

    space: InputSpace
    calls: Calls
    goal: Goal
    seed: int
    history: Sequence[Iteration] = ()
    memory: Memory = field(default_factory=dict)
    n_imported: int = 0
    component_names: tuple[str, ...] = ("g",)
    cut_sets: tuple[tuple[int, ...], ...] = ((0,),)
    memory_version: int = 0
    formula: KnownFormula | None = None
    inputs_seen: tuple[int, ...] | None = None
    plan: Plan | None = None

    @property
    def n_calls(self) -> int:
        """Calls that this study has paid for."""
        return len(self.calls) - self.n_imported

    @property
    def coordinates(self) -> np.ndarray:
        """The columns of standard normal space on which the outcome of a call depends."""
        return _sources(self.space, self.inputs_seen)

    @property
    def n_random(self) -> int:
        """The inputs that come before the varied constants."""
        return self.space.dimension - (len(self.plan.vary) if self.plan else 0)

    @property
    def inputs_read(self) -> tuple[int, ...] | None:
        """Those of which g is a function, if not all: a constant may only move a distribution."""
        return tuple(self.plan.read) if self.plan and self.plan.read else None

    @property
    def n_seen(self) -> int:
        """On how many numbers the outcome of a call depends."""
        return len((self.plan and (self.inputs_seen or self.inputs_read)) or self.coordinates)

    def rng(self, purpose: str, *, fixed: bool = False) -> np.random.Generator:
        """Random numbers of this iteration for one purpose; if `fixed`, the same at every one."""
        iteration = 0 if fixed else len(self.history) + 1
        return np.random.default_rng([self.seed, iteration, zlib.crc32(purpose.encode())])


@lru_cache(maxsize=8)
def _sources(space: InputSpace, inputs: tuple[int, ...] | None) -> np.ndarray:
    """The coordinates that move these inputs: their own, and others if they are dependent."""
    if not inputs:
        return np.arange(space.dimension)
    points = 2 * np.random.default_rng(0).standard_normal((16, space.dimension))
    before = space.to_physical(points)[:, inputs]

    def moves(column: int) -> bool:
        mirrored = np.where(np.arange(space.dimension) == column, -points, points)
        return not np.allclose(space.to_physical(mirrored)[:, inputs], before, rtol=1e-9, atol=0)

    is_linked = not space.is_independent
    return np.array([j for j in range(space.dimension) if j in inputs or (is_linked and moves(j))])
