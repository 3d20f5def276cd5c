"""An assessment whose interval holds both the surrogate's doubt and the sampling error."""

from dataclasses import replace

import numpy as np
from scipy.stats import chi2

from complement.arrays import Array
from complement.assessment import Assessment
from complement.learning.doubt import failure_bounds, has_replicates

UNBOUNDED = (0.0, 1.0)
SMALLEST_PF = 1e-15
"""Less than this comes of extrapolating a surrogate, and counts as no failure."""


def bounded(
    draft: Assessment, cov: float, *, unseen: float, std: Array | None = None
) -> Assessment:
    """`draft` with the surrogate's bounds as its interval, each widened by the sampling error.

    Parameters
    ----------
    cov : The coefficient of variation of the estimate, from sampling alone.
    unseen : The most probability that a population with no failure could have missed.
    std : The surrogate's deviation at the population's points, if it is already known.
    """
    if std is not None or not has_replicates(draft):
        draft = replace(draft, known_std=draft.std if std is None else std)
    low, high = failure_bounds(draft)
    measures = dict(draft.measures)
    if draft.pf > 0:
        measures["sampling_cov"] = cov = min(cov, 1.0)
        # The interval of a Poisson count with this CoV, which holds for few failures too.
        count = max(cov, 1e-4) ** -2
        low *= chi2.ppf(0.025, 2 * count) / (2 * count)
        high *= chi2.ppf(0.975, 2 * count + 2) / (2 * count)
    else:
        high += unseen
    interval = float(low), float(np.minimum(high, 1.0))
    return replace(draft, interval=interval, measures=measures)
