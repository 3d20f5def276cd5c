"""Scoring a model, and correcting its confidence, by its errors on calls before it saw them.

These prequential errors cannot flatter a model with many parameters, as leave-one-out errors can.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from complement.arrays import Array
from complement.modelling.base import Surrogate
from complement.settings import Settings
from complement.state import State
from selection import Evidence
from selection.scores import PrequentialErrors


@dataclass(frozen=True)
class CalibratedModel:
    """Any surrogate as a `Posterior`, with its standard deviations multiplied by `inflation`.

    They are at least `least_std`, so that the scores of an exact fit still lead toward failure.
    """

    model: Surrogate
    inflation: float
    least_std: float

    def mean(self, points: Array) -> Array:
        return self.model.mean(points)

    def predict(self, points: Array) -> tuple[Array, Array]:
        mean, std = self.model.predict(points)
        return mean, self.inflation * np.maximum(std, self.least_std)

    def scores(self, points: Array) -> Array:
        if (scores := self._own("standard_scores", points)) is None:
            return finite_scores(np.divide(*self.predict(points)))
        return finite_scores(scores / self.inflation)

    def correlation(self, points: Array) -> Array:
        """A model that cannot say is taken to err the same way everywhere."""
        correlation = self._own("correlation", points)
        return np.ones((len(points), len(points))) if correlation is None else correlation

    def _own(self, name: str, points: Array) -> Array | None:
        """What a fitted member's regressor gives under this name, if it has such a method."""
        model: Any = self.model
        method = getattr(getattr(model, "regressor", None), name, None)
        return method(model.member.inputs(points)) if method else None


def finite_scores(scores: Array) -> Array:
    return np.clip(np.nan_to_num(scores), -1e12, 1e12)


def least_std(y: Array) -> float:
    """Rounding error, for values of this size."""
    return float(1e-8 * abs(y).max()) or 1e-100


def relevance(state: State, points: Array, settings: Settings) -> Array:
    """(n,). One for calls as near the origin as failures are, and falling to zero beyond."""
    points = points[:, state.coordinates[state.coordinates < state.n_random]]
    pf, d = state.history[-1].pf if state.history else 0.0, points.shape[1]
    beta = -ndtri(np.clip(pf, 1e-12, 0.5))
    reach = max(np.sqrt(beta**2 + d) + settings.relevant_reach, settings.bulk_radius * np.sqrt(d))
    return 1 / (1 + (np.linalg.norm(points, axis=1) / reach) ** 12)


@dataclass(frozen=True)
class Calibration:
    """Judges models of one set of calls, each of which has a `relevance` (n,) to Pf."""

    relevance: Array
    settings: Settings

    def score(self, evidence: Evidence) -> float:
        """The geometric mean of the L1 leave-one-out error and the latest prequential errors.

        Both are weighted toward y = 0, and by relevance.
        """
        y, record = evidence.y, evidence.unseen
        spread = min(y.std(), np.ptp(y))  # The first overflows for a g of 1e200.
        weights, cap = self.weights(y), 10 * np.ptp(y)
        left_out = weights @ np.minimum(abs(evidence.residuals), cap) / weights.sum()
        left_out = evidence.optimism * left_out + 1e-7 * spread
        latest = self._latest(record, self.settings.scored_errors)
        weights, errors = weights[record.rows[latest]], np.minimum(abs(record.errors[latest]), cap)
        ahead = (weights @ errors + left_out / 2) / (weights.sum() + 1 / 2)
        return float(np.sqrt(left_out) * np.sqrt(ahead))

    def weights(self, y: Array) -> Array:
        """(n,). The relevance, halved at the median distance of y from zero."""
        usual = max(np.median(abs(y)), 0.1 * min(y.std(), np.ptp(y))) or 1.0
        return self.relevance / (1 + (y / usual) ** 2)

    def calibrated(self, model: Surrogate, y: Array, record: PrequentialErrors) -> CalibratedModel:
        """The model of y, with as much inflation as its record calls for."""
        return CalibratedModel(model, float(self.inflation(record, least_std(y))), least_std(y))

    def inflation(self, record: PrequentialErrors, least: Array | float) -> Array:
        """The root mean square of the latest errors in standard deviations, and at least one.

        A record with a column for each of several outputs gives a factor for each.
        """
        s = self.settings
        latest = self._latest(record, s.calibrating_errors)
        ratios = abs(record.errors[latest]) / np.maximum(record.deviations[latest], least)
        missing = np.full((max(s.checks - len(ratios), 0), *ratios.shape[1:]), s.untried_error)
        squares = np.concatenate([missing, np.minimum(ratios, s.largest_error)]) ** 2
        means = [
            (s.steadying_errors + part.sum(axis=0)) / (s.steadying_errors + len(part))
            for part in (squares, squares[-s.checks :])
        ]
        return np.sqrt(np.maximum(np.max(means, axis=0), 1.0))

    def checks(self, state: State, g: Array, record: PrequentialErrors, scaled: Array) -> int:
        """At how many calls near the limit state a model of g was tried before it saw them.

        Nearness is also judged on g with its pieces `scaled`, as one in small units caps g itself.
        """
        near = np.zeros(len(g), bool)
        for size in abs(g), abs(scaled):
            near |= size <= self.settings.near_limit * np.quantile(size, 0.9)
        near[record.rows] |= abs(g[record.rows] - record.errors) < 2 * record.deviations
        if state.history and state.history[-1].pf > 0.9:  # The limit state may be out of reach.
            near[:] = True
        return int((near & (self.relevance > 0.5))[record.rows].sum())

    def _latest(self, record: PrequentialErrors, count: int) -> np.ndarray:
        return np.flatnonzero(self.relevance[record.rows] > 0.5)[-count:]
