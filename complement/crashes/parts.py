"""A method's assessor, stopping rule and learning function, made aware of crashes."""

from dataclasses import dataclass, replace

import numpy as np

from complement.arrays import Array
from complement.assessment import Assessment, Assessor
from complement.crashes import calls
from complement.crashes.bounds import CrashBounds
from complement.crashes.draws import Draws
from complement.crashes.region import CrashEvidence, crash_region
from complement.crashes.view import WithRegion
from complement.estimators.interval import Interval, holding
from complement.learning.base import Learning
from complement.learning.batches import select
from complement.modelling.base import Activation
from complement.state import Goal, State
from complement.stopping.base import Stopping, Verdict

_DRAWS = 200
_QUICK, _LARGEST = 4096, 2**18
_SAMPLING_SHARE = 0.15
"""The CoV of a final estimate, as a share of the tolerance."""

_STREAK = 3
_EDGE_TESTS = 6
"""Last calls astride an edge that counts. A few that lie close together fit too simple a shape."""

_PATIENCE = 15
"""Iterations to wait for a method's own rule, which may want calls that the region forbids."""


@dataclass(frozen=True)
class AroundCrashes:
    """Is all three parts. While every crash has proved to be chance, it changes nothing."""

    assessor: Assessor
    learning: Learning
    stopping: Stopping

    def assess(self, state: State, activation: Activation) -> Assessment:
        own = self.assessor.assess(state, activation)
        evidence = CrashEvidence.of(state, activation)
        if not len(evidence.sites):
            return own
        region = crash_region(evidence)
        draws = Draws(own, evidence, region, _DRAWS, "crashes")
        size = int(_QUICK * np.clip(Goal.tolerance / state.goal.tolerance, 1, 8))
        # The sampling error that `refine` will leave, and not that of this quick look.
        draft = CrashBounds(draws, draws.sample(size), 0.0)
        cov = min(draft.sampling_error, _SAMPLING_SHARE * state.goal.tolerance)
        return WithRegion.of(replace(draft, cov=cov), region, self._own_verdict)

    def refine(self, assessment: Assessment) -> Assessment:
        if not isinstance(assessment, WithRegion):
            return self.assessor.refine(assessment)
        quick = assessment.bounds
        own = self.assessor.refine(quick.draws.own)
        draws = Draws(own, quick.draws.evidence, assessment.region, 2 * _DRAWS, "crashes again")
        wanted = _SAMPLING_SHARE * max(quick.allowed, quick.half_width / 2)
        excess = quick.sampling_error * quick.interval[1] / (wanted or 1.0)
        size = min(quick.sample.population.drawn * max(excess**2, 2), _LARGEST)
        draft = CrashBounds(draws, draws.sample(int(size)), 0.0)
        bounds = replace(draft, cov=draft.sampling_error)
        return WithRegion.of(bounds, assessment.region, self._own_verdict)

    def judge(self, assessment: Assessment) -> Verdict:
        if not isinstance(assessment, WithRegion):
            return self.stopping.judge(_without_crashes(assessment))
        bounds, state = assessment.bounds, assessment.state
        verdict = assessment.own_verdict
        before = state.memory.get("stopping", {}).get("crashes", {})
        is_narrow = np.ptp(assessment.shown.interval) <= 2 * bounds.allowed
        streak = (before.get("streak", 0) + 1) * bounds.knows_edge
        waited = (before.get("waited", 0) + 1) * bool(streak and is_narrow and bounds.matters)
        is_testing = _tests_edge(bounds, verdict)
        tested = before.get("tests", 0) * bounds.knows_edge
        tests = tested + state.goal.batch_size * is_testing
        verdict = Verdict(
            verdict.status,
            verdict.reason,
            verdict.measures,
            {**verdict.memory, "crashes": {"streak": streak, "waited": waited, "tests": tests}},
            verdict.notes,
            estimate=_with_caution(assessment, verdict),
        )
        if streak < (_STREAK if bounds.matters else 1):
            reason = "the edge of the region in which the simulator crashes is still being found"
            return replace(verdict, status="running", reason=reason)
        if calls.tests_due(bounds, assessment.region):
            reason = "the crashes have yet to be shown to be more than chance"
            return replace(verdict, status="running", reason=reason)
        if is_testing and bounds.counts and tested < _EDGE_TESTS:
            reason = "the edge of the region in which the simulator crashes has yet to be confirmed"
            return replace(verdict, status="running", reason=reason)
        if verdict.status == "running":
            if waited < _PATIENCE + state.space.dimension:
                return verdict
            reason = "the interval has long been within the tolerance"
            estimate = assessment.pf, assessment.interval
            verdict = replace(verdict, status="converged", reason=reason, estimate=estimate)
        return _ending(bounds, verdict)

    def choose(self, assessment: Assessment, count: int, pending: Array) -> Array:
        if not isinstance(assessment, WithRegion):
            return self.learning.choose(assessment, count, pending)
        bounds, state = assessment.bounds, assessment.state
        rng = state.rng(f"crash calls {len(pending)}")
        points = calls.second_tries(bounds.draws.evidence, assessment.region, pending, rng)[:count]
        if bounds.knows_edge:
            due = min(
                calls.tests_due(bounds, assessment.region) - len(pending), count - len(points)
            )
            points = np.vstack([points, calls.inside(bounds, due, rng)])
        verdict = assessment.own_verdict
        if wanted := _at_the_edge(bounds, verdict, count - len(points)):
            edge = calls.at_the_edge(bounds, wanted, np.vstack([pending, points]), rng)
            if _tests_edge(bounds, verdict) and bounds.counts:
                edge = calls.astride(edge, len(state.calls) + len(pending))
            points = np.vstack([points, edge])
        if len(points) < count:
            shown, busy = assessment.shown, np.vstack([pending, points])
            own = verdict.next_calls(self.learning, shown, count - len(points), busy)
            points = np.vstack([points, own[bounds.draws.is_clear(own)]])
        if len(points) < count:
            busy = np.vstack([pending, points])
            others = select(state, *calls.clear_of_it(bounds), count - len(points), busy)
            points = np.vstack([points, others])
        return points

    def _own_verdict(self, assessment: WithRegion) -> Verdict:
        shown = assessment.shown
        is_hidden = assessment.bounds.covers_failure
        return self.stopping.judge(shown if is_hidden else _without_crashes(shown))


