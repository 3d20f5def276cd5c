"""What a stopping rule is asked, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from complement.assessment import Assessment
from complement.state import Memory, Status


@dataclass(frozen=True)
class Verdict:
    """Whether to stop, and why or why not.

    `measures` go into the iteration's record, where later verdicts can read them.
    `memory` is handed to the next iteration as `state.memory["stopping"]`.
    """

    status: Status
    reason: str
    measures: Mapping[str, float] = field(default_factory=dict)
    memory: Memory = field(default_factory=dict)
    notes: tuple[str, ...] = ()


class Stopping(Protocol):
    """A function of the assessment and the history. It keeps no state of its own."""

    def judge(self, assessment: Assessment) -> Verdict:
        """Called once an iteration, and again on the refined assessment if it says to stop."""
