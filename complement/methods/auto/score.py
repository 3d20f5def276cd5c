"""How `auto` scores a model."""

import numpy as np

from complement.arrays import Array
from selection import Evidence

_RECENT = 5  # How many of the latest unseen calls count.


def near_the_limit(relevance: Array, evidence: Evidence) -> float:
    """The geometric mean of the leave-one-out error and the error on points not yet seen.

    Both are weighted toward g = 0, and by each call's `relevance` to the failure probability.
    """
    y, unseen = evidence.y, evidence.unseen
    spread = min(y.std(), np.ptp(y))  # The first overflows for a g of 1e200.
    usual = max(np.median(abs(y)), 0.1 * spread) or 1.0
    weights, cap = relevance / (1 + (y / usual) ** 2), 10 * np.ptp(y)
    left_out = weights @ np.minimum(abs(evidence.residuals), cap) / weights.sum()
    left_out = evidence.optimism * left_out + 1e-7 * spread
    latest = np.flatnonzero(relevance[unseen.rows] > 0.5)[-_RECENT:]
    weights, errors = weights[unseen.rows[latest]], np.minimum(abs(unseen.errors[latest]), cap)
    ahead = (weights @ errors + left_out / 2) / (weights.sum() + 1 / 2)
    return float(np.sqrt(left_out) * np.sqrt(ahead))
