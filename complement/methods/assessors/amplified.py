"""The posterior mean of Pf, by variance-amplified importance sampling (Dang 2024)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.assessment import Assessment
from complement.estimators.modes import find_modes
from complement.estimators.population import Population
from complement.estimators.proposal import Proposal
from complement.learning.doubt import shifted_chance, standardised
from complement.methods.assessors.bounded import SMALLEST_PF, UNBOUNDED, bounded
from complement.modelling.base import Activation
from complement.state import State

_QUICK = 8192
_LARGEST = 2**18


@dataclass(frozen=True)
class AmplifiedVariance:
    """Pf as the mean of the surrogate's chance of failure (Dang 2024, Eq. 9).

    Points come from a normal density `scale` times as wide as the inputs'. Alone, it needs 1e7
    points or more for a small Pf. So a first sample from it shows where the chance lies, and a
    share of the next is drawn there. The integrals are the same.

    Parameters
    ----------
    cov, gap_cov : Before a study ends, the sample grows until Pf, and the gap between its shifted
        estimates, have these coefficients of variation.
    """

    scale: float = 2.0
    cov: float = 0.02
    gap_cov: float = 0.05

    def assess(self, state: State, activation: Activation) -> Assessment:
        rng = state.rng("amplified")
        centres = np.empty((0, state.space.dimension))
        for size in (_QUICK, _QUICK // 4):
            population = self._draw(centres, size, rng)
            centres = _centres(population, *activation.surrogate.predict(population.points))
        return _assessment(state, activation, self._draw(centres, _QUICK, rng))

    def refine(self, assessment: Assessment) -> Assessment:
        state = assessment.state
        rng = state.rng("amplified again")
        size = _QUICK
        while size < _LARGEST:
            size = min(4 * size, _LARGEST)
            centres = _centres(assessment.population, assessment.mean, assessment.std)
            assessment = _assessment(state, assessment.activation, self._draw(centres, size, rng))
            if self._is_precise(assessment):
                break
        return assessment

    def _draw(self, centres: Array, size: int, rng: np.random.Generator) -> Population:
        count, dimension = centres.shape
        wide = Proposal.at(np.zeros((1, dimension)), self.scale, share=max(count / 3, 1))
        points, ratios = (wide + Proposal.at(centres)).draw(size, rng)
        return Population(points, ratios / size, size)

    def _is_precise(self, assessment: Assessment) -> bool:
        population = assessment.population
        gap = shifted_chance(standardised(assessment.mean, assessment.std), 1, 1)
        negligible = population.probability(gap) < 0.005 * assessment.pf
        return assessment.measures.get("sampling_cov", np.inf) <= self.cov and (
            negligible or population.cov(gap) <= self.gap_cov
        )


def _centres(population: Population, mean: Array, std: Array) -> Array:
    """Where the chance of failure lies. Its peaks are levelled, or a few points would decide."""
    masses = population.weights * ndtr(-standardised(mean, std))
    level = np.partition(masses, -40)[-40]
    if level < 1e-200:
        return population.points[np.argsort(-masses)[: np.count_nonzero(masses >= 1e-200)]]
    heavy = masses > 1e-3 * level
    return find_modes(population.points[heavy], np.minimum(masses[heavy], level)).centres


def _assessment(state: State, activation: Activation, population: Population) -> Assessment:
    mean, std = activation.surrogate.predict(population.points)
    chance = ndtr(-standardised(mean, std))
    pf = min(population.probability(chance), 1.0)
    draft = Assessment(state, activation, population, mean, pf * (pf > SMALLEST_PF), UNBOUNDED)
    return bounded(draft, population.cov(chance), unseen=1e-10, std=std)