def _tests_edge(bounds: CrashBounds, verdict: Verdict) -> bool:
    """Whether the method's own rule is done and the edge known, so that calls can only test it."""
    return verdict.status != "running" and bool(bounds.knows_edge)


def _at_the_edge(bounds: CrashBounds, verdict: Verdict, count: int) -> int:
    """How many of `count` calls go to the edge."""
    if verdict.status != "running":
        return count
    is_wide = bounds.half_width > bounds.allowed and not bounds.stays_open
    if bounds.hides_all_failure or (bounds.knows_edge and not is_wide):
        return 0
    return round(count * bounds.edge_doubt / (bounds.edge_doubt + sum(bounds.g_doubt) / 2 + 1e-300))


def _with_caution(assessment: WithRegion, verdict: Verdict) -> tuple[float, Interval]:
    """The estimate, widened by as much as the method's own rule widened what it was shown."""
    own = assessment.bounds.learnable[1]
    caution = np.subtract(verdict.estimate[1] if verdict.estimate else own, own)
    low, high = np.clip(assessment.interval + caution, 0, 1).tolist()
    return assessment.pf, holding((low, high), assessment.pf)


def _without_crashes(assessment: Assessment) -> Assessment:
    """So that no rule takes a crash for the failure that it waits to see. They still count."""
    state = assessment.state
    usable = state.calls.usable
    state = replace(state, calls=usable, n_imported=len(usable) - state.n_calls)
    return replace(assessment, state=state)


def _ending(bounds: CrashBounds, verdict: Verdict) -> Verdict:
    if bounds.stays_open and bounds.half_width > bounds.allowed:
        reason = "the region in which the simulator crashes keeps the interval wide"
        return replace(verdict, status="crashes", reason=reason)
    if bounds.hides_all_failure:
        reason = "no failure was found outside the region of crashes, which is counted as safe"
        return replace(verdict, status="no-failure-found", reason=reason)
    return verdict
