"""The criterion of Teixeira 2021: the distribution of G about zero has stopped changing."""

from dataclasses import dataclass

import numpy as np

from complement.arrays import Array
from complement.assessment import Assessment
from complement.state import Memory
from complement.stopping.rule import Criterion


@dataclass(frozen=True)
class TailDensity(Criterion):
    """The mean, over `window` iterations, of the shift in the density of G near zero (Eq. 21).

    The region lies between the quantiles of G at Pf / 2 and 3 Pf / 2. Its mass is counted in
    `bins` equal bins, and the shift is the total variation between one iteration and the next,
    as a share of that mass (Eq. 23). The bins are those of the earlier iteration, with one more
    for what has moved out of them, so that only their contents need be remembered.

    The population should be the same at every iteration: sampling noise passes for a shift.
    """

    name = "shift_in_tail_density"
    limit: float = 0.01
    window: int = 3
    bins: int = 20

    def measure(self, assessment: Assessment) -> float:
        shifts = self._shifts(assessment)
        return float(np.mean(shifts)) if len(shifts) == self.window else np.inf

    def remember(self, assessment: Assessment) -> Memory:
        values, shares = _region(assessment)
        ends = [float(values[0]), float(values[-1])]
        return {
            "ends": ends,
            "shares": self._count(values, shares, ends).round(6).tolist(),
            "shifts": self._shifts(assessment),
        }

    def _shifts(self, assessment: Assessment) -> list[float]:
        if not (before := self.recall(assessment)):
            return []
        inside = self._count(*_region(assessment), before["ends"])
        shift = (np.abs(inside - before["shares"]).sum() + 1 - inside.sum()) / 2
        return [*before["shifts"], float(shift)][-self.window :]

    def _count(self, values: Array, shares: Array, ends: list[float]) -> Array:
        low, high = ends
        rounding = 1e-6 * (high - low) + 1e-12 * abs(high)
        edges = np.linspace(low - rounding, high + rounding, self.bins + 1)
        return np.histogram(values, edges, weights=shares)[0]


def _region(assessment: Assessment) -> tuple[Array, Array]:
    """The predictions in the region, in order, and the share of its mass at each."""
    order = np.argsort(assessment.mean)
    weights = assessment.population.weights[order]
    below = np.cumsum(weights)
    reached = np.clip(np.append(0, below), assessment.pf / 2, 3 * assessment.pf / 2)
    masses = np.diff(reached)
    within = masses > 1e-6 * weights
    return assessment.mean[order][within], masses[within] / masses[within].sum()
