"""Stop when the interval is narrow enough, and has earned the right to be believed."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array, Function
from complement.assessment import Assessment
from complement.estimators.interval import (
    SAMPLING_ERRORS,
    Interval,
    half_width,
    holding,
    side_of_target,
    with_sampling_error,
)
from complement.learning.variance import most_informative
from complement.modelling.calibration import least_std
from complement.modelling.integration import IntegrationPoints
from complement.settings import Settings
from complement.state import Memory
from complement.stopping import caution, modes, stress
from complement.stopping.base import Verdict
from complement.stopping.exploration.domain import Domain
from complement.stopping.exploration.half_spaces import Exploration
from complement.stopping.tail_density import TailDensity

_NO_FAILURE = (
    "The bound holds for a failure region that stretches outward, or that g slopes toward. "
    "A small enclosed one that leaves no trace in g cannot be ruled out."
)


@dataclass(frozen=True)
class ConfirmedInterval:
    """The model must be tried, exploration done, and the interval then outlast further calls.

    The rule asks for the calls that it needs, so it works with any learning function. Until it is
    satisfied, it reports a wider interval than the assessor's.
    """

    settings: Settings = Settings()

    def judge(self, assessment: Assessment) -> Verdict:
        if self._sees_no_failure(assessment):
            return self._with_no_failure(assessment)
        s, goal, pf = self.settings, assessment.state.goal, assessment.pf
        interval = assessment.attainable or holding(
            tuple(np.quantile(assessment.draws(s)[0], [0.025, 0.975]).tolist()), pf
        )
        width, side = half_width(pf, interval), side_of_target(goal.target_beta, pf, interval)
        exploration = self._exploration(assessment, interval, side)
        exploring = exploration is not None and exploration.is_open
        stressed = stress.calls_made(assessment.state) if width < s.explore_from else 0
        is_narrow = side or width < 2 * goal.tolerance
        suspects = stress.suspects(assessment, stressed, s) if is_narrow else None
        # A batch has room to test the interval while the search goes on.
        spare = self._on_limit_state(assessment, width) if exploring else math.inf
        slack = s.batch_slack if goal.batch_size >= s.large_batch else s.slack
        is_closed = (side or width <= slack * goal.tolerance) and spare
        claimed = width if side else min(width, s.slack * goal.tolerance)
        tests = 0 if suspects else spare
        record = _confirmation(assessment, claimed, side, tests) if is_closed else {}
        if record:  # Calls that are made to test an interval may not narrow it.
            kept = s.kept_width * min(record["width"], goal.tolerance)
            before = pf * (1 - kept), pf * (1 + kept)
            cov = s.sampling_share * goal.tolerance
            interval = holding(interval, *with_sampling_error(pf, before, cov))
        untested = partial(self._untested, assessment, {} if side else record)
        window = math.ceil(s.tail_window / goal.batch_size)
        tail = TailDensity(max(s.tail_shift * goal.tolerance, width), window, size=s.tail_sample)
        is_near = pf > 0 and (side or width < max(s.explore_from, 2 * goal.tolerance))
        shift, histogram = tail.update(assessment) if is_near else (np.inf, {})
        shifts = histogram.get("shifts")
        share = min(caution.predicted(assessment) / pf, 1.0) if pf > 0 else 0.0
        unexplored = exploration.unexplored if exploration else 1.0
        measures = {"half_width": width, "unexplored": unexplored, "predicted_share": share}

        if half_width(pf, interval) > goal.tolerance and not side:
            waiting = f"the interval is not yet within ±{goal.tolerance:.1%}"
        elif assessment.checks < s.checks:
            waiting = "the model has yet to be tried on calls that it has not seen"
        elif exploring:
            waiting = "other directions have yet to be searched for failure"
        elif suspects:
            waiting = "a region that the model holds safe has yet to be checked"
        elif side != "met" and np.all(assessment.state.calls.g > 0):
            waiting = "no call has failed yet"
        elif record["passed"] < self._confirmations(assessment, record["width"]):
            waiting = "the interval has yet to be confirmed by further calls"
        elif len(untested(assessment.population.points[:0])):
            waiting = "the interval has yet to be confirmed on every failure mode"
        elif shift > tail.limit:
            waiting = "the density of g near zero is still shifting"
        else:
            waiting = ""
        claims = assessment.state.memory.get("stopping", {}).get("claims", [])
        if waiting:
            reported = caution.provisional(assessment, interval, unexplored, claims, s)
        else:
            reported = caution.final(assessment, interval, is_explored=exploration is not None)
        return Verdict(
            "running" if waiting else "converged",
            waiting or _success(assessment, width, side, reported),
            measures | ({tail.name: float(np.mean(shifts))} if shifts else {}),
            memory={
                **record,
                tail.name: histogram,
                "stress": [stressed, suspects is not None and not exploring],
                "claims": caution.with_claim(claims, assessment, s),
            },
            estimate=(pf, reported),
            calls=partial(self._wanted, assessment, exploration, suspects, untested, width),
        )

    def _exploration(
        self, assessment: Assessment, interval: Interval, side: str | None
    ) -> Exploration | None:
        """The search for a region big enough to change the answer, once it is time for one."""
        s, goal, pf = self.settings, assessment.state.goal, assessment.pf
        width, matters = half_width(pf, interval), s.missed_share * goal.tolerance * pf
        # In a large batch, a call at the wrong distance costs less than a later iteration.
        is_early = goal.batch_size >= s.large_batch and width < s.explore_batch_from and pf > 0
        if side == "met" and goal.target_beta is not None:
            matters = max(matters, ndtr(-goal.target_beta) - interval[1])
        elif width >= max(s.explore_from, 2 * goal.tolerance) and not is_early:
            return None
        # More failure could only confirm that the target is missed.
        if not (assessment.checks or is_early) or (side == "missed" and width > goal.tolerance):
            return None
        return Exploration.for_probability(Domain(assessment, s), matters)

    def _confirmations(self, assessment: Assessment, width: float) -> int:
        s, state = self.settings, assessment.state
        learning = (state.n_calls - len(state.coordinates)) / s.confirmations_from
        needed = int(s.confirmations * max(1, learning) ** 0.5)
        fitted, g = assessment.activation.fitted, state.calls.usable.g
        if fitted is not None and abs(fitted - g).max() > least_std(g):
            return s.replaced_tests * needed
        return min(needed, 1) if width < s.exact_width * state.goal.tolerance else needed

    def _untested(self, assessment: Assessment, record: Memory, pending: Array) -> Array:
        """Points in the modes that no call has tested since the interval closed."""
        s = self.settings
        if record and s.confirmations:
            most = self._confirmations(assessment, record["width"]) + s.mode_calls
            if record["passed"] < most:
                return modes.untested(assessment, record.get("since", 0), s, pending)
        return pending[:0]

    def _on_limit_state(self, assessment: Assessment, width: float) -> int:
        """How many calls of a batch are kept from the search: fewer, if little is left to test."""
        s, state = self.settings, assessment.state
        needed = s.confirmations
        if width < state.goal.tolerance:
            has_begun = "passed" in state.memory.get("stopping", {})
            needed = 1 if has_begun else self._confirmations(assessment, width)
        needed = min(max(needed, s.checks - assessment.checks), s.confirmations)
        return min(state.goal.batch_size // 2, needed)

    def _wanted(
        self,
        assessment: Assessment,
        exploration: Exploration | None,
        suspects: IntegrationPoints | None,
        untested: Function,
        width: float,
        count: int,
        pending: Array,
    ) -> Array:
        """The search, the suspects and untested modes. The limit state keeps part of a batch."""
        s, state, points = self.settings, assessment.state, pending[:0]
        # With few calls left, they go to whichever widens the reported interval more.
        is_tight = state.goal.max_calls - state.n_calls < s.tight_budget
        unexplored = max(exploration.unexplored if exploration else 0, s.least_unexplored)
        if exploration and not (is_tight and 2 * width > unexplored):
            left = min(self._on_limit_state(assessment, width), count - 1)
            points = exploration.calls(count - left, pending)
        if suspects and len(points) < count:
            busy = np.vstack([pending, points])
            more = most_informative(assessment, suspects, count - len(points), busy)
            points = np.vstack([points, more])
        if len(points) < count:
            points = np.vstack([points, untested(np.vstack([pending, points]))])[:count]
        return points

    def _sees_no_failure(self, assessment: Assessment) -> bool:
        """Whether the model sees none, and has either no doubt of it or had calls enough."""
        s, state = self.settings, assessment.state
        if assessment.population.probability(assessment.mean <= 0) > s.negligible_pf:
            return False
        patience = min(s.patience[0] + s.patience[1] * len(state.coordinates), state.goal.max_calls)
        is_patient = state.n_calls >= patience and not (state.calls.g <= 0).any()
        return is_patient or assessment.interval[1] < s.sure_of_none

    def _with_no_failure(self, assessment: Assessment) -> Verdict:
        """Pf is zero, and bounded by what the model and the search have ruled out."""
        state, g = assessment.state, assessment.state.calls.usable.g
        exploration = Exploration.for_any_failure(Domain(assessment, self.settings))
        stressed = assessment.population.probability(
            ndtr(-assessment.scores / self.settings.stress)
        )
        upper = max(assessment.interval[1], stressed, float(ndtr(-exploration.distance)))
        # A flat g says nothing of what lies between the calls, so only the rule of three holds.
        if exploration.is_open or not np.ptp(g):
            upper = max(upper, min(3 / len(g), 1.0))
        estimate = 0.0, (0.0, upper)
        if exploration.is_open and state.n_calls < state.goal.max_calls:
            reason = "no failure region has been found yet"
            return Verdict("running", reason, estimate=estimate, calls=exploration.calls)
        where = "before the calls ran out" if exploration.is_open else "near the means or far away"
        reason = f"no failure region was found {where}"
        return Verdict("no-failure-found", reason, notes=(_NO_FAILURE,), estimate=estimate)


def _confirmation(assessment: Assessment, width: float, side: str | None, tests: float) -> Memory:
    """Pf when the interval closed, its greatest width since, and the calls that it has outlasted.

    The count starts again if Pf has moved by more than that width and sampling error allow.
    Of the next calls, at most `tests` will count.
    """
    state, measures = assessment.state, assessment.measures
    earlier = state.memory.get("stopping", {})
    cov = measures.get("cov", measures.get("sampling_cov", 0.0))
    latest = {"width": width, "tests": min(tests, state.goal.max_calls)}
    if "passed" in earlier:
        allowed = earlier["width"] + SAMPLING_ERRORS * np.hypot(cov, earlier["cov"])
        if side or abs(assessment.pf - earlier["pf"]) <= allowed * earlier["pf"]:
            more = min(earlier["tests"], state.n_calls - state.history[-1].n_calls)
            widest = max(width, earlier["width"])
            return {**earlier, **latest, "width": widest, "passed": earlier["passed"] + more}
    return {
        "pf": assessment.pf,
        "cov": cov,
        "passed": 0,
        "since": len(state.calls.usable),
        **latest,
    }


def _success(assessment: Assessment, width: float, side: str | None, reported: Interval) -> str:
    goal, whole = assessment.state.goal, half_width(assessment.pf, reported)
    if side:
        place = "above" if side == "met" else "below"
        return f"beta is {place} the target of {goal.target_beta:g}, which is {side}"
    what = (
        f"interval is ±{whole:.1%}" if whole <= goal.tolerance else f"model's error is ±{width:.1%}"
    )
    return f"the {what}, within the tolerance of ±{goal.tolerance:.1%}"
