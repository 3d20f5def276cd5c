"""A sampler's estimate against the goal, with crashes of unknown meaning counted both ways."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from complement.estimators.sampling import Sampling
from complement.state import Goal, Status

_RISK_OF_A_LOOK = 0.002
"""The target is looked at after every round, and these risks add up to well under 5 %."""

Outcome = tuple[Status, str]


@dataclass(frozen=True)
class Span:
    """One sampling, or two: with crashes safe and with crashes failed. None is no estimate."""

    samplings: Sequence[Sampling | None]
    goal: Goal

    @property
    def pf(self) -> float:
        return self._pfs[0]

    def bounds(self, risk: float) -> tuple[float, float]:
        ends = np.array([each.bounds(risk) if each else (0.0, 1.0) for each in self.samplings])
        return float(ends.min()), float(ends.max())

    @property
    def width(self) -> str:
        """The interval's width, in words."""
        if not self.pf > 0:
            return "no call has failed" if self.pf == 0 else "there is no estimate"
        share, tolerance = 100 * _half_width(self.bounds(0.05), self.pf), self.goal.tolerance
        return (
            f"the interval is within {share:.3g} % of Pf, for a tolerance of {100 * tolerance:g} %"
        )

    @property
    def notes(self) -> tuple[str, ...]:
        notes = self.samplings[0].notes if self.samplings[0] else ()
        if len(self.samplings) == 1:
            return notes
        return (
            *notes,
            f"Pf counts crashed calls as safe; counted as failures, they make it {self._pfs[1]:.3g}"
            '. The interval spans both. Set on_crash to "safe" or "failure" if you know which.',
        )

    @property
    def excess(self) -> float:
        """How many times narrower the samplings' intervals should be after the next round."""
        allowed = self.goal.tolerance - (0 if self._split else self._gap / 2)
        excess = self._own_width / allowed
        return excess if self.goal.target_beta is None else min(excess, np.sqrt(2))

    def verdict(self) -> Outcome | None:
        """Why no more calls are needed, if none are."""
        if self.pf > 0 and _half_width(self.bounds(0.05), self.pf) <= self.goal.tolerance:
            return "converged", self.width
        if (target := self.goal.target_beta) is not None:
            low, high = self.bounds(_RISK_OF_A_LOOK)
            if not low <= ndtr(-target) <= high:
                side = "below" if low > ndtr(-target) else "above"
                reason = f"beta is {side} the target of {target:g}"
                if self.pf > 0:
                    return "converged", reason
                return "no-failure-found", f"no call has failed, and {reason}"
        if self._split and self._own_width <= self.goal.tolerance:
            return self._crashes
        return None

    def verdict_at_end(self, spent: bool) -> Outcome:
        """The verdict when the calls are `spent`, or else the sampler has nothing left to try."""
        low, high = self.bounds(0.05)
        if self._split and (self.pf == 0 or self._pfs[-1] - self.pf > (high - low) / 2):
            return self._crashes
        limit = f"the {self.goal.max_calls:,} calls allowed leave no room for more"
        if self.pf == 0:
            return "no-failure-found", f"{self.width}, and {limit}" if spent else self.width
        return "budget", f"{limit}; {self.width}"

    @property
    def _pfs(self) -> list[float]:
        return [each.pf if each else np.nan for each in self.samplings]

    @property
    def _gap(self) -> float:
        """How much crashes may add to Pf, relative to it."""
        gap = abs(self._pfs[-1] - self.pf)
        return gap / self.pf if self.pf else np.inf if gap else 0.0

    @property
    def _split(self) -> bool:
        """Whether that takes up more than half of the width allowed."""
        return self._gap > self.goal.tolerance

    @property
    def _own_width(self) -> float:
        widths = [
            _half_width(each.interval, each.pf) for each in self.samplings if each and each.pf
        ]
        return max(widths, default=np.inf)

    @property
    def _crashes(self) -> Outcome:
        return "crashes", "crashed calls keep the interval wide, and more calls would not close it"


def _half_width(interval: tuple[float, float], pf: float) -> float:
    return (interval[1] - interval[0]) / (2 * pf)
