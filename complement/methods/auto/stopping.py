"""`auto` stops when its interval is narrow enough, and has earned the right to be believed."""

import numpy as np

from complement.assessment import Assessment
from complement.methods.auto.assessor import Posterior
from complement.methods.auto.belief import CHECKS
from complement.methods.auto.interval import half_width, side_of_target
from complement.stopping.base import Verdict

_EXAM = 3  # The fewest calls on the limit state that an interval must outlast...
_EARNED = 36  # ...which grows with the root of the calls, beyond this many.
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
        probing = guard is not None and guard.is_open
        if assessment.barren:
            return _with_no_failure(probing, state.n_calls >= state.goal.max_calls)

        tolerance, width = state.goal.tolerance, half_width(assessment.pf, assessment.attainable)
        side = side_of_target(state.goal, assessment.pf, assessment.attainable)
        is_closed = (side or width <= _SLACK * tolerance) and not probing
        exam = _exam(assessment, width, side) if is_closed else {}
        if width > tolerance and not side:
            size = f"±{width:.1%}" if width < 1 else "wider than Pf"
            waiting = f"the model's own error is {size}, not ±{tolerance:.1%}"
        else:
            waiting = _waiting(assessment, side, probing, exam)
        if waiting:
            return Verdict("running", waiting, memory=exam)
        reason = f"the interval is ±{width:.1%}, within the tolerance of ±{tolerance:.1%}"
        if side:
            place, target = "above" if side == "met" else "below", state.goal.target_beta
            reason = f"beta is {place} the target of {target:g}, which is {side}"
        return Verdict("converged", reason, memory=exam)


def _exam(assessment: Posterior, width: float, side: str | None) -> dict[str, float]:
    """Pf when the interval closed, its greatest width since, and the calls that it has outlasted.

    The exam starts again if Pf has moved by more than that width and sampling error allow.
    """
    state = assessment.state
    earlier = state.memory.get("stopping", {})
    cov, counts = assessment.measures["cov"], not assessment.suspicious
    exam = {"pf": assessment.pf, "cov": cov, "width": width, "passed": 0, "counts": counts}
    if "passed" not in earlier:
        return exam
    noise = 2.5 * np.hypot(cov, earlier["cov"])
    if not side and abs(assessment.pf - earlier["pf"]) > (earlier["width"] + noise) * earlier["pf"]:
        return exam
    passed = earlier["passed"] + earlier["counts"] * (state.n_calls - state.history[-1].n_calls)
    return earlier | {"width": max(width, earlier["width"]), "passed": passed, "counts": counts}


def _waiting(assessment: Posterior, side: str | None, probing: bool, exam: dict[str, float]) -> str:
    """Why an interval that is narrow enough is not yet believed; empty if it is."""
    state = assessment.state
    if assessment.doubt.belief.checks < CHECKS:
        return "the model has yet to be tried on calls that it has not seen"
    if probing:
        return "other directions have yet to be searched for failure"
    if assessment.suspicious:
        return "a region that the model holds safe has yet to be checked"
    if side != "met" and np.all(state.calls.g > 0):
        return "no call has failed yet"
    needed = int(_EXAM * max(1, (state.n_calls - state.space.dimension) / _EARNED) ** 0.5)
    if exam["width"] < state.goal.tolerance / 3:  # The fit is all but exact.
        needed = min(needed, 1)
    return "the interval has yet to be confirmed by further calls" * (exam["passed"] < needed)


def _with_no_failure(probing: bool, spent: bool) -> Verdict:
    if probing and not spent:
        return Verdict("running", "no failure region has been found yet")
    where = "before the calls ran out" if probing else "near the means or far from them"
    return Verdict("no-failure-found", f"no failure region was found {where}", notes=(_NO_FAILURE,))
