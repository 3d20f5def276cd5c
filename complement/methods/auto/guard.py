"""Calls that look for a failure region to which no call has pointed.

A model only knows what the calls have shown it. So suppose, for each direction, a region that it
has missed: the half-space beyond the distance at which it would matter. A safe call inside that
half-space rules it out, and one far from the origin rules out many directions at once.

A narrow or enclosed region can lie between such calls. Unless the model fits g almost exactly, one
is also supposed at that distance in each direction, and only a call near it rules it out. Beyond
four inputs no call rules out enough of these to be worth making.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from complement.arrays import Array, Mask, unit
from complement.methods.auto.belief import Belief
from complement.methods.auto.interval import Interval, half_width, side_of_target
from complement.state import State

_DIRECTIONS = 600
_CANDIDATES = 200
_CLOSE = 0.7  # With an interval this wide, it is known at what distance to search.
_FARTHEST = 6.5  # A region beyond this distance holds 4e-11, and is not looked for.
_ROUGH = 0.003  # The misfit above which enclosed regions are supposed...
_TRACE = 0.6  # ...and how near to one, over its distance, a call must be to rule it out.
_WORTHWHILE = 0.03  # The least share of all directions that a call must rule out.


@dataclass(frozen=True)
class Guard:
    """The regions not yet ruled out, and the calls that could rule them out.

    Attributes
    ----------
    distance : How far from the origin the supposed regions start.
    directions : (k, d). Those of the regions that neither the model nor a call accounts for.
    islands : The centres of the enclosed regions, likewise.
    candidates : Points that the model holds to be safe, since a failure there would be news.
    lead : A point to call once no candidate is worth it.
    """

    distance: float
    directions: Array
    islands: Array
    candidates: Array
    lead: Array | None = None

    @classmethod
    def at(cls, distance: float, belief: Belief, state: State) -> "Guard":
        d, rng, calls = state.space.dimension, state.rng("guard", fixed=True), state.calls
        directions = unit(rng.standard_normal((_DIRECTIONS, d)))
        spots = unit(rng.standard_normal((_CANDIDATES, d)))
        # In many dimensions only a distant call reaches into many half-spaces, yet no single input
        # is taken much further than a failure could take it.
        radius, limit = distance * max(1.25, 0.8 * np.sqrt(d)), distance * (1.15 if d > 2 else 1.25)
        radii = [radius, (radius + distance) / 2]
        islands = unit(rng.standard_normal((3 * _DIRECTIONS // 2, d))) * 1.1 * distance
        if belief.misfit > _ROUGH and d <= 4:
            radii.append(distance)
            islands = islands[belief.mean(islands) > 0]
        else:
            islands = islands[:0]
        spots = np.clip(np.vstack([spots * each for each in radii]), -limit, limit)
        spots = spots[(belief.mean(spots) > 0) & (cdist(spots, calls.points).min(axis=1) > 0.2)]
        guard = cls(distance, directions[belief.mean(distance * directions) > 0], islands, spots)
        return guard.after(calls.points[~(calls.g <= 0)])

    @property
    def unexplored(self) -> float:
        """The share of all directions in which a region could still lie."""
        return len(self.directions) / _DIRECTIONS

    def after(self, safe: Array) -> "Guard":
        """The guard once these points are known to be safe."""
        outer, enclosed = (~reached.any(axis=0) for reached in self._ruled_out(safe))
        lead = None if len(safe) else self.lead
        return Guard(
            self.distance, self.directions[outer], self.islands[enclosed], self.candidates, lead
        )

    def probes(self, count: int) -> Array:
        """Up to `count` calls, each the one that rules out most; none if none is worth making."""
        inside = np.hstack(self._ruled_out(self.candidates))
        chosen: list[int] = []
        while len(chosen) < count:
            gains = inside.sum(axis=1)
            if gains.max(initial=0) <= _WORTHWHILE * _DIRECTIONS:
                break
            chosen.append(int(gains.argmax()))
            inside = inside[:, ~inside[chosen[-1]]]
        return self.candidates[chosen] if chosen or self.lead is None else self.lead[None]

    def _ruled_out(self, safe: Array) -> tuple[Mask, Mask]:
        """For each safe point, which half-spaces it rules out, and which islands."""
        near = cdist(safe, self.islands) < _TRACE * self.distance
        return safe @ self.directions.T >= self.distance, near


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
    return Guard.at(float(np.clip(-ndtri(min(matters, 0.5)), 1.0, _FARTHEST)), belief, state)


def guard_with_no_failure(state: State, belief: Belief) -> Guard:
    """The search for any failure at all: near, then far, then wherever g may be lowest."""
    for distance in (2.0, 3.5, 5.0, _FARTHEST):
        if len((guard := Guard.at(distance, belief, state)).probes(1)):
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
    return replace(guard, lead=spots[lowest]) if is_promising else guard
