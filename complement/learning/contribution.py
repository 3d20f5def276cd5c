"""The three learning functions of Dang 2024, maximised over the whole space."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import differential_evolution
from scipy.special import log_ndtr
from scipy.stats import chi

from complement.arrays import Array
from complement.assessment import Assessment
from complement.learning.batches import select
from complement.learning.doubt import standardised


@dataclass(frozen=True)
class ShiftedContribution:
    """The point that adds most to the gap between shifted estimates (Dang 2024, Eqs. 38 to 41).

    The gap runs from Pf with the mean raised by `below` standard deviations to Pf with it lowered
    by `above`. (1, 0) is the paper's LSC, (0, 1) its RSC and (1, 1) its LSRSC. Differential
    evolution searches the paper's box, starting from the best points of the population.
    """

    below: float
    above: float

    def choose(self, assessment: Assessment, count: int, pending: Array) -> Array:
        state, points = assessment.state, assessment.population.points
        rank = self._rank(points, assessment.mean, assessment.std)
        reach = chi.isf(1e-10, state.space.dimension)
        best = differential_evolution(
            lambda columns: self._rank(columns.T, *assessment.surrogate.predict(columns.T)),
            [(-reach, reach)] * state.space.dimension,
            init=points[np.argsort(rank)[:48]],
            maxiter=25,
            tol=0,
            atol=0.005,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=state.rng("search"),
        )
        points, rank = np.vstack([best.x, points]), np.append(best.fun, rank)
        return select(state, points, rank, np.exp(rank.min() - rank), count, pending)

    def _rank(self, points: Array, mean: Array, std: Array) -> Array:
        """Minus the logarithm of the contribution, which itself underflows far from g = 0."""
        centre = -np.abs(standardised(mean, std) + (self.below - self.above) / 2)
        half_width = (self.below + self.above) / 2
        upper, lower = log_ndtr(centre + half_width), log_ndtr(centre - half_width)
        log_gap = upper + np.log(np.maximum(-np.expm1(lower - upper), 1e-300))
        return np.sum(points**2, axis=1) / 2 - log_gap
