"""A fixed value that a simulator returns when it gives up, such as -999, is a crash in disguise.

If g falls to zero before that value appears, it is only censored. If not, its region has an edge of
its own, which no model of g can place: a fit would put the limit state wherever a call last failed.
"""

from dataclasses import dataclass, replace

import numpy as np

from complement.arrays import Mask
from complement.settings import Settings
from complement.state import State
from surrogates.gp import WarpedKriging


@dataclass(frozen=True)
class Sentinels:
    """Finds the calls that failed with such a value, so that a method can learn their edge."""

    settings: Settings = Settings()

    def found(self, state: State) -> Mask:
        """Which of the calls gave one. Once a study has seen one, it is not tested for again."""
        calls, none = state.calls, np.zeros(len(state.calls), bool)
        if not (calls.g <= 0).any() or (len(calls.crashed) and state.goal.on_crash == "safe"):
            return none
        values = calls.g[:, None]
        if state.formula is not None and len(state.formula.outputs_used):
            values = calls.outputs[:, state.formula.outputs_used]
        marked = (values == values[np.nanargmin(calls.g)]).all(axis=1) & (calls.g <= 0)
        if marked.sum() < 2:
            return none
        return marked if state.memory.get("sentinels") or self._is_abrupt(state, marked) else none

    def _is_abrupt(self, state: State, marked: Mask) -> bool:
        """Whether the other calls hold some of these to be safe beyond doubt."""
        others, s = state.calls.take(~marked).usable, self.settings
        if len(others) < s.first_calls(state.space.dimension) or not np.ptp(others.g):
            return False
        model = WarpedKriging("matern").fit(others.points, others.g)
        scores = model.standard_scores(state.calls.points[marked])
        return int((scores > s.abrupt_score).sum()) >= s.abrupt_calls


def as_crashes(state: State, marked: Mask) -> tuple[State, tuple[str, ...]]:
    """The state with these calls as crashes, and a note that says so.

    They mean failure, unless there are true crashes whose meaning is not known.
    """
    if bool(marked.any()) != state.memory.get("sentinels", False):  # The models' rows have moved.
        state = replace(state, memory={})
    if not marked.any():
        return state, ()
    calls = state.calls
    goal = state.goal if len(calls.crashed) else replace(state.goal, on_crash="failure")
    note = (
        f"{marked.sum()} calls failed with one and the same value, where g was not near zero. "
        "It is taken as the simulator's way to report a crash."
    )
    crashed = replace(calls, g=np.where(marked, np.nan, calls.g))
    return replace(state, calls=crashed, goal=goal), (note,)
