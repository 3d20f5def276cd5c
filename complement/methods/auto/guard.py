"""Calls that look for a failure region to which no call has pointed.

A model only knows what the calls have shown it. So suppose, for each direction, a region that it
has missed: the half-space beyond the distance at which it would matter. A safe call inside that
half-space rules it out, and one far from the origin rules out many directions at once. Enclosed
regions are supposed too, and traces of a region are followed up.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from complement.arrays import Array, Mask, unit
from complement.methods.auto.belief import Belief
from complement.methods.auto.interval import Interval, half_width, side_of_target
from complement.methods.auto.islands import Islands
from complement.methods.auto.leads import beside_dents, descents
from complement.state import State

_DIRECTIONS = 600
_CANDIDATES = 200
_CLOSE = 0.7  # With an interval this wide, it is known at what distance to search.
_FARTHEST = 6.5  # A region beyond this distance holds 4e-11, and is not looked for.
_WORTHWHILE = 18  # A call must rule out more supposed regions than this: 3 % of the directions.


@dataclass(frozen=True)
class Guard:
    """The regions not yet ruled out, and the calls that could rule them out.

    Attributes
    ----------
    distance : How far from the origin the supposed regions start.
    directions : (k, d). Those of the half-spaces that neither the model nor a call accounts for.
    islands : The enclosed regions, likewise.
    candidates : Points that the model holds to be safe, since a failure there would be news.
    leads : Points to call before any of those.
    """

    distance: float
    directions: Array
    islands: Islands
    candidates: Array
    leads: Array

    @classmethod
    def at(cls, distance: float, belief: Belief, state: State) -> "Guard":
        d, rng, calls = state.space.dimension, state.rng("guard", fixed=True), state.calls
        directions = unit(rng.standard_normal((_DIRECTIONS, d)))
        directions = directions[belief.holds_safe(distance * directions)]
        spots = unit(rng.standard_normal((_CANDIDATES, d)))
        islands = Islands.supposed(distance, belief, calls, rng)
        # In many dimensions only a distant call reaches into many half-spaces, yet no single input
        # is taken much further than a failure could take it.
        radius, limit = distance * max(1.25, 0.8 * d**0.5), distance * (1.15 if d > 2 else 1.25)
        radii = [radius, (radius + distance) / 2] + [0.95 * distance] * bool(len(islands.centres))
        spots = np.clip(np.vstack([spots * each for each in radii]), -limit, limit)
        spots = spots[belief.holds_safe(spots) & (cdist(spots, calls.points).min(axis=1) > 0.2)]
        guard = cls(distance, directions, islands, spots, spots[:0])
        return guard.after(calls.points[~(calls.g <= 0)])

    @property
    def unexplored(self) -> float:
        """The share of all directions in which a half-space could still lie."""
        return len(self.directions) / _DIRECTIONS

    @cached_property
    def is_open(self) -> bool:
        """Whether any call is still worth making."""
        return len(self.probes(1)) > 0

    def after(self, safe: Array) -> "Guard":
        """The guard once these points are known to be safe."""
        if not len(safe):
            return self
        outer, enclosed = (~reached.any(axis=0) for reached in self._ruled_out(safe))
        return replace(
            self,
            directions=self.directions[outer],
            islands=replace(self.islands, centres=self.islands.centres[enclosed]),
            leads=self.leads[cdist(self.leads, safe).min(axis=1) > 1],
        )

    def probes(self, count: int) -> Array:
        """Up to `count` calls that are worth making: the leads, then those that rule out most."""
        chosen: list[int] = []
        inside, odds = self._gains, np.append(np.ones(len(self.directions)), self.islands.odds())
        while len(self.leads) + len(chosen) < count:
            gains = inside @ odds
            if gains.max(initial=0) <= _WORTHWHILE:
                break
            chosen.append(int(gains.argmax()))
            odds = odds * ~inside[chosen[-1]]
        return np.vstack([self.leads[:count], self.candidates[chosen]])

    @cached_property
    def _gains(self) -> Mask:
        """For each candidate, which of the supposed regions it would rule out."""
        return np.hstack(self._ruled_out(self.candidates))

    def _ruled_out(self, safe: Array) -> tuple[Mask, Mask]:
        return safe @ self.directions.T >= self.distance, self.islands.ruled_out(safe)


def guard_against_missing(
    state: State, belief: Belief, pf: float, interval: Interval
) -> Guard | None:
    """The search for a region big enough to change the answer, once it is time for one."""
    goal, side = state.goal, side_of_target(state.goal, pf, interval)
    width, matters = half_width(pf, interval), 2 * goal.tolerance * pf
    if side == "met" and goal.target_beta is not None:
        matters = max(matters, ndtr(-goal.target_beta) - interval[1])
    elif width >= max(_CLOSE, 2 * goal.tolerance):
        return None
    # More failure could only confirm that the target is missed.
    if not belief.checks or (side == "missed" and width > goal.tolerance):
        return None
    distance = float(np.clip(-ndtri(min(matters, 0.5)), 1.0, _FARTHEST))
    dents = beside_dents(state, belief, 1.1 * distance)
    valleys = descents(state, belief, 1.25 * distance)
    leads = np.vstack([dents, valleys])
    leads = leads[~np.tril(cdist(leads, leads) < 1, -1).any(axis=1)]  # One of any that are close.
    return replace(Guard.at(distance, belief, state), leads=leads)


def guard_with_no_failure(state: State, belief: Belief) -> Guard:
    """The search for any failure at all: near, then far, then wherever g may be lowest."""
    for distance in (2.0, 3.5, 5.0, _FARTHEST):
        if (guard := Guard.at(distance, belief, state)).is_open:
            return guard
    d, rng, calls = state.space.dimension, state.rng("lowest"), state.calls.usable
    if state.n_calls > 100 + 10 * d:
        return guard
    radius = np.hypot(_FARTHEST, np.sqrt(d - 1))
    spots = unit(rng.standard_normal((2000, d))) * rng.random((2000, 1)) ** (1 / d) * radius
    inside = np.linalg.norm(calls.points, axis=1) <= radius
    least = calls.g[inside].min(initial=np.inf)
    around = calls.points[np.where(inside, calls.g, np.inf).argmin()]
    spots = np.vstack([spots, around + rng.standard_normal((500, d)) * rng.random((500, 1))])
    spots = spots[np.linalg.norm(spots, axis=1) <= radius]
    mean, std = belief.predict(spots)
    lowest = (mean - 2 * std).argmin()
    is_promising = least > 0 and mean[lowest] - 2 * std[lowest] < 0.98 * least
    return replace(guard, leads=spots[[lowest]]) if is_promising else guard
