"""`auto` stops when its interval is narrow enough, and has earned the right to be believed."""

import numpy as np

from complement.assessment import Assessment
from complement.methods.auto.assessor import Posterior
from complement.methods.auto.interval import half_width, side_of_target
from complement.methods.auto.policy import CHECKS
from complement.stopping.base import Verdict

_NO_FAILURE = (
    "The bound holds for a failure region that stretches outward, or that g slopes toward. "
    "A small enclosed one that leaves no trace in g cannot be ruled out."
)


class TrustedInterval:
    """The interval must be narrow twice running, the model tried, and the guard satisfied."""

    def judge(self, assessment: Assessment) -> Verdict:
        assert isinstance(assessment, Posterior)
        state, guard, interval = assessment.state, assessment.guard, assessment.attainable
        probing = guard is not None and len(guard.probes(1)) > 0
        if assessment.barren:
            if probing and state.n_calls < state.goal.max_calls:
                return Verdict("running", "no failure region has been found yet")
            where = "before the calls ran out" if probing else "near the means or far from them"
            reason = f"no failure region was found {where}"
            return Verdict("no-failure-found", reason, notes=(_NO_FAILURE,))

        tolerance, width = state.goal.tolerance, half_width(assessment.pf, interval)
        side = side_of_target(state.goal, interval)
        memory = {"width": width, "side": side}
        if width > tolerance and not side:
            size = f"±{width:.1%}" if width < 1 else "wider than Pf"
            return Verdict(
                "running", f"the interval is {size}, not ±{tolerance:.1%}", memory=memory
            )
        if waiting := _waiting(assessment, width, side, probing):
            return Verdict("running", waiting, memory=memory)
        if width > tolerance:
            return Verdict("converged", f"the target beta is {side}", memory=memory)
        reason = f"the interval is ±{width:.1%}, within the tolerance of ±{tolerance:.1%}"
        return Verdict("converged", reason, memory=memory)


def _waiting(assessment: Posterior, width: float, side: str | None, probing: bool) -> str:
    """Why a narrow interval is not yet believed; empty if it is."""
    state, earlier = assessment.state, assessment.state.memory.get("stopping", {})
    if assessment.doubt.belief.checks < CHECKS:
        return "the model has yet to be tried on calls that it has not seen"
    if assessment.suspicious:
        return "a region that the model thinks safe has yet to be checked"
    if probing:
        return "other directions have yet to be searched for failure"
    if side != "met" and np.all(state.calls.g > 0):
        return "no call has failed yet"
    # One call can narrow an interval by luck. A batch is its own confirmation, in part.
    new = state.n_calls - state.history[-1].n_calls
    allowed = state.goal.tolerance * min(0.75 + new / 4, 2.0)
    if (side and side == earlier.get("side")) or max(
        width, earlier.get("width", np.inf)
    ) <= allowed:
        return ""
    return "the interval has yet to be confirmed by another call"
