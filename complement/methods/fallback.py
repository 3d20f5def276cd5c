"""What `auto` does when no model predicts g: it says so, and samples g itself if it can."""

from collections.abc import Sequence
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
        if not (widths := self._while_unpredicted([*state.history, last])):
            return step
        last = replace(last, notes=(*last.notes, _NO_MODEL))
        room, levels = state.goal.max_calls - state.n_calls, max(-np.log10(last.pf), 1)
        cov = levels * np.sqrt(_LEVEL_VARIANCE / max(room, 1))
        if cov > self.settings.fallback_cov or 2 * cov > np.arcsinh(np.median(widths)):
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
        return replace(step, iteration=iteration, memory={**step.memory, "fallback": since})

    def _while_unpredicted(self, history: Sequence[Iteration]) -> list[float]:
        """The latest half-widths, if Pf has long come of the models' errors and been wide open."""
        s, n = self.settings, history[-1].n_calls
        if n - history[0].n_calls < s.fallback_calls or not history[-1].pf:
            return []
        latest = [it.measures for it in history if it.n_calls > n - s.fallback_calls / 2]
        shares = [measures.get("predicted_share", 1.0) for measures in latest]
        widths = [measures.get("half_width", 0.0) for measures in latest]
        is_blind = np.median(shares) < s.predicted_share and np.median(widths) > s.explore_from
        return widths if is_blind else []
