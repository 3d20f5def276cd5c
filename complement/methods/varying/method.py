"""One step of a sweep or a design: one model of all the calls, and `auto` on slices of it."""

from dataclasses import dataclass, replace
from functools import partial

from complement.errors import InputError
from complement.learning.designs import unused_points
from complement.methods import repeats
from complement.methods.base import Method, Step
from complement.methods.loop import ActiveLearning, out_of_calls, record
from complement.methods.varying.curve import draw_curve
from complement.methods.varying.first_calls import Spread
from complement.methods.varying.several import in_turn
from complement.methods.varying.sizing import Sizing
from complement.methods.varying.slicer import Slicer
from complement.modelling.calibrated import Calibrated
from complement.state import State


@dataclass(frozen=True)
class Varying:
    """Takes the steps of a study that has a `plan`, with the parts of `loop`."""

    loop: ActiveLearning

    @classmethod
    def of(cls, method: Method) -> "Varying":
        """Only the posterior of `auto` can be sliced, and only its rule confirms an interval."""
        if not (isinstance(method, ActiveLearning) and isinstance(method.modeller, Calibrated)):
            raise InputError(
                f'a sweep or a design takes the method "auto", and not "{method.name}"; '
                "pool, policy and score choose its surrogates"
            )
        return cls(method)

    def step(self, state: State) -> Step:
        plan = state.plan
        assert plan
        missing = self.loop.design.size(state.n_seen) - len(state.calls.usable)
        if missing > 0:
            first = partial(unused_points, Spread(self.loop.design.size), state)
            return Step(repeats.without_repeats(state, first), ready=missing)

        if state.memory.get("read") != plan.read:  # It was begun with no limit state.
            state = replace(state, memory={})
        activation = self.loop.modeller.activate(state)
        slicer, goal = Slicer(self.loop, state, activation), state.goal
        aim = [goal.target_beta, goal.tolerance, goal.on_crash]
        memory = state.memory.get("plan", {}) if state.memory.get("aim") == aim else {}
        is_sweep = plan.kind == "sweep"
        progress = draw_curve(slicer, memory) if is_sweep else Sizing(slicer, memory).advance()
        verdict, assessment = progress.verdict, progress.leading.assessment
        if verdict.status == "running" and slicer.is_spent:
            verdict = out_of_calls(assessment, verdict)

        return Step(
            repeats.without_repeats(state, in_turn(slicer.crashes.second_tries, verdict.calls)),
            replace(record(assessment, verdict), notes=verdict.notes, details=progress.details),
            {
                "model": activation.memory,
                "plan": verdict.memory,
                "aim": aim,
                "read": plan.read,
            },
            activation,
        )
