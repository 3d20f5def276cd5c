"""Scores: how far off a model is, in the units of y. Lower is better."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from selection.errors import unknown
from surrogates._arrays import Array

_RECENT = 5  # How many of the latest prequential errors count.


@dataclass(frozen=True)
class PrequentialErrors:
    """One-step-ahead errors: a model's at the latest points, each from before it had seen it.

    Attributes
    ----------
    rows : Which points, oldest first.
    errors, deviations : Observed minus predicted at each, and the standard deviation claimed.
    """

    rows: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    errors: Array = field(default_factory=lambda: np.empty(0))
    deviations: Array = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Evidence:
    """What is known of one model's errors.

    Attributes
    ----------
    y, residuals : (n,). The values, and observed minus predicted without that point.
    optimism : How many times larger errors should be at new points, given how much the model chose.
    unseen : Its prequential errors.
    """

    y: Array
    residuals: Array
    optimism: float = 1.0
    unseen: PrequentialErrors = field(default_factory=PrequentialErrors)


Score = Callable[[Evidence], float]


def l1(evidence: Evidence) -> float:
    """The mean absolute leave-one-out residual (Teixeira 2021, Eqs. 10 and 11)."""
    return float(np.mean(abs(evidence.residuals)))


def l2(evidence: Evidence) -> float:
    """The root mean square of the leave-one-out residuals."""
    return float(np.hypot.reduce(evidence.residuals, initial=0.0) / len(evidence.y) ** 0.5)


def corrected(evidence: Evidence) -> float:
    """L1, raised by as much as the model's own choices flatter it."""
    return evidence.optimism * l1(evidence)


def weighted(evidence: Evidence) -> float:
    """The corrected L1, weighted toward the points near y = 0."""
    weights = _nearness(evidence.y)
    return evidence.optimism * float(weights @ abs(evidence.residuals) / weights.sum())


def unseen(evidence: Evidence) -> float:
    """The weighted error on the latest points before they were seen, and `weighted` for the rest.

    With five such points or more, each of the two counts half.
    """
    rows, errors = evidence.unseen.rows[-_RECENT:], evidence.unseen.errors[-_RECENT:]
    if not len(rows):
        return weighted(evidence)
    weights, share = _nearness(evidence.y)[rows], len(rows) / (2 * _RECENT)
    return share * float(weights @ abs(errors) / weights.sum()) + (1 - share) * weighted(evidence)


def _nearness(y: Array) -> Array:
    """Weights that fall to a half at the median distance from zero, or at a tenth of the mean."""
    distances = abs(y)
    usual = max(np.median(distances), distances.mean() / 10) or 1.0
    return 1 / (1 + (distances / usual) ** 2)


SCORES: dict[str, Score] = {
    score.__name__: score for score in (l1, l2, corrected, weighted, unseen)
}


def as_score(score: Any) -> Score:
    """The score of this name, or `score` itself if it is a function of the `Evidence`."""
    if callable(score):
        return score
    if not (isinstance(score, str) and score.lower() in SCORES):
        raise unknown("score", score, SCORES)
    return SCORES[score.lower()]
