"""A slice: the model of all the calls at fixed constants, as an ordinary problem for `auto`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from complement.arrays import Array, Mask
from complement.assessment import Assessment
from complement.estimators.interval import Interval, half_width, side_of_target
from complement.methods.loop import ActiveLearning
from complement.modelling.posterior import Composite
from complement.state import Memory
from complement.stopping.base import Verdict

FEWEST = 3
"""Usable calls that the stopping rule needs in a slice."""
_HOPELESS = 6  # Crashes, with no call that worked, after which a slice is given up.


@dataclass(frozen=True)
class AtValues:
    """A `Posterior` over the random inputs alone. `z` (k,) holds the constants' coordinates."""

    whole: Composite
    z: Array

    def mean(self, points: Array) -> Array:
        return self.whole.mean(self.lifted(points))

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self.whole.predict(self.lifted(points))

    def scores(self, points: Array) -> Array:
        return self.whole.scores(self.lifted(points))

    def correlation(self, points: Array) -> Array:
        return self.whole.correlation(self.lifted(points))

    def lifted(self, points: Array) -> Array:
        return np.hstack([points, np.broadcast_to(self.z, (len(points), len(self.z)))])


@dataclass(frozen=True)
class Slice:
    """An assessment at fixed constants, and what the parts of `loop` make of it.

    Attributes
    ----------
    placed : `Slicer.placed`, for this slice.
    borrows : Whether it counts the calls of other slices, and leaves exploration to them.
    worked, crashed : How many calls were made at about these constants.
    """

    loop: ActiveLearning
    assessment: Assessment
    at: AtValues
    placed: Callable[[Array], tuple[Array, Mask, Mask]]
    borrows: bool
    worked: int
    crashed: int

    @cached_property
    def verdict(self) -> Verdict:
        """The stopping rule's, with the estimate to report. It needs calls of its own to end."""
        seen = self.assessment
        if not self.worked and self.crashed >= _HOPELESS:
            return Verdict("crashes", "every call has crashed", estimate=(seen.pf, (0.0, 1.0)))
        verdict = self.loop.parts(seen.state)[2].judge(seen)
        if self.worked < (1 if self.borrows else FEWEST) and verdict.status != "running":
            return replace(verdict, status="running", reason="too few calls have been made there")
        return verdict

    @property
    def is_running(self) -> bool:
        return self.verdict.status == "running"

    @property
    def estimate(self) -> tuple[float, Interval]:
        return self.verdict.estimate or (self.assessment.pf, self.assessment.interval)

    @property
    def width(self) -> float:
        """The interval's half-width in tolerances; zero if there is no need to narrow it."""
        seen, goal = self.assessment, self.assessment.state.goal
        interval = seen.attainable or seen.interval
        sees_none = self.estimate[0] == 0 and "half_width" not in self.verdict.measures
        is_settled = side_of_target(goal.target_beta, seen.pf, interval) is not None
        if sees_none or is_settled or self.verdict.status == "crashes":
            return 0.0
        return half_width(seen.pf, interval) / goal.tolerance

    @property
    def notes(self) -> tuple[str, ...]:
        return self.assessment.notes + self.verdict.notes

    @property
    def memory(self) -> Memory:
        return {
            "assessment": self.assessment.memory,
            "stopping": self.verdict.memory,
            "n_calls": self.assessment.state.n_calls,
            "width": self.width,
            "pf": self.estimate[0],
            "interval": list(self.estimate[1]),
            "status": self.verdict.status,
        }

    def refined(self) -> "Slice":
        """With the sampling error that a final answer may have."""
        assessor = self.loop.parts(self.assessment.state)[0]
        return replace(self, assessment=assessor.refine(self.assessment))

    def wanted(self, count: int, pending: Array) -> Array:
        """Up to `count` calls (count, d + k) that the stopping rule asks for."""
        return self.at.lifted(self.verdict.calls(count, self._own(pending)))

    def informative(self, count: int, pending: Array) -> Array:
        """The calls that the learning function chooses."""
        learning = self.loop.parts(self.assessment.state)[1]
        return self.at.lifted(learning.choose(self.assessment, count, self._own(pending)))

    def _own(self, pending: Array) -> Array:
        U, reached, near = self.placed(pending)
        return U[reached if self.borrows else near]
