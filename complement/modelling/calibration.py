"""Scoring a model, and correcting its confidence, by its errors on calls before it saw them.

These prequential errors cannot flatter a model with many parameters, as leave-one-out errors can.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from complement.arrays import Array, Mask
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
    """Judges models of one set of calls, each of which has a `relevance` (n,) to Pf.

    The `first` so many came before any model could be tried. Only the share `given` are values as
    they came. The others were made up to suit them, and must not make a model surer.
    """

    relevance: Array
    first: int
    settings: Settings
    given: float = 1.0

    @property
    def is_relevant(self) -> Mask:
        return self.relevance > 0.5

    def score(self, evidence: Evidence) -> float:
        """The mean logarithmic score of the prequential errors, as an error in the units of y.

        It is lowest for a model that is both accurate and right about how accurate it is. So the
        active model is not blamed for erring where it asked for a call because it did not know.
        The L1 leave-one-out error counts as one more, and all are weighted toward y = 0.
        """
        y, record, freedom = evidence.y, evidence.unseen, self.settings.error_freedom
        least = 1e-7 * min(y.std(), np.ptp(y)) + 1e-300  # The first overflows for a g of 1e200.
        weights, cap = self.weights(y), 10 * np.ptp(y) + least
        left_out = weights @ np.minimum(abs(evidence.residuals), cap) / weights.sum()
        stds = np.clip(record.deviations, least, cap)
        ratios = np.minimum(abs(record.errors), cap) / stds
        # Student's, and halved so that normal errors of the size claimed score about their L1.
        logs = np.log(stds / 2) + (freedom + 1) / 2 * np.log1p(ratios**2 / freedom)
        weights = weights[record.rows] * self._recency(record)
        total = weights @ logs + np.log(evidence.optimism * left_out + least)
        return float(np.exp(total / (weights.sum() + 1)))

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
        s, weights = self.settings, self._recency(record)
        ratios = np.minimum(
            abs(record.errors) / np.maximum(record.deviations, least), s.largest_error
        )
        missing = max(s.checks - int(np.count_nonzero(weights)), 0)
        total = s.steadying_errors + missing * s.untried_error**2 + weights @ ratios**2
        variance = np.maximum(total / (s.steadying_errors + missing + weights.sum()), 1.0)
        return np.sqrt(variance / self.given)

    def checks(self, state: State, g: Array, record: PrequentialErrors, scaled: Array) -> int:
        """At how many calls near the limit state a model of g was tried before it saw them.

        Nearness is also judged on g with its pieces `scaled`, as one in small units caps g itself.
        """
        near = np.zeros(len(g), bool)
        for size in abs(g), abs(scaled):
            near |= size <= self.settings.near_limit * np.quantile(size, 0.9)
        near[record.rows] |= abs(g[record.rows] - record.errors) / 2 < record.deviations
        if state.history and state.history[-1].pf > 0.9:  # The limit state may be out of reach.
            near[:] = True
        return int((near & self.is_relevant)[record.rows].sum())

    def _recency(self, record: PrequentialErrors) -> Array:
        """A weight for each error: it fades as relevant calls follow, and more slowly later on."""
        s, is_relevant = self.settings, self.is_relevant
        ages = np.count_nonzero(is_relevant) - np.cumsum(is_relevant)
        horizon = max(s.least_horizon, s.horizon * (len(ages) - self.first))
        return (is_relevant * np.exp(-ages / horizon))[record.rows]
