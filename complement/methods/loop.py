"""The one loop. Every surrogate method is a choice of its five parts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from complement.assessment import Assessment, Assessor
from complement.crashes import AroundCrashes
from complement.crashes.abrupt import AbruptFailures
from complement.learning.base import Design, Learning
from complement.learning.designs import Screening, unused_points
from complement.methods import repeats
from complement.methods.base import Step
from complement.methods.fallback import SubsetFallback
from complement.modelling.base import Modeller
from complement.state import Iteration, State
from complement.stopping.base import Stopping, Verdict

_FAR_FROM_DONE = 3  # Tolerances. Twice the stride will not overshoot the end from there.


def _usual_budget(dimension: int) -> int:
    return min(300 + 10 * dimension, 1000)


def _one_call(dimension: int) -> int:
    return 1


@dataclass(frozen=True)
class ActiveLearning:
    """Fit, activate, estimate, decide whether to stop, and choose the next calls.

    Parameters
    ----------
    design : Gives the first calls.
    modeller : Fits surrogates to the calls, and makes one active.
    assessor : Estimates Pf on that surrogate.
    learning, stopping : The learning function, and the stopping rule.
    budget, batch : The default `max_calls` and `batch_size`, from the number of inputs.
    version : Of what the parts remember. A study that stored another goes on from its calls alone.
    stride : The share of its calls so far that an iteration adds, if that is more than a batch.
    screening : Cuts short a design that would take too many calls.
    fallback : Takes over if no model predicts g.
    abrupt : Finds failures that g gives no warning of, to handle them as crashes.
    fills_batches : Whether the first design grows to fill its last batch, at most twofold.
    """

    name: str
    design: Design
    modeller: Modeller
    assessor: Assessor
    learning: Learning
    stopping: Stopping
    budget: Callable[[int], int] = _usual_budget
    batch: Callable[[int], int] = _one_call
    version: int = 0
    stride: float = 0.0
    screening: Screening | None = None
    fallback: SubsetFallback | None = None
    abrupt: AbruptFailures | None = None
    fills_batches: bool = False

    def step(self, state: State) -> Step:
        if not getattr(self.modeller, "uses_formula", False):
            state = replace(state, formula=None, inputs_seen=None)
        if last := repeats.last_step(state):
            return last
        if self.fallback and self.fallback.has_taken_over(state):
            return self.fallback.step(state)
        step = self._step(state)
        return self.fallback.after(state, step) if self.fallback else step

    def _step(self, state: State) -> Step:
        state, kept, notes = self.abrupt.as_crashes(state) if self.abrupt else (state, {}, ())
        whole = self.design.size(len(state.coordinates))
        size = self.screening.size(whole, state) if self.screening else whole
        if (missing := size - len(state.calls.usable)) > 0:
            first = partial(unused_points, self.design, state)
            needed = whole - len(state.calls.usable)
            room = state.goal.max_calls // 2 - state.n_calls - missing
            spare = min(-missing % state.goal.batch_size, size, max(room, 0)) * self.fills_batches
            return Step(repeats.without_repeats(state, first), ready=missing + spare, needed=needed)

        assessor, learning, stopping = self.parts(state)
        activation = repeats.with_known_values(state, self.modeller.activate(state))
        assessment = assessor.assess(state, activation)
        verdict = stopping.judge(assessment)
        spent = state.n_calls >= state.goal.max_calls
        if verdict.status != "running" or spent:
            assessment = assessor.refine(assessment)
            verdict = stopping.judge(assessment)
        if verdict.status == "running" and spent:
            verdict = out_of_calls(assessment, verdict)

        # While inputs outnumber the calls, one call tells little and an iteration is slow.
        made = min(whole, 5 * state.n_calls) if size < whole else -missing
        is_far = verdict.measures.get("half_width", 0) > _FAR_FROM_DONE * state.goal.tolerance
        stride = int(self.stride * made * (1 + is_far))
        choose = partial(verdict.next_calls, learning, assessment)
        return Step(
            propose=repeats.without_repeats(state, choose, assessment),
            iteration=record(replace(assessment, notes=notes + assessment.notes), verdict),
            memory={
                "model": activation.memory,
                "assessment": assessment.memory,
                "stopping": verdict.memory,
                **kept,
            },
            activation=activation,
            population=assessment.population,
            values=assessment.mean,
            ready=stride if stride > state.goal.batch_size else 0,
        )

    def parts(self, state: State) -> tuple[Assessor, Learning, Stopping]:
        """The last three parts, made aware of crashes if there are any."""
        own = self.assessor, self.learning, self.stopping
        around = AroundCrashes(*own)
        return (around, around, around) if len(state.calls.crashed) else own


def out_of_calls(assessment: Assessment, verdict: Verdict) -> Verdict:
    spent = f"all {n} calls are spent" if (n := assessment.state.n_calls) else "no call is allowed"
    reason = f"{spent}, and {verdict.reason}"
    return replace(verdict, status="budget", reason=reason)


def record(assessment: Assessment, verdict: Verdict) -> Iteration:
    activation = assessment.activation
    pf, interval = verdict.estimate or (assessment.pf, assessment.interval)
    return Iteration(
        n_calls=assessment.state.n_calls,
        pf=pf,
        interval=interval,
        status=verdict.status,
        reason=verdict.reason,
        surrogate=activation.name,
        activation=activation.reason,
        scores=activation.scores,
        skipped=activation.skipped,
        measures={**activation.measures, **assessment.measures, **verdict.measures},
        notes=assessment.notes + verdict.notes,
        active=activation.active or {"g": activation.name},
    )
