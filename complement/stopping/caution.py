"""The interval to report, which is wider than the assessor's until a study has passed its tests.

A posterior's own interval knows nothing of a change of model, or of a region not yet found. How
much those matter in this study shows in how far Pf has since moved, against what was claimed.
"""

import numpy as np
from scipy.special import ndtr

from complement.assessment import Assessment
from complement.estimators.interval import Interval, half_width, holding, stretched
from complement.settings import Settings

Claims = list[list[float]]
"""The lower end, the estimate and the upper end at each of the latest iterations."""


def with_claim(claims: Claims, assessment: Assessment, settings: Settings) -> Claims:
    low, high = assessment.interval
    return [*claims, [low, assessment.pf, high]][-settings.claims :] if assessment.pf else claims


def provisional(
    assessment: Assessment, attainable: Interval, unexplored: float, claims: Claims, s: Settings
) -> Interval:
    """The assessor's interval, widened for the tests that it has yet to pass.

    Parameters
    ----------
    attainable : The interval as it will be with the final sampling error.
    unexplored : The share of directions in which a region as large as the known ones may lie.
    """
    pf, goal = assessment.pf, assessment.state.goal
    interval = stretched(pf, holding(assessment.interval, *attainable), _stretch(pf, claims, s))
    # What rests on the model's errors alone, and not on its predictions, may not be there.
    low, high = holding(interval, predicted(assessment))
    high *= 1 + max(unexplored, s.least_unexplored)
    if assessment.checks < s.checks and goal.target_beta is not None:
        high = max(high, float(ndtr(-goal.target_beta)) * (1 + goal.tolerance))
    return low, min(high, 1.0)


def final(assessment: Assessment, attainable: Interval, *, is_explored: bool) -> Interval:
    """The assessor's interval, unless it only settles a target: then as it was held against that.

    A target that is missed needs no search, so as much again may lie unseen.
    """
    pf, interval = assessment.pf, holding(assessment.interval, *attainable)
    if half_width(pf, attainable) > assessment.state.goal.tolerance:
        interval = stretched(pf, interval, 2)
    return interval[0], min(interval[1] * (1 if is_explored else 2), 1.0)


def predicted(assessment: Assessment) -> float:
    """The probability of the failure that the model predicts outright."""
    return assessment.population.probability(assessment.scores <= 0)


def _stretch(pf: float, claims: Claims, s: Settings) -> float:
    """The root mean square of Pf's moves since each claim, in its standard deviations."""
    if pf <= 0:
        return 1.0
    low, then, high = np.log(np.reshape(claims, (-1, 3)).T + 1e-300)
    moves = np.log(pf) - then
    allowed = np.maximum(np.where(moves > 0, high - then, then - low), 0.01) / 2
    squares = np.minimum(abs(moves) / allowed, s.largest_error) ** 2
    weight, usual = s.usual_stretch
    return float(np.sqrt(max((weight * usual**2 + squares.sum()) / (weight + len(squares)), 1)))
