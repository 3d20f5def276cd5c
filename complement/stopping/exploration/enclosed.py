"""Enclosed failure regions that may lie between the calls, and how near a call rules one out.

Where one such region is known, the others may be as steep and as small.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Mask, unit
from complement.estimators.gradients import central_differences
from complement.stopping.exploration.domain import Domain


@dataclass(frozen=True)
class EnclosedRegions:
    """Those that have not been ruled out.

    Attributes
    ----------
    centres : (k, d).
    reach : Within what distance of each of some safe points there can be none.
    trace : The most that this can be.
    """

    centres: Array
    reach: Callable[[Array], Array]
    trace: float

    @classmethod
    def supposed(
        cls, domain: Domain, distance: float, rng: np.random.Generator
    ) -> "EnclosedRegions":
        """Those that would matter as much as a half-space at this distance."""
        d, s = domain.dimension, domain.settings
        trace = max(s.enclosed_trace * d * distance, 1.0)
        # A call that is low for another reason would hide the trace of a region.
        centres, steepness = np.empty((0, d)), abs(domain.mean(np.zeros((1, d)))[0]) / trace or 1.0
        if d <= s.enclosed_inputs and domain.misfit > s.enclosed_misfit:
            centres = unit(rng.standard_normal((s.enclosed_count, d)))
            centres *= distance * rng.uniform(0.85, 1.1, (len(centres), 1))
            centres = centres[domain.holds_safe(centres)]
            steepness = max(steepness, _steepness(domain))

        def reach(points: Array) -> Array:
            return np.minimum(s.enclosed_radius + domain.mean(points).clip(0) / steepness, trace)

        return cls(centres, reach, trace)

    def odds(self) -> Array:
        """(k,). How much each counts: more where g is low, as it would be about a region."""
        return (self.trace / self.reach(self.centres)) ** 1.5

    def ruled_out(self, safe: Array) -> Mask:
        """(len(safe), k). Which each of these safe points rules out."""
        if not len(self.centres):  # The usual case, which needs no prediction.
            return np.zeros((len(safe), 0), bool)
        return cdist(safe, self.centres) < self.reach(safe)[:, None]


def _steepness(domain: Domain) -> float:
    """The slope of g at the failed calls with safety beyond them; zero if few have it."""
    d, failed = domain.dimension, domain.points[domain.values <= 0]
    beyond = failed + np.multiply.outer([1.0, 2.0, 3.0], unit(failed))
    enclosed = failed[domain.scores(beyond.reshape(-1, d)).reshape(3, -1).max(axis=0) > 2]
    if len(enclosed) <= len(failed) / 4:
        return 0.0
    changes = central_differences(domain.mean, enclosed, 0.1)
    return float(np.quantile(np.linalg.norm(changes, axis=1) / 0.2, 0.8))
