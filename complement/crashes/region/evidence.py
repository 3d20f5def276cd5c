"""What the calls say about crashes.

A call inside the crash region always crashes. One outside it does so by chance, at a rate that
is learnt from the crashes beside which another call worked.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Function, Mask
from complement.estimators.gradients import central_differences
from complement.modelling.base import Activation, Surrogate
from complement.state import State

BESIDE = 0.01
"""Calls this close, in standard normal space, are at the same site."""
_NEAREST = 5  # The sites, nearest the origin, at which the slope of g is taken...
_STEP = 0.2  # ...over this distance each way.


@dataclass(frozen=True)
class CrashEvidence:
    """The calls that worked, and the sites at which every call crashed.

    Attributes
    ----------
    worked, g : (n, d) and (n,).
    sites, repeats : (k, d), and how many calls crashed at each.
    mean, std : What the surrogate makes of g at the sites.
    sporadic : How many crashes had a call beside them that worked.
    scores : Turns points into normal scores, each of which follows one input.
    left_out : What the surrogate makes of g at each call that worked, from the others.
    slope : Its gradient's length at the sites, or zero if that is not known.
    """

    worked: Array
    g: Array
    sites: Array
    repeats: Array
    mean: Array
    std: Array
    sporadic: int
    scores: Function
    left_out: Array
    slope: float = 0.0

    @classmethod
    def of(cls, state: State, activation: Activation) -> "CrashEvidence":
        usable, crashed = state.calls.usable, state.calls.crashed
        crashed = crashed[np.argsort(radii := np.linalg.norm(crashed, axis=1))]
        # A call just nearer the origin proves nothing: an edge may lie between the two.
        further = np.linalg.norm(usable.points, axis=1) > np.sort(radii)[:, None]
        by_chance = (further & (cdist(crashed, usable.points) < BESIDE)).any(axis=1)
        crashed = crashed[~by_chance]
        sites, repeats, prediction, slope = crashed, np.empty(0), (np.empty(0), np.empty(0)), 0.0
        if len(crashed):
            firsts = (cdist(crashed, crashed) < BESIDE).argmax(axis=1)
            rows, counts = np.unique(firsts, return_counts=True)
            sites, repeats = crashed[rows], counts.astype(float)
            prediction = activation.surrogate.predict(sites)
            slope = _slope(activation.surrogate, sites[:_NEAREST])
        (mean, std), left_out = prediction, usable.g - activation.loo_residuals
        sporadic, scores = int(by_chance.sum()), state.space.scores
        return cls(
            usable.points, usable.g, sites, repeats, mean, std, sporadic, scores, left_out, slope
        )

    @property
    def by_chance(self) -> Array:
        """For each site, the chance of its crashes if it lies outside the region."""
        rate = (self.sporadic + 0.2) / (self.sporadic + len(self.worked) + 10)
        return np.maximum(rate**self.repeats, 1e-12)

    def only(self, keep: Mask) -> "CrashEvidence":
        """With some of the sites."""
        kept = {name: getattr(self, name)[keep] for name in ("sites", "repeats", "mean", "std")}
        return replace(self, **kept)


def _slope(surrogate: Surrogate, points: Array) -> float:
    changes = central_differences(surrogate.mean, points, _STEP)
    with np.errstate(all="ignore"):
        slope = np.median(np.hypot.reduce(abs(changes), axis=1)) / (2 * _STEP)
    return float(slope) if np.isfinite(slope) else 0.0
