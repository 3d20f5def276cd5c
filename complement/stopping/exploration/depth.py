"""Checking that failure goes on behind the limit state.

Calls gather on the near side of a failure region, and a model carries their slope on for ever. If
the region is a band, as about a resonance, much of what the model then counts as failure is safe.
"""

import numpy as np

from complement.arrays import Array
from complement.stopping.exploration.domain import Domain


def behind(domain: Domain, probability: float) -> Array:
    """A likely point deep in the known failure, if this much lies deeper than any call."""
    assessment, none = domain.assessment, domain.called[:0]
    points, mean = assessment.population.points, assessment.mean
    is_deeper = mean < min(domain.mean(domain.points).min(), 0)
    masses = assessment.population.weights * is_deeper
    if len(domain.points) < len(domain.called) or masses.sum() <= probability:
        return none
    order = np.argsort(mean)
    deepest = order[np.cumsum(masses[order]) <= probability / 2]
    deep = domain.part(points[deepest])
    if not len(deep):
        return none
    deep = deep[domain.allows(deep) & (domain.mean(deep) <= mean[deepest[-1]])]
    return deep[np.argsort(np.linalg.norm(deep, axis=1))[:1]]
