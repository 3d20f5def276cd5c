"""Stop when the interval is narrow enough, and has earned the right to be believed."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.assessment import Assessment
from complement.estimators.interval import (
    SAMPLING_ERRORS,
    Interval,
    doubled,
    half_width,
    holding,
    side_of_target,
    with_sampling_error,
)
from complement.learning.variance import most_informative
from complement.modelling.integration import IntegrationPoints
from complement.settings import Settings
from complement.state import Memory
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
        suspects = self._suspects(assessment) if side or width < 2 * goal.tolerance else None
        is_closed = (side or width <= s.slack * goal.tolerance) and not exploring
        record = _confirmation(assessment, width, side, suspects is None) if is_closed else {}
        if record:  # Calls that are made to test an interval may not narrow it.
            kept = s.kept_width * min(record["width"], goal.tolerance)
            before = pf * (1 - kept), pf * (1 + kept)
            cov = s.sampling_share * goal.tolerance
            interval = holding(interval, *with_sampling_error(pf, before, cov))
        reported = self._reported(assessment, interval, exploration)
        tail = TailDensity(
            max(s.tail_shift * goal.tolerance, width), s.tail_window, size=s.tail_sample
        )
        shift, histogram = tail.update(assessment) if pf > 0 else (np.inf, {})
        shifts = histogram.get("shifts")
        measures = {"half_width": width, "unexplored": exploration.unexplored if exploration else 1}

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
        elif shift > tail.limit:
            waiting = "the density of g near zero is still shifting"
        else:
            waiting = ""
        return Verdict(
            "running" if waiting else "converged",
            waiting or _success(assessment, width, side, reported),
            measures | ({tail.name: float(np.mean(shifts))} if shifts else {}),
            memory={**record, tail.name: histogram},
            estimate=(pf, reported),
            calls=partial(_wanted, assessment, exploration, suspects),
        )

    def _exploration(
        self, assessment: Assessment, interval: Interval, side: str | None
    ) -> Exploration | None:
        """The search for a region big enough to change the answer, once it is time for one."""
        s, goal, pf = self.settings, assessment.state.goal, assessment.pf
        width, matters = half_width(pf, interval), s.missed_share * goal.tolerance * pf
        if side == "met" and goal.target_beta is not None:
            matters = max(matters, ndtr(-goal.target_beta) - interval[1])
        elif width >= max(s.explore_from, 2 * goal.tolerance):
            return None
        # More failure could only confirm that the target is missed.
        if not assessment.checks or (side == "missed" and width > goal.tolerance):
            return None
        return Exploration.for_probability(Domain(assessment, s), matters)

    def _suspects(self, assessment: Assessment) -> IntegrationPoints | None:
        """The stress test: where Pf would grow a good deal with much larger errors."""
        s, goal, population = self.settings, assessment.state.goal, assessment.population
        chances = ndtr(-assessment.scores / s.stress)
        limit = max(s.strain, 1 + 10 * goal.tolerance) * assessment.pf
        if goal.target_beta is not None:
            target = float(ndtr(-goal.target_beta))
            limit = np.inf if assessment.pf > target else max(limit, target)
        if population.probability(chances) <= limit:
            return None
        masses, rng = population.weights * chances * (assessment.scores > 1), assessment.state.rng
        return IntegrationPoints.sampled(
            assessment.posterior, population.points, masses, s.integration_points, rng("suspects")
        )

    def _confirmations(self, assessment: Assessment, width: float) -> int:
        s, state = self.settings, assessment.state
        learning = (state.n_calls - len(state.coordinates)) / s.confirmations_from
        needed = int(s.confirmations * max(1, learning) ** 0.5)
        return min(needed, 1) if width < s.exact_width * state.goal.tolerance else needed

    def _reported(
        self, assessment: Assessment, attainable: Interval, exploration: Exploration | None
    ) -> Interval:
        """The assessor's interval, widened for the tests that it has yet to pass."""
        s, pf, interval = self.settings, assessment.pf, holding(assessment.interval, *attainable)
        if half_width(pf, attainable) > assessment.state.goal.tolerance:
            interval = doubled(pf, interval)
        untried = s.untried_factor ** max(s.checks - assessment.checks, 0)
        unexplored = 1.0
        if exploration:
            unexplored = max(exploration.unexplored, s.least_unexplored) * exploration.is_open
        return interval[0] / untried, min(interval[1] * untried * (1 + unexplored), 1.0)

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


def _confirmation(assessment: Assessment, width: float, side: str | None, counts: bool) -> Memory:
    """Pf when the interval closed, its greatest width since, and the calls that it has outlasted.

    The count starts again if Pf has moved by more than that width and sampling error allow.
    """
    state, measures = assessment.state, assessment.measures
    earlier = state.memory.get("stopping", {})
    cov = measures.get("cov", measures.get("sampling_cov", 0.0))
    latest = {"width": width, "counts": counts}
    if "passed" in earlier:
        allowed = earlier["width"] + SAMPLING_ERRORS * np.hypot(cov, earlier["cov"])
        if side or abs(assessment.pf - earlier["pf"]) <= allowed * earlier["pf"]:
            more = earlier["counts"] * (state.n_calls - state.history[-1].n_calls)
            widest = max(width, earlier["width"])
            return {**earlier, **latest, "width": widest, "passed": earlier["passed"] + more}
    return {"pf": assessment.pf, "cov": cov, "passed": 0, **latest}


def _success(assessment: Assessment, width: float, side: str | None, reported: Interval) -> str:
    goal, whole = assessment.state.goal, half_width(assessment.pf, reported)
    if side:
        place = "above" if side == "met" else "below"
        return f"beta is {place} the target of {goal.target_beta:g}, which is {side}"
    what = (
        f"interval is ±{whole:.1%}" if whole <= goal.tolerance else f"model's error is ±{width:.1%}"
    )
    return f"the {what}, within the tolerance of ±{goal.tolerance:.1%}"


def _wanted(
    assessment: Assessment,
    exploration: Exploration | None,
    suspects: IntegrationPoints | None,
    count: int,
    pending: Array,
) -> Array:
    points = exploration.calls(count, pending) if exploration else pending[:0]
    if suspects and len(points) < count:
        busy = np.vstack([pending, points])
        points = np.vstack(
            [points, most_informative(assessment, suspects, count - len(points), busy)]
        )
    return points
