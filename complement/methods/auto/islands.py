"""Enclosed failure regions that may lie between the calls, and how near a call rules one out.

They are supposed only in up to four inputs, as in more no call rules out enough of them, and only
if no model fits g almost exactly. Where one island is known, the others may be as steep and small.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Mask, unit
from complement.methods.auto.belief import Belief
from complement.state import Calls

_COUNT = 900
_ROUGH = 0.003  # The misfit above which islands are supposed.
_TRACE = 0.15  # How near to one a call must be, over its distance and for each input.
_RADIUS = 0.7  # That of the smallest island that is looked for.


@dataclass(frozen=True)
class Islands:
    """Islands that have not been ruled out.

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
        cls, distance: float, belief: Belief, calls: Calls, rng: np.random.Generator
    ) -> "Islands":
        """Those that would matter as much as a half-space at this distance."""
        d = calls.points.shape[1]
        trace = max(_TRACE * d * distance, 1.0)
        # A call that is low for another reason would hide the trace of an island.
        centres, steepness = np.empty((0, d)), abs(belief.mean(np.zeros((1, d)))[0]) / trace or 1.0
        if belief.misfit > _ROUGH and d <= 4:
            centres = unit(rng.standard_normal((_COUNT, d))) * rng.uniform(0.85, 1.1, (_COUNT, 1))
            centres = distance * centres[belief.holds_safe(distance * centres)]
            steepness = max(steepness, _steepness(belief, calls.points[calls.g <= 0]))

        def reach(points: Array) -> Array:
            return np.clip(_RADIUS + belief.mean(points) / steepness, _RADIUS, trace)

        return cls(centres, reach, trace)

    def odds(self) -> Array:
        """(k,). How much each counts: more where g is low, as it would be about an island."""
        return (self.trace / self.reach(self.centres)) ** 1.5

    def ruled_out(self, safe: Array) -> Mask:
        """(len(safe), k). Which each of these safe points rules out."""
        if not len(self.centres):  # The usual case, which needs no prediction.
            return np.zeros((len(safe), 0), bool)
        return cdist(safe, self.centres) < self.reach(safe)[:, None]


def _steepness(belief: Belief, failed: Array) -> float:
    """The slope of g at the failed calls with safety beyond them; zero if few have it."""
    d = failed.shape[1]
    beyond = failed + np.multiply.outer([1.0, 2.0, 3.0], unit(failed))
    enclosed = failed[belief.scores(beyond.reshape(-1, d)).reshape(3, -1).max(axis=0) > 2]
    if len(enclosed) <= len(failed) / 4:
        return 0.0
    steps = enclosed[:, None] + 0.1 * np.vstack([np.eye(d), -np.eye(d)])
    up, down = np.split(belief.mean(steps.reshape(-1, d)).reshape(-1, 2 * d), 2, axis=1)
    return float(np.quantile(np.linalg.norm(up - down, axis=1) / 0.2, 0.8))
