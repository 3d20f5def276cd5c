"""The distribution of Pf that a belief implies.

Errors of both signs cancel in Pf, so the mass that may be misclassified overstates its error.
Here whole error fields are drawn, on a sample of the doubtful points, and Pf is summed for each.
The broad modes of the field are drawn, and the fine rest is averaged over in closed form.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, expit, ndtr

from complement.arrays import Array
from complement.estimators.population import Population
from complement.estimators.resampling import resample
from complement.methods.auto.belief import Belief

_POINTS = 256
_MODES = 24
_FIELDS = 32  # And as many of the opposite sign, at each scale.
_LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_FREEDOM = 6  # Errors have the tails of Student's t, as their scale is itself estimated.


@dataclass(frozen=True)
class Doubt:
    """Points of doubtful sign, how much of Pf hangs on each, and their errors' correlation."""

    belief: Belief
    points: Array
    stakes: Array
    correlation: Array

    @classmethod
    def among(cls, belief: Belief, points: Array, stakes: Array) -> "Doubt":
        return cls(belief, points, stakes / stakes.max(), belief.correlation(points))

    @classmethod
    def sampled(
        cls, belief: Belief, points: Array, masses: Array, rng: np.random.Generator
    ) -> "Doubt":
        """The doubt at a sample of these points, on which these masses hang."""
        rows, counts = _thinned(masses + 1e-300, rng)
        return cls.among(belief, points[rows], masses[rows] * counts + 1e-300)


def _thinned(mass: Array, rng: np.random.Generator) -> tuple[np.ndarray, Array]:
    """A sample of rows in proportion to `mass`, and how many rows each stands for."""
    rows, counts = np.unique(resample(mass, _POINTS, rng), return_counts=True)
    return rows, counts * (mass.sum() / _POINTS) / mass[rows]


def posterior(
    belief: Belief, population: Population, scores: Array, rng: np.random.Generator
) -> tuple[Array, Doubt]:
    """Equally likely values of Pf, and the doubt that they come from."""
    points, weights = population.points, population.weights
    freedom = min(_FREEDOM, 2 + belief.checks)
    scales = np.sqrt(freedom / chdtri(freedom, _LEVELS))
    doubtful, pf = weights * ndtr(-abs(scores) / scales[-1]), population.probability(scores <= 0)
    if doubtful.sum() <= max(1e-4 * pf, 1e-200):
        rows = np.argsort(np.where(weights > 1e-6 * pf, abs(belief.mean(points)), np.inf))[:64]
        return np.array([pf]), Doubt.among(belief, points[rows], weights[rows] + 1e-300)

    rows, counts = _thinned(doubtful, rng)
    masses, near = weights[rows] * counts, scores[rows]
    doubt = Doubt.among(belief, points[rows], masses * np.exp(-(near**2) / 2) + 1e-300)
    modes = _modes(doubt, rng)
    rest = np.sqrt(np.maximum(1 - (modes * modes).sum(axis=1), 1e-3))
    fields = rng.standard_normal((_FIELDS, modes.shape[1])) @ modes.T
    fields = np.vstack([fields, -fields]) / rest
    draws = []
    for scale in scales:
        # The logistic curve is within 0.01 of the normal one, and the mean is put right after.
        sums = expit(1.702 * (fields - near / (scale * rest))) @ masses
        draws.append(sums - sums.mean() + population.probability(ndtr(-scores / scale)))
    return np.clip(np.concatenate(draws), 0, 1), doubt


def _modes(doubt: Doubt, rng: np.random.Generator) -> Array:
    """A low-rank root of the correlation, by Nyström's method, exact for the sum of the stakes."""
    count = len(doubt.stakes)
    tests = rng.standard_normal((count, min(_MODES, count))) * (doubt.stakes + 1e-3)[:, None]
    tests[:, 0] = doubt.stakes
    tests /= np.linalg.norm(tests, axis=0)
    images = doubt.correlation @ tests
    values, vectors = np.linalg.eigh(tests.T @ images)
    kept = values > 1e-8 * values.max()
    return images @ (vectors[:, kept] / np.sqrt(values[kept]))
