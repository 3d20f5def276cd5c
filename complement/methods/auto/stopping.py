"""`auto` stops when its interval is narrow enough, and has earned the right to be believed."""

import numpy as np

from complement.assessment import Assessment
from complement.methods.auto.assessor import Posterior
from complement.methods.auto.interval import half_width, side_of_target
from complement.methods.auto.policy import CHECKS
from complement.stopping.base import Verdict

_EXAM = 3  # Calls on the limit state that an interval must outlast. One, if it is very narrow.
_SLACK = 1.3  # By this factor it may pass the tolerance meanwhile, since its width is noisy.
_NO_FAILURE = (
    "The bound holds for a failure region that stretches outward, or that g slopes toward. "
    "A small enclosed one that leaves no trace in g cannot be ruled out."
)


class TrustedInterval:
    """The model must be tried, the guard satisfied, and the interval then stay narrow."""

    def judge(self, assessment: Assessment) -> Verdict:
        assert isinstance(assessment, Posterior)
        state, guard = assessment.state, assessment.guard
        probing = guard is not None and len(guard.probes(1)) > 0
        if assessment.barren:
            return _with_no_failure(probing, state.n_calls >= state.goal.max_calls)

        tolerance, width = state.goal.tolerance, half_width(assessment.pf, assessment.attainable)
        side, earlier = side_of_target(state.goal, assessment.attainable), _earlier(assessment)
        memory: dict[str, float] = {"width": width}
        if (side or width <= _SLACK * tolerance) and not probing:
            memory["since"] = earlier.get("since", state.n_calls)
            memory["width"] = max(width, earlier["width"] if "since" in earlier else 0.0)
        if width > tolerance and not side:
            size = f"±{width:.1%}" if width < 1 else "wider than Pf"
            waiting = f"the model's own error is {size}, not ±{tolerance:.1%}"
        else:
            waiting = _waiting(assessment, side, probing, earlier.get("width", 1.0))
        if waiting:
            return Verdict("running", waiting, memory=memory)
        reason = f"the interval is ±{width:.1%}, within the tolerance of ±{tolerance:.1%}"
        if width > tolerance:
            reason = f"the target beta is {side}"
        return Verdict("converged", reason, memory=memory)


def _earlier(assessment: Assessment) -> dict[str, float]:
    return assessment.state.memory.get("stopping", {})


def _waiting(assessment: Posterior, side: str | None, probing: bool, width: float) -> str:
    """Why a narrow interval is not yet believed, if it was `width` when it closed; else empty."""
    state = assessment.state
    if assessment.doubt.belief.checks < CHECKS:
        return "the model has yet to be tried on calls that it has not seen"
    if probing:
        return "other directions have yet to be searched for failure"
    if assessment.suspicious:
        return "a region that the model holds safe has yet to be checked"
    if side != "met" and np.all(state.calls.g > 0):
        return "no call has failed yet"
    exam = 1 if width < state.goal.tolerance / 3 else _EXAM
    if state.n_calls < _earlier(assessment).get("since", np.inf) + exam:
        return "the interval has yet to be confirmed by further calls"
    return ""


def _with_no_failure(probing: bool, spent: bool) -> Verdict:
    if probing and not spent:
        return Verdict("running", "no failure region has been found yet")
    where = "before the calls ran out" if probing else "near the means or far from them"
    return Verdict("no-failure-found", f"no failure region was found {where}", notes=(_NO_FAILURE,))
