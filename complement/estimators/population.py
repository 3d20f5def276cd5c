"""Points in standard normal space, with weights that stand for probability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from complement.arrays import Array, Mask

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Population:
    """A weighted sample on which the probability of an event is a sum.

    Attributes
    ----------
    points : (n, d), in standard normal space.
    weights : (n,). The probability that each point stands for.
    drawn : How many points were drawn. Those far on the safe side may have been dropped.
    inflation : Sampling variance, over that of as many independent draws.
    is_fixed : Whether the points are the same at every iteration of a study.
    """

    points: Array
    weights: Array
    drawn: int
    inflation: float = 1.0
    is_fixed: bool = False

    def probability(self, event: Mask | Array) -> float:
        """Probability of an event, given at each point as true or false, or as a chance."""
        return float(self.weights @ event)

    def cov(self, event: Mask | Array) -> float:
        """Coefficient of variation of `probability(event)`; infinite if no point is in it."""
        terms = self.weights * event
        total = terms.sum()
        if total <= 0:
            return np.inf
        shares = terms / total
        count = max(self.drawn, len(shares))  # A chain or a line is one draw of many points.
        return float(np.sqrt(self.inflation * max(shares @ shares - 1 / count, 0.0)))
