"""The distribution of Pf that a posterior implies.

Errors of both signs cancel in Pf, so the mass that may be misclassified overstates its error.
Here whole error fields are drawn, on a sample of the points of doubtful sign, and Pf is summed for
each. The broad modes of the field are drawn, and the fine rest is averaged over in closed form.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, expit, ndtr

from complement.arrays import Array
from complement.estimators.population import Population
from complement.estimators.resampling import resample
from complement.modelling.base import Posterior
from complement.settings import Settings

_SCALE_LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # The quantiles that stand for the scale.
_LOGISTIC = 1.702  # expit(1.702 z) is within 0.01 of the normal distribution function.


@dataclass(frozen=True)
class IntegrationPoints:
    """Points of doubtful sign, how much of Pf hangs on each, and their errors' correlation."""

    posterior: Posterior
    points: Array
    weights: Array
    correlation: Array

    @classmethod
    def at(cls, posterior: Posterior, points: Array, weights: Array) -> "IntegrationPoints":
        weights = weights + 1e-300
        return cls(posterior, points, weights / weights.max(), posterior.correlation(points))

    @classmethod
    def sampled(
        cls, posterior: Posterior, points: Array, masses: Array, size: int, rng: np.random.Generator
    ) -> "IntegrationPoints":
        """At most `size` of these points, which stand for all their `masses`."""
        rows, counts = _sample(masses + 1e-300, size, rng)
        return cls.at(posterior, points[rows], masses[rows] * counts)


def pf_draws(
    posterior: Posterior,
    population: Population,
    scores: Array,
    checks: int,
    rng: np.random.Generator,
    settings: Settings,
) -> tuple[Array, IntegrationPoints]:
    """Draw Pf from the posterior.

    Parameters
    ----------
    scores : (n,). The posterior's, at the population's points.
    checks : How often it has been tried. The fewer, the heavier the tails of its errors.

    Returns
    -------
    Equally likely values of Pf, and the integration points on which their differences hang.
    """
    points, weights = population.points, population.weights
    usual, per_check = settings.degrees_of_freedom
    freedom = min(usual + per_check * checks, 2 + checks)
    scales = np.sqrt(freedom / chdtri(freedom, _SCALE_LEVELS))
    doubtful, pf = weights * ndtr(-abs(scores) / scales[-1]), population.probability(scores <= 0)
    if doubtful.sum() <= max(1e-4 * pf, 1e-200):  # An exact fit: take the points nearest g = 0.
        # By their scores, on each side: a piece in small units keeps g near zero far from failure.
        order = np.lexsort([abs(scores), weights <= 1e-6 * pf])
        sides = order[scores[order] <= 0], order[scores[order] > 0]
        rows = np.concatenate([side[: settings.integration_points // 8] for side in sides])
        return np.array([pf]), IntegrationPoints.at(posterior, points[rows], weights[rows])

    rows, counts = _sample(doubtful, settings.integration_points, rng)
    masses, near = weights[rows] * counts, scores[rows]
    integration = IntegrationPoints.at(posterior, points[rows], masses * np.exp(-(near**2) / 2))
    modes = _modes(integration, settings.error_modes, rng)
    rest = np.sqrt(np.maximum(1 - (modes * modes).sum(axis=1), 1e-3))
    fields = rng.standard_normal((settings.error_fields, modes.shape[1])) @ modes.T
    fields = np.vstack([fields, -fields]) / rest
    draws = []
    for scale in scales:
        sums = expit(_LOGISTIC * (fields - near / (scale * rest))) @ masses
        draws.append(sums - sums.mean() + population.probability(ndtr(-scores / scale)))
    return np.clip(np.concatenate(draws), 0, 1), integration


def _sample(mass: Array, size: int, rng: np.random.Generator) -> tuple[np.ndarray, Array]:
    """A sample of rows in proportion to `mass`, and how many rows each stands for."""
    rows, counts = np.unique(resample(mass, size, rng), return_counts=True)
    return rows, counts * (mass.sum() / size) / mass[rows]


def _modes(integration: IntegrationPoints, rank: int, rng: np.random.Generator) -> Array:
    """A low-rank root of the correlation, by Nyström's method, exact for the weighted sum."""
    weights = integration.weights
    tests = rng.standard_normal((len(weights), min(rank, len(weights)))) * (weights + 1e-3)[:, None]
    tests[:, 0] = weights
    tests /= np.linalg.norm(tests, axis=0)
    images = integration.correlation @ tests
    values, vectors = np.linalg.eigh(tests.T @ images)
    kept = values > 1e-8 * values.max()
    return images @ (vectors[:, kept] / np.sqrt(values[kept]))
