"""Posterior draws, each with a crash region and an error of the surrogate, and Pf in each."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from complement.arrays import Array, Mask
from complement.assessment import Assessment
from complement.crashes.region import CrashEvidence, Hypothesis
from complement.estimators.modes import find_modes
from complement.estimators.population import Population
from complement.estimators.proposal import Proposal, joined
from complement.estimators.resampling import thinned
from complement.learning.doubt import standardised

RISKY = 0.3
"""No call is made for the sake of g where the chance of a crash is above this."""

_Z95 = 1.96
_PILOT = 1024
_BLOCK = 8192


class Draws:
    """`count` of them. In each, g is the surrogate moved by some standard deviations."""

    def __init__(
        self, own: Assessment, evidence: CrashEvidence, region: Hypothesis, count: int, purpose: str
    ) -> None:
        self.own, self.evidence, self.count = own, evidence, count
        self.rng = own.state.rng(purpose)
        self.errors = self.rng.permutation(ndtri((np.arange(count) + 0.5) / count))
        self.shifts = self.errors
        low, high = own.attainable or own.interval
        slopes = np.where(self.errors > 0, high - own.pf, own.pf - low) / _Z95
        self.own_pf = np.maximum(own.pf + slopes * self.errors, 0.0)
        """Pf in each draw by the method's own interval, which knows nothing of crashes."""
        self._regions = region.draw(count, self.rng)
        self._modes = self._find_modes()

    def at(self, points: Array) -> tuple[Mask, Mask]:
        """Whether each point fails, and whether it crashes, in each draw: (count, n)."""
        return self.given(points, *self.own.surrogate.predict(points))

    def given(self, points: Array, mean: Array, std: Array) -> tuple[Mask, Mask]:
        with np.errstate(over="ignore", invalid="ignore"):
            g = np.outer(-self.shifts.astype(np.float32), std.astype(np.float32))
            g += mean.astype(np.float32)
            scores = self.evidence.scores(points).astype(np.float32)
            return g <= 0, self._regions(scores, g, mean)

    def chance(self, points: Array, mean: Array, std: Array) -> Array:
        """The chance of a crash at each point."""
        blocks = [slice(start, start + _BLOCK) for start in range(0, len(points), _BLOCK)]
        return np.concatenate(
            [self.given(points[at], mean[at], std[at])[1].mean(axis=0) for at in blocks]
        )

    def is_clear(self, points: Array) -> Mask:
        """Whether the chance of a crash at each point is low."""
        if not len(points):
            return np.zeros(0, dtype=bool)
        return self.chance(points, *self.own.surrogate.predict(points)) <= RISKY

    def sample(self, size: int) -> "Sample":
        """A population that covers both failure and crashes, summed in every draw."""
        population = self._draw(self._modes, size)
        mean, std = self.own.surrogate.predict(population.points)
        self._calibrate(population.weights, standardised(mean, std))
        sums, chances = np.zeros((6, self.count)), []
        for start in range(0, len(mean), _BLOCK):
            rows = slice(start, start + _BLOCK)
            fails, crashes = self.given(population.points[rows], mean[rows], std[rows])
            weights, failing = population.weights[rows].astype(np.float32), mean[rows] <= 0
            chances.append(chance := crashes.mean(axis=0))
            sums[:2] += (fails @ np.column_stack([weights, weights * (chance <= RISKY)])).T
            sums[2:4] += (crashes @ np.column_stack([weights * failing, weights * ~failing])).T
            sums[4:] += (fails & ~crashes) @ weights, (crashes & ~fails) @ weights
        return Sample(population, mean, std, np.concatenate(chances), *sums)

    def _calibrate(self, weights: Array, ratios: Array) -> None:
        """Shift g as far as gives the method's own interval, whose errors partly cancel."""
        order = np.argsort(ratios)
        reached, failing = np.cumsum(weights[order]), weights @ (ratios <= 0)
        if failing and self.own.pf:
            shifts = np.interp(failing * self.own_pf / self.own.pf, reached, ratios[order])
            self.shifts = self.errors * np.clip(shifts / self.errors, 0.5, 1.5)

    def _find_modes(self) -> Proposal:
        """Those of failure, and those of the regions, found by moving in from the crashes."""
        own, sites = self.own, self.evidence.sites
        starts = np.vstack([self.rng.permutation(sites)[:8], sites[-1], sites.mean(axis=0)])
        at_sites = Proposal.at(starts)
        found: list[Proposal] = []
        for _ in range(3):
            pilot = self._draw(joined([at_sites, *found, *found]), _PILOT)
            crashes = self.at(pilot.points)[1]
            masses = crashes @ pilot.weights
            shares = np.divide(1, masses + np.median(masses), where=masses > 0, out=masses * 0)
            found = _modes(pilot.points, pilot.weights * (shares @ crashes))
        found += _modes(own.population.points, own.population.weights * (own.mean <= 0))
        return joined(found or [at_sites])

    def _draw(self, modes: Proposal, size: int) -> Population:
        points, ratios = modes.defensive(3.5).draw(size, self.rng)
        return Population(points, ratios / size, size)


def _modes(points: Array, masses: Array) -> list[Proposal]:
    """The modes of `masses`, if there is any. The greatest are levelled, so that none rules."""
    points, masses = points[masses > 0], masses[masses > 0]
    if not len(masses):
        return []
    level = np.sort(masses)[-min(len(masses), 10 + points.shape[1])]
    return [find_modes(*thinned(points, np.minimum(masses, level), 1000))]


@dataclass(frozen=True)
class Sample:
    """A population, with the surrogate and the `chance` of a crash at each point.

    The other fields are probabilities, one for each draw.

    Attributes
    ----------
    failing, failing_clear : Of failure; and of failure where a crash is not expected.
    hidden, added : Of a crash where the surrogate itself fails; and where it does not.
    only_failing, only_crashing : Of failure without a crash, and of a crash without failure.
    """

    population: Population
    mean: Array
    std: Array
    chance: Array
    failing: Array
    failing_clear: Array
    hidden: Array
    added: Array
    only_failing: Array
    only_crashing: Array

    @property
    def is_aside(self) -> bool:
        """Whether the region keeps clear of g = 0, so that the method's own interval stands."""
        weights, ratios = self.population.weights, np.abs(standardised(self.mean, self.std))
        doubt = weights * ndtr(-ratios)
        failure = weights * (self.mean <= 0)
        return bool(
            doubt @ self.chance <= 0.2 * doubt.sum()
            and failure @ self.chance <= 0.5 * failure.sum()
        )
