"""Failure that g gives no warning of: a fixed value such as -999, a snap, or only pass and fail.

If g falls to zero before it drops, the drop is only censored. If not, the failed region has an edge
of its own, which no model of g can place: a fit would put the limit state wherever a call last
failed. So these calls are handled as crashes that mean failure, whose edge is learnt by itself.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Mask
from complement.calls import Calls
from complement.estimators.population import Rows
from complement.problem import combine
from complement.settings import Settings
from complement.state import Memory, State
from surrogates.gp import WarpedKriging

_LATELY = 3  # Iterations.
_TRIALS = 64  # Values of the formula's own inputs, at all of which an abrupt failure must fail.


@dataclass(frozen=True)
class AbruptFailures:
    """Finds the calls that failed so."""

    settings: Settings = Settings()

    def as_crashes(self, state: State) -> tuple[State, Memory, tuple[str, ...]]:
        """The state with those calls as crashes, what to remember of them, and a note.

        They mean failure, unless there are true crashes whose meaning is not known.
        """
        calls, before = state.calls, state.memory.get("abrupt", {"rows": [], "seen": 0})
        rows = np.flatnonzero(self._found(state, before["rows"])).tolist()
        earlier = [row for row in rows if row < before["seen"]] if before["rows"] else rows
        if earlier != before["rows"]:
            state = replace(state, memory={})  # The models' rows have moved.
        if not rows:
            return state, {}, ()
        goal = state.goal if len(calls.crashed) else replace(state.goal, on_crash="failure")
        g = calls.g.copy()
        g[rows] = np.nan
        note = (
            f"{len(rows)} calls failed abruptly, where g was not near zero. They are handled as "
            "crashes: the edge of their region is learnt apart, and the model of g leaves it out."
        )
        memory = {"abrupt": {"rows": rows, "seen": len(calls)}}
        return replace(state, calls=replace(calls, g=g), goal=goal), memory, (note,)

    def _found(self, state: State, rows: list[int]) -> Mask:
        """Less evidence will do to keep `rows`. It fades if g does fall to zero at the edge."""
        s, none = self.settings, np.zeros(len(state.calls), bool)
        if len(state.calls.crashed) and state.goal.on_crash == "safe":  # They have one meaning.
            return none
        if state.space.discrete[state.coordinates].all():  # Between their values there is no edge.
            return none
        (calls, certain), known = _as_simulated(state), np.isin(np.arange(len(none)), rows)
        safe = calls.take(calls.g > 0)
        if not certain.any() or len(safe) < s.first_calls(len(state.coordinates)):
            return none
        repeated = _repeated(state) & certain
        if not np.ptp(safe.g):  # Pass or fail.
            return certain & repeated.any()

        runaway = self._runaway(calls, safe) & certain & (state.formula is not None)
        central = abs(calls.usable.g[np.linalg.norm(calls.usable.points, axis=1).argmin()])
        steep = self._beside_safe(calls, safe, central) & certain
        steep &= len(state.component_names) == 1 and (bool(rows) or not _has_switch(state))
        drops = s.abrupt_drops // 2 if rows else s.abrupt_drops
        if not repeated.any() and steep.sum() < drops:
            return runaway
        model = WarpedKriging("matern").fit(safe.points, safe.g)
        held_safe = model.standard_scores(calls.points) > s.abrupt_score
        if (repeated & held_safe).sum() >= (1 if rows else s.abrupt_repeats):
            return known | repeated | runaway
        if (steep & held_safe).sum() < drops:
            return runaway
        landing = np.where(certain, calls.g + s.cliff_height * central, 0.0)
        return known | (certain & (model.standard_scores(calls.points, landing) > s.abrupt_score))

    def _runaway(self, calls: Calls, safe: Calls) -> Mask:
        """Values beyond a wide gap. No model of an output can span it and resolve the rest."""
        depths = np.sort(np.append(-calls.g[-calls.g > safe.g.max()], safe.g.max()))
        beyond = depths[1:][depths[1:] > self.settings.runaway_ratio * depths[:-1]]
        return -calls.g >= beyond.min(initial=np.inf)

    def _beside_safe(self, calls: Calls, safe: Calls, central: float) -> Mask:
        """Failed calls next to a safe one that would not reach zero so soon, at a usual slope."""
        s, failed = self.settings, calls.g <= 0
        distances = cdist(calls.points[failed], safe.points)
        heights = safe.g[distances.argmin(axis=1)]
        reach = np.linalg.norm(calls.points[failed], axis=1).min()
        is_high = heights * reach > s.abrupt_slope * central * distances.min(axis=1)
        is_high &= heights < safe.g.max()  # A plateau tells nothing of the slope.
        failed[failed] = is_high & (heights - calls.g[failed] > s.cliff_height * central)
        return failed


def _has_switch(state: State) -> bool:
    """Whether a model of a threshold in one input has lately accounted for the drop."""
    return any("gp-switch" in it.active.values() for it in state.history[-_LATELY:])


def _as_simulated(state: State) -> tuple[Calls, Mask]:
    """The calls over the simulator's own inputs, and those that fail whatever the others are.

    Those others, such as a strength that only the formula reads, are put at their medians.
    """
    calls, formula, seen = state.calls, state.formula, state.coordinates
    if formula is None or len(seen) == state.space.dimension:
        return calls, calls.g <= 0

    def g_at(rows: Rows, others: Array) -> Array:
        points = np.repeat(others[None], len(rows), axis=0)
        points[:, :, seen] = calls.points[rows][:, None, seen]
        X = state.space.to_physical(points.reshape(-1, points.shape[2]))
        components = formula.components(X, np.repeat(calls.outputs[rows], len(others), axis=0))
        return combine(components, state.cut_sets).reshape(len(rows), len(others))

    others = state.rng("abrupt", fixed=True).standard_normal((_TRIALS, state.space.dimension))
    g = g_at(np.arange(len(calls)), 0 * others[:1])[:, 0] + 0 * calls.g  # A crash stays one.
    certain = g <= 0
    for row in np.flatnonzero(certain):
        certain[row] = (g_at(np.array([row]), others) <= 0).all()
    return Calls(points=calls.points[:, seen], g=g), certain


def _repeated(state: State) -> Mask:
    """The calls that gave just what the lowest gave, if there are several."""
    calls, values = state.calls, state.calls.g[:, None]
    if state.formula is not None and len(state.formula.outputs_used):
        values = calls.outputs[:, state.formula.outputs_used]
    same = (values == values[np.nanargmin(calls.g)]).all(axis=1)
    return same & (same.sum() > 1)
