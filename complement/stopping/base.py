"""What a stopping rule is asked, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from complement.arrays import Array
from complement.assessment import Assessment
from complement.estimators.interval import Interval
from complement.learning.base import Learning
from complement.state import Memory, Status


@dataclass(frozen=True)
class Verdict:
    """Whether to stop, and why or why not.

    Attributes
    ----------
    measures : Go into the iteration's record, where later verdicts can read them.
    memory : Handed to the next iteration as `state.memory["stopping"]`.
    estimate : Pf and the interval to report, if the rule trusts the assessment less than it does.
    calls : Given a count and the pending points, up to that many that the rule wants called.
    """

    status: Status
    reason: str
    measures: Mapping[str, float] = field(default_factory=dict)
    memory: Memory = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    estimate: tuple[float, Interval] | None = None
    calls: Callable[[int, Array], Array] = lambda count, pending: pending[:0]

    def next_calls(
        self, learning: Learning, assessment: Assessment, count: int, pending: Array
    ) -> Array:
        """(count, d). The calls that the rule wants, and then those of the learning function."""
        points = self.calls(count, pending)
        if len(points) == count:
            return points
        more = learning.choose(assessment, count - len(points), np.vstack([pending, points]))
        return np.vstack([points, more])


class Stopping(Protocol):
    """A function of the assessment and the history. It keeps no state of its own."""

    def judge(self, assessment: Assessment) -> Verdict:
        """Called once an iteration, and again on the refined assessment if it says to stop."""
