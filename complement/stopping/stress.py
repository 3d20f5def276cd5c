"""The stress test: whether Pf would grow a good deal if the model's errors were much larger.

A region that is held safe by only a few standard deviations hangs on one fit, and gets a call.
"""

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.assessment import Assessment
from complement.modelling.integration import IntegrationPoints
from complement.modelling.posterior import Composite
from complement.settings import Settings
from complement.state import State


def calls_made(state: State) -> int:
    """How many calls the test has had, by the count and the flag that the last verdict left."""
    count, was_asked = state.memory.get("stopping", {}).get("stress", (0, False))
    return count + (state.n_calls - state.history[-1].n_calls if was_asked else 0)


def suspects(assessment: Assessment, made: int, s: Settings) -> IntegrationPoints | None:
    """Where Pf would grow, if it would. Each of the calls `made` in vain makes the test milder."""
    goal, population = assessment.state.goal, assessment.population
    chances = ndtr(-_strained(assessment, 1 + (s.stress - 1) / (1 + made / s.stress_calls)))
    limit = max(s.strain, 1 + 10 * goal.tolerance) * assessment.pf
    if goal.target_beta is not None:
        target = float(ndtr(-goal.target_beta))
        limit = np.inf if assessment.pf > target else max(limit, target)
    if population.probability(chances) <= limit:
        return None
    masses, rng = population.weights * chances * (assessment.scores > 1), assessment.state.rng
    return IntegrationPoints.sampled(
        assessment.posterior, population.points, masses, s.integration_points, rng("suspects")
    )


def _strained(assessment: Assessment, factor: float) -> Array:
    """The population's scores, with standard deviations so many times larger."""
    posterior, scores = assessment.posterior, assessment.scores
    if not (isinstance(posterior, Composite) and posterior.shared):
        return scores / factor
    milder = posterior.strained_scores(assessment.population.points, factor)
    return np.where(scores > 0, milder, scores / factor)
