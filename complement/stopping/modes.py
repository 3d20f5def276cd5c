"""Confirming the interval on each failure mode, and not only where the model is in doubt.

A model that fits one mode exactly may be as sure of another, on which it has never been tried.
Modes are told apart by the direction in which g falls.
"""

import numpy as np

from complement.arrays import Array, unit
from complement.assessment import Assessment
from complement.estimators.gradients import central_differences
from complement.estimators.resampling import resample
from complement.settings import Settings

_STEP = 0.2  # Each way, for a slope that ripples and noise do not turn.


def untested(assessment: Assessment, since: int, s: Settings, pending: Array) -> Array:
    """A point near the limit state in each mode that the usable calls from `since` have missed."""
    state, population = assessment.state, assessment.population
    masses = population.weights * (assessment.mean <= 0)
    if not masses.any():
        return population.points[:0]
    rows = resample(masses, s.mode_points, state.rng("modes"))
    points, tests = population.points[rows], np.vstack([state.calls.usable.points[since:], pending])
    if len(tests):  # A call far from the limit state tests nothing.
        tests = tests[abs(assessment.posterior.mean(tests)) <= np.median(-assessment.mean[rows])]
    changes = central_differences(assessment.posterior.mean, np.vstack([points, tests]), _STEP)
    directions = unit(np.nan_to_num(changes / (abs(changes).max() or 1.0)))
    alike = directions @ directions[: len(rows)].T > s.same_mode
    left = ~alike[len(rows) :].any(axis=0) & assessment.allows(points)

    least, chosen = max(s.missed_share * state.goal.tolerance, s.least_mode) * len(rows), []
    while (members := max(alike[: len(rows)] & left, key=np.sum)).sum() > least:
        chosen.append(np.where(members, assessment.mean[rows], -np.inf).argmax())
        left &= ~members
    return points[chosen]
