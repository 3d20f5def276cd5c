"""The criterion of Teixeira 2021: the distribution of G about zero has stopped changing."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.assessment import Assessment
from complement.estimators.common_numbers import record_sample, recorded_sample
from complement.estimators.modes import find_modes
from complement.estimators.resampling import evened, thinned
from complement.state import Memory
from complement.stopping.rule import Criterion


@dataclass(frozen=True)
class TailDensity(Criterion):
    """The mean shift in G's density near zero, over `window` iterations (Teixeira 2021, Eq. 21).

    The region lies between the quantiles of G at Pf / 2 and 3 Pf / 2. Its mass is counted in equal
    bins, and the shift is the total variation between one iteration and the next, as a share of
    that mass (Eq. 23). The bins are those of the earlier iteration, with one more at each end for
    what has moved out of them, so that only their contents need be remembered.

    On a population that is the same at every iteration, `bins` bins count its points, as in the
    paper. On any other, sampling noise would pass for a shift. Both surrogates are then counted on
    one recorded sample, at the earlier Pf, in fewer bins with soft edges. The shift is then zero
    for an unchanged surrogate, and about 1.5 times the relative change in Pf if G is only moved.
    """

    name = "shift_in_tail_density"
    limit: float = 0.01
    window: int = 3
    bins: int = 20
    size: int = 3000
    """That of the recorded sample. About a fifth of it lies in the region."""

    def measure(self, assessment: Assessment) -> float:
        return self.update(assessment)[0]

    def update(self, assessment: Assessment) -> tuple[float, Memory]:
        before = self.recall(assessment)
        shifts = []
        if "pf" in before:
            shift = np.abs(
                self._shares(*self._sample(assessment, before), before) - before["shares"]
            )
            shifts = [*before["shifts"], float(shift.sum() / 2)][-self.window :]
        measure = float(np.mean(shifts)) if len(shifts) == self.window else np.inf
        return measure, self._histogram(assessment) | {"shifts": shifts}

    def _histogram(self, assessment: Assessment) -> dict[str, Any]:
        """What the next iteration is compared with; nothing if no point fails."""
        record: dict[str, Any] = {}
        if not (population := assessment.population).is_fixed:
            near = assessment.mean <= _ends(assessment.mean, population.weights, assessment.pf)[1]
            points, weights = thinned(population.points[near], population.weights[near], self.size)
            modes = find_modes(
                points, evened(weights, points.shape[1]), max(population.inflation, 1)
            )
            record = record_sample(modes, assessment.state.rng("tail density"))
        values, weights, _ = self._sample(assessment, record | {"pf": assessment.pf})
        if not (pf := float(weights @ (values <= 0)) if record else assessment.pf):
            return {}
        record |= {"pf": pf, "ends": _ends(values, weights, pf)}
        return record | {"shares": self._shares(values, weights, pf, record).round(6).tolist()}

    def _shares(self, values: Array, weights: Array, pf: float, record: Memory) -> Array:
        """The region's mass below the bins, in each, and above them, as shares of it."""
        (low, high), is_soft = record["ends"], "seed" in record
        rounding = 1e-6 * (high - low) + 1e-12 * abs(high) + 1e-200
        bins = min(self.bins, round((self.size / 5) ** (1 / 3))) if is_soft else self.bins
        edges, width = np.linspace(low - rounding, high + rounding, bins + 1, retstep=True)
        softness = width if is_soft else rounding
        below = np.clip((edges[:, None] - values) / softness + 0.5, 0, 1) @ weights
        reached = np.clip(np.r_[0, below, weights.sum()], pf / 2, 3 * pf / 2)
        return np.diff(reached) / np.ptp(reached)

    def _sample(self, assessment: Assessment, record: Memory) -> tuple[Array, Array, float]:
        """G and the weights on the recorded sample, or else the population, and the Pf to use."""
        if "seed" not in record:
            return assessment.mean, assessment.population.weights, assessment.pf
        sample = recorded_sample(record, self.size)
        return assessment.surrogate.mean(sample.points), sample.weights, record["pf"]


def _ends(values: Array, weights: Array, pf: float) -> list[float]:
    """The least and the greatest value in the region."""
    order = np.argsort(values)
    marks = pf * np.array([0.5 + 1e-9, 1.5 - 1e-9])  # A point that ends on a mark is on its side.
    rows = np.searchsorted(np.cumsum(weights[order]), marks)
    return values[order[np.minimum(rows, len(order) - 1)]].tolist()
