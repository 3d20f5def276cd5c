"""From Pf in each draw to an estimate, an interval, and what is left to learn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.crashes.draws import Draws, Sample
from complement.state import Goal

_NEGLIGIBLE = 1e-14
_RISK = 0.025
_ROUGH_RISK = 0.01
"""At each end, when the region is left roughly known: its shape may be one that few draws have."""

_EDGE_SHARE = 0.7
"""Of the tolerance, how much doubt about the edge may take up."""

_GAP_SHARE = 0.9
"""Of the tolerance, the least probability of an unknown region that keeps the interval open."""

_LOOSENESS = 0.5
"""By how much such a region may be overstated, since knowing it better would decide nothing."""


@dataclass(frozen=True)
class CrashBounds:
    """`cov` is the sampling error to allow for, relative to Pf."""

    draws: Draws
    sample: Sample
    cov: float

    @property
    def goal(self) -> Goal:
        return self.draws.own.state.goal

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """Pf in each draw, for the interval's lower end and for its upper."""
        sample = self.sample
        failing = self.draws.own_pf if sample.is_aside else sample.failing
        return self._by_meaning(
            failing * self._share(sample.only_failing), failing + sample.only_crashing
        )

    @cached_property
    def pf(self) -> float:
        """If crashes may mean anything, the surrogate's word is taken for what lies under them."""
        low, high = (float(np.median(end)) for end in self.ends)
        return 0.0 if self.hides_all_failure else min(max(self.draws.own.pf, low), high, 1.0)

    @cached_property
    def interval(self) -> tuple[float, float]:
        noise = np.exp(self.cov * np.roll(self.draws.errors, 1))
        risk = _ROUGH_RISK if self._gap_is_wide else _RISK
        low, high = _low(self.ends[0] * noise, risk), _high(self.ends[1] * noise, risk)
        return min(low, self.pf), min(max(high, self.pf), 1.0)

    @cached_property
    def region(self) -> Array:
        """The probability of a crash, in each draw."""
        return self.sample.hidden + self.sample.added

    @cached_property
    def effect(self) -> Array:
        """What the region does to the interval in each draw, with g as the surrogate has it."""
        lost, gained = self._by_meaning(-self.sample.hidden, self.sample.added)
        return gained - lost if self.goal.on_crash == "unknown" else np.abs(gained)

    @property
    def allowed(self) -> float:
        """The half-width that the tolerance allows."""
        return self.goal.tolerance * max(self.pf or self.interval[1], _NEGLIGIBLE)

    @property
    def half_width(self) -> float:
        return (self.interval[1] - self.interval[0]) / 2

    @property
    def edge_doubt(self) -> float:
        """The part of the half-width that calls at the region's edge would remove."""
        return (_high(self.effect) - _low(self.effect)) / 2

    @cached_property
    def g_doubt(self) -> tuple[float, float]:
        """How far down and up Pf may be, for want of calls outside the region."""
        sample = self.sample
        clear = sample.failing_clear
        if sample.is_aside:
            clear = self.draws.own_pf * self._share(clear)
        middle = float(np.median(clear))
        return middle - _low(clear), _high(clear) - middle

    @property
    def matters(self) -> bool:
        return bool(np.median(self.region) > self.allowed)

    @property
    def counts(self) -> bool:
        """Whether the region is taken as safe or as failed, and that changes Pf."""
        return bool(self.goal.on_crash != "unknown" and np.median(self.effect) > self.allowed)

    @property
    def covers_failure(self) -> bool:
        """Whether the failure that is left outside the region hardly counts."""
        left, hidden = np.median(self.sample.failing_clear), np.median(self.sample.hidden)
        counted = 0.0 if self.goal.on_crash == "safe" else self.goal.tolerance * self.learnable[0]
        return bool(left < max(0.1 * hidden, 0.2 * counted))

    @cached_property
    def learnable(self) -> tuple[float, tuple[float, float]]:
        """Pf and its interval, less any doubt that no call could remove."""
        if not (self.stays_open or self.hides_all_failure):
            return self.pf, self.interval
        pf = max(self.draws.own.pf, self.goal.tolerance * float(np.median(self.region)))
        return pf, (max(pf - self.g_doubt[0], 0.0), pf + self.g_doubt[1])

    @property
    def stays_open(self) -> bool:
        """Whether the region alone makes the interval too wide, whatever else is learnt."""
        return self._gap_is_wide and not self.decides_target

    @cached_property
    def hides_all_failure(self) -> bool:
        """Whether crashes count as safe, and next to no failure is left outside them."""
        calls, left = self.draws.own.state.calls, self.ends[1]
        if self.goal.on_crash != "safe" or (calls.g <= 0).any() or _low(left) > 0:
            return False
        return bool(_high(left) < self.goal.tolerance * np.median(self.region))

    @property
    def decides_target(self) -> bool:
        return self._one_side(*self.interval)

    @property
    def knows_edge(self) -> bool:
        if self.decides_target or self.hides_all_failure:
            return True
        is_hopeless = self.stays_open and np.median(self.effect) > 2 * self.allowed
        if is_hopeless and not self._one_side(*map(np.median, self.ends)):
            return bool(
                _high(self.effect, _ROUGH_RISK) <= (1 + _LOOSENESS) * np.median(self.effect)
            )
        return self.edge_doubt <= _EDGE_SHARE * self.allowed

    @property
    def sampling_error(self) -> float:
        """The CoV that this sample adds to the method's own."""
        sample, meaning = self.sample, self.goal.on_crash
        fails, crashes = sample.mean <= 0, sample.chance
        if sample.is_aside:
            terms = crashes * (
                fails if meaning == "safe" else ~fails if meaning == "failure" else 1
            )
        else:
            terms = fails * (1 - crashes) + crashes * (meaning != "safe")
        mass, whole = sample.population.probability(terms), _high(self.ends[1])
        return min(sample.population.cov(terms) * mass / whole, 1.0) if mass and whole else 0.0

    @property
    def _gap_is_wide(self) -> bool:
        is_large = np.quantile(self.effect, 0.2) > _GAP_SHARE * self.goal.tolerance * self.pf
        return bool(self.goal.on_crash == "unknown" and is_large)

    def _share(self, part: Array) -> Array:
        failing = self.sample.failing
        return np.divide(part, failing, where=failing > 0, out=np.ones(len(part)))

    def _by_meaning(self, as_safe: Array, as_failure: Array) -> tuple[Array, Array]:
        meaning = self.goal.on_crash
        return (
            as_failure if meaning == "failure" else as_safe,
            as_safe if meaning == "safe" else as_failure,
        )

    def _one_side(self, low: float, high: float) -> bool:
        target = self.goal.target_beta
        return target is not None and not low <= ndtr(-target) <= high


def _low(values: Array, risk: float = _RISK) -> float:
    return float(np.quantile(values, risk, method="hazen"))


def _high(values: Array, risk: float = _RISK) -> float:
    return float(np.quantile(values, 1 - risk, method="hazen"))
