"""Crashes, over the random inputs and the varied constants together.

Each slice allows for the crashes in it. What is left is to try again a crash that lies in none, and
to keep the search from designs that crash whatever the inputs. One call at the medians tells those.
"""

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Mask
from complement.crashes.calls import second_tries
from complement.crashes.region import BESIDE, CrashEvidence, crash_region
from complement.modelling.base import Activation
from complement.state import State

_CAUTION = 0.2  # A step toward a crash is a third of the way, or at most this short of half.
_CLOSEST = 1.2 * BESIDE  # To a crash, so that a call there is not taken for a second try.
_SAME = 1e-4  # Designs this close are one.


class CrashMap:
    """`has_region` says whether any crash has not proved to be chance."""

    def __init__(self, state: State, activation: Activation) -> None:
        self._state, self._evidence = state, CrashEvidence.of(state, activation)
        crashed, d = state.calls.crashed, state.n_random
        self.has_region, self._worked = len(self._evidence.sites) > 0, self._evidence.worked[:, d:]
        crashed = crashed[cdist(crashed[:, d:], self._worked).min(axis=1) > _SAME]
        self._suspects = crashed[:, d:]
        self._crashing = self._suspects[abs(crashed[:, :d]).max(axis=1) < BESIDE]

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
        state, evidence, d = self._state, self._evidence, self._state.n_random
        rng = state.rng(f"second tries {len(pending)}")
        points = second_tries(evidence, crash_region(evidence), pending, rng)
        rows = cdist(points, evidence.sites).argmin(axis=1)
        points[:, d:] = evidence.sites[rows, d:]
        return points[evidence.repeats[rows] < 2][:count]

    def clearance(self, Z: Array) -> Array:
        """(n, 0 or 1). Positive for a design clearly nearer one that works than one that crashes.

        So a search that is drawn toward crashes closes in on their edge, from the side that works.
        """
        if not len(self._crashing):
            return Z[:, :0]
        nearest = cdist(Z, self._worked).min(axis=1)
        needed = np.maximum(nearest + np.minimum(nearest, _CAUTION), _CLOSEST)
        return (cdist(Z, self._crashing).min(axis=1) - needed)[:, None]

    def is_untried(self, z: Array) -> bool:
        """Whether the design z may be one that crashes, for all that the calls show."""
        worked, crashed, crashing = (
            cdist(z[None], each).min(initial=np.inf)
            for each in (self._worked, self._suspects, self._crashing)
        )
        is_near = crashed < worked or (self.clearance(z[None]) < _CLOSEST).any()
        return bool(is_near and min(worked, crashing) > _SAME)

    def trial(self, z: Array, count: int, pending: Array) -> Array:
        """The call at the medians that tries the design z, if it needs one."""
        point = np.append(np.zeros(self._state.n_random), z)[None]
        return point[: int(self.is_untried(z) and (cdist(point, pending) > BESIDE).all())]
