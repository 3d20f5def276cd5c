"""A stopping rule is a set of criteria that must hold some iterations running."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from complement.assessment import Assessment
from complement.state import Goal, Memory
from complement.stopping.base import Verdict

_PATIENCE = 20
"""Iterations without a failure in sight, after which the search for one may end."""

_WORST_COV = 0.1
"""The most sampling error that a converged estimate may have."""


@dataclass(frozen=True)
class Criterion:
    """A measure of what is left to learn, which is met when it is at most `limit`."""

    name: ClassVar[str]
    limit: float

    def measure(self, assessment: Assessment) -> float:
        """The measure, or infinity if it cannot be told yet. Only called when Pf is above zero."""
        raise NotImplementedError

    def update(self, assessment: Assessment) -> tuple[float, Memory]:
        """The measure, and what `recall` is to give at the next iteration."""
        return self.measure(assessment), {}

    def recall(self, assessment: Assessment) -> Memory:
        """What `update` gave last, which a rule keeps in its memory under the criterion's name."""
        return assessment.state.memory.get("stopping", {}).get(self.name, {})


class Until:
    """Stop when all `criteria` have been met `times` iterations running.

    Whatever the criteria, an estimate of zero never converges, nor does one whose population is
    too small for it. `notes` are caveats that every result is to carry.

    Examples
    --------
    >>> from complement.stopping.criteria import BetaBounds, BetaStability
    >>> combined = Until(BetaBounds(0.01), BetaStability(0.005), times=2)
    """

    def __init__(self, *criteria: Criterion, times: int = 1, notes: tuple[str, ...] = ()) -> None:
        self.criteria = criteria
        self.times = times
        self.notes = notes

    def __repr__(self) -> str:
        return f"Until({', '.join(map(repr, self.criteria))}, times={self.times})"

    def judge(self, assessment: Assessment) -> Verdict:
        verdict = self._apply(assessment) if assessment.pf > 0 else _without_failure(assessment)
        return replace(verdict, notes=self.notes + _unheeded(assessment.state.goal))

    def _apply(self, assessment: Assessment) -> Verdict:
        updates = {criterion: criterion.update(assessment) for criterion in self.criteria}
        values = {criterion: value for criterion, (value, _) in updates.items()}
        met = all(value <= criterion.limit for criterion, value in values.items())
        streak = assessment.state.memory.get("stopping", {}).get("streak", 0) + 1 if met else 0
        reason = ", and ".join(_in_words(*item) for item in values.items())
        if met and self.times > 1:
            reason += f" ({min(streak, self.times)} of {self.times} iterations running)"
        verdict = Verdict(
            "converged" if streak >= self.times else "running",
            reason,
            measures={c.name: float(value) for c, value in values.items() if math.isfinite(value)},
            memory={"streak": streak} | {c.name: kept for c, (_, kept) in updates.items()},
        )
        cov = assessment.measures.get("sampling_cov", 0.0)
        if verdict.status == "converged" and cov > _WORST_COV:
            reason = f"the largest population leaves a sampling error of {cov:.0%}"
            return replace(verdict, status="budget", reason="; ".join([reason, *assessment.notes]))
        return verdict


def _in_words(criterion: Criterion, value: float) -> str:
    name = criterion.name.replace("_", " ")
    if not math.isfinite(value):
        return f"the {name} cannot be told yet"
    side = "within" if value <= criterion.limit else "above"
    return f"the {name} is {value:.2g}, {side} the limit of {criterion.limit:.2g}"


def _without_failure(assessment: Assessment) -> Verdict:
    """A first model often sees no failure where there is some, so learning goes on a while."""
    blank = assessment.state.memory.get("stopping", {}).get("blank", 0) + 1
    if blank < _PATIENCE + assessment.state.space.dimension:
        return Verdict("running", "no point of the population fails yet", memory={"blank": blank})
    reason = f"no point of the population has failed in {blank} iterations"
    return Verdict(
        "no-failure-found", "; ".join([reason, *assessment.notes]), memory={"blank": blank}
    )


def _unheeded(goal: Goal) -> tuple[str, ...]:
    options = [
        option
        for option in ("tolerance", "target_beta")
        if getattr(goal, option) != getattr(Goal, option)
    ]
    if not options:
        return ()
    return (f"This method stops by its own rule, whatever the {' and '.join(options)}.",)
