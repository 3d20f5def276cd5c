"""Where the simulator crashes, over the random inputs and the varied constants together."""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Mask
from complement.crashes.calls import second_tries
from complement.crashes.region import BESIDE, CrashEvidence, Hypothesis, crash_region
from complement.modelling.base import Activation
from complement.state import State

_DRAWS = 50
_CAUTION = 0.2  # Steps toward a crash are a third of the way, or at most this short of half.
_CLOSEST, _FARTHEST = 0.005, 6.0  # From a crash: a thousandth of a constant's range, and all of it.


class CrashMap:
    """Each slice allows for the crashes in it. This deals with those in none."""

    def __init__(self, state: State, activation: Activation) -> None:
        self._state, self._surrogate = state, activation.surrogate
        self._evidence = CrashEvidence.of(state, activation)
        self.has_region = len(self._evidence.sites) > 0

    def is_evidence(self, z: Array) -> Mask:
        """(n,). The calls that say something of the design z.

        A crash does not if it has proved to be chance, or is the fault of another design.
        """
        calls, d = self._state.calls, self._state.n_random
        at_a_site = (cdist(calls.points, self._evidence.sites) < BESIDE).any(axis=1)
        others = self._crashing[(self._crashing != z).any(axis=1)]
        return np.isfinite(calls.g) | (at_a_site & cdist(calls.points[:, d:], others).all(axis=1))

    def second_tries(self, count: int, pending: Array) -> Array:
        """A point beside each crash that may have been chance, at the same constants."""
        if not self.has_region:
            return pending[:0]
        sites, d = self._evidence.sites, self._state.n_random
        rng = self._state.rng(f"second tries {len(pending)}")
        points = second_tries(self._evidence, self._region, pending, rng)[:count]
        points[:, d:] = sites[cdist(points, sites).argmin(axis=1), d:]
        return points

    def clearance(self, Z: Array) -> Array:
        """(n, 0 or 1). Positive for a design clearly nearer one that works than one that crashes.

        So a search that is drawn toward crashes closes in on their edge, from the side that works.
        """
        if not len(self._crashing):
            return Z[:, :0]
        worked = self._evidence.worked[:, self._state.n_random :]
        worked = worked[cdist(worked, self._crashing).min(axis=1) > 0]
        nearest = cdist(Z, worked).min(axis=1, initial=_FARTHEST)
        needed = np.maximum(nearest + np.minimum(nearest, _CAUTION), _CLOSEST)
        return (cdist(Z, self._crashing).min(axis=1) - needed)[:, None]

    @cached_property
    def _region(self) -> Hypothesis:
        return crash_region(self._evidence)

    @cached_property
    def _crashing(self) -> Array:
        """The designs of crashed calls that would likely crash at the inputs' medians too."""
        d, points = self._state.n_random, self._evidence.sites.copy()
        if not self.has_region:
            return points[:, d:]
        points[:, :d] = 0.0
        regions = self._region.draw(_DRAWS, self._state.rng("crashing designs"))
        g = self._surrogate.mean(points)
        crashes = regions(self._evidence.scores(points), np.tile(g, (_DRAWS, 1)), g)
        return points[crashes.mean(axis=0) > 0.5, d:]
