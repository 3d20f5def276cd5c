"""What `auto` does when no model predicts g: it says so, and samples g itself if it can."""

from dataclasses import dataclass, replace

import numpy as np

from complement.estimators.subset import subset_rounds
from complement.methods.base import Step
from complement.methods.direct.sampled import Sampled
from complement.settings import Settings
from complement.state import Iteration, State

_NO_MODEL = (
    "No model of the pool predicts g: its errors are as large as its changes. That is usual if g "
    "is the greatest of many terms. If so, return those as outputs, and write g as their formula."
)
_SAMPLED = "So after {:,} calls, subset simulation of g itself took over."
_UNKNOWN_PF = 1e-3  # If calls have failed though no model shows where, Pf is not minute.
_LEVEL_VARIANCE = 30.0  # Of Pf, times the calls, for each level: 9 of a tenth, and 3 for chains.


@dataclass(frozen=True)
class SubsetFallback:
    """Subset simulation needs no model, and its interval holds whatever the number of inputs."""

    settings: Settings = Settings()

    def has_taken_over(self, state: State) -> bool:
        return "fallback" in state.memory

    def after(self, state: State, step: Step) -> Step:
        """The loop's own step, with a note if no model predicts; or the sampler's first."""
        last = step.iteration
        if not last or last.status not in ("running", "budget"):
            return step
        if not (latest := self._while_unpredicted(state, last)):
            return step
        last = replace(last, notes=(*last.notes, _NO_MODEL))
        # The estimates scatter over decades, and are often zero.
        pf = np.quantile([it.pf for it in latest], 0.75) or _UNKNOWN_PF
        room, levels = state.goal.max_calls - state.n_calls, max(-np.log10(pf), 1)
        if levels * np.sqrt(_LEVEL_VARIANCE / max(room, 1)) > self.settings.fallback_cov:
            return replace(step, iteration=last)
        # Pf may be far lower than it seems, and the first run must have the calls to reach it.
        memory = {"fallback": state.n_calls, "sizes": [min(int(room / (levels + 3)), 1000)]}
        first = self.step(replace(state, memory=memory))
        return replace(
            step, propose=first.propose, iteration=last, memory=memory, ready=first.ready
        )

    def step(self, state: State) -> Step:
        step, since = (
            Sampled("subset", subset_rounds, spare=1).step(state),
            state.memory["fallback"],
        )
        if not step.iteration:
            return step
        notes = (*step.iteration.notes, f"{_NO_MODEL} {_SAMPLED.format(since)}")
        iteration = replace(step.iteration, notes=notes)
        # So few chains say nothing of which inputs matter, so their points are not handed on.
        return Step(step.propose, iteration, {**step.memory, "fallback": since}, ready=step.ready)

    def _while_unpredicted(self, state: State, last: Iteration) -> list[Iteration]:
        """The latest iterations, if Pf has long come of the models' errors and been wide open."""
        s, n, history = self.settings, last.n_calls, [*state.history, last]
        has_failure = last.pf > 0 or (state.calls.g <= 0).any()
        if n - history[0].n_calls < s.fallback_calls or not has_failure:
            return []
        latest = [it for it in history if it.n_calls > n - s.fallback_calls / 2]
        if not (latest := [it for it in latest if "predicted_share" in it.measures]):
            return []
        share, width = (
            np.median([it.measures[name] for it in latest])
            for name in ("predicted_share", "half_width")
        )
        return latest if share < s.predicted_share and width > s.explore_from else []
