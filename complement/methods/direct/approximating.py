"""FORM and SORM as direct methods, with no surrogate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from complement.arrays import Function
from complement.errors import InputError
from complement.estimators.approximations import Approximation
from complement.methods.base import Step
from complement.methods.direct.replay import Lacking, Recording, Replay, crash_value, proposal
from complement.problem import InputSpace
from complement.state import Iteration, State, Status


@dataclass(frozen=True)
class Approximating:
    """A method that runs to its end, whatever the tolerance, and gives no interval."""

    name: str
    stages: Callable[[Function, int, np.random.Generator], Iterator[Approximation]]
    version: int = 0

    def budget(self, dimension: int) -> int:
        return 1000 + 200 * dimension + 4 * dimension**2

    def batch(self, dimension: int) -> int:
        return 1

    def check(self, space: InputSpace) -> None:
        """Refuse inputs with atoms, in which g is a staircase and has no gradient to follow."""
        if names := [name for name, has in zip(space.names, space.discrete, strict=True) if has]:
            raise InputError(
                f'method "{self.name}" follows gradients, so it cannot take inputs that are '
                f'discrete or have "occurs": {", ".join(names[:10])}; use "auto" or a sampler'
            )

    def step(self, state: State) -> Step:
        g = Replay(Recording(state.calls, state.space), crash_value(state.goal.on_crash))
        found, cut_short = None, False
        try:
            for stage in self.stages(g, state.space.dimension, state.rng("direct", fixed=True)):
                found = stage
        except Lacking as lacking:
            if len(lacking.points) <= state.goal.max_calls - state.n_calls:
                return Step(proposal(lacking.points), ready=len(lacking.points))
            cut_short = True

        status, reason = _outcome(state, found, cut_short, g.crashed)
        notes = [
            f"{self.name.upper()} is an approximation whose error is unknown, so it has no "
            'interval. It can miss a failure region. Check it with "auto" or "importance".',
            *(found.notes if found else ()),
        ]
        if g.crashed:
            notes.append("The search went round the calls that crashed; Pf leaves them out.")
        pf = found.pf if found else np.nan
        return Step(
            proposal(state.calls.points[:0]),
            Iteration(state.n_calls, pf, None, status, reason, notes=tuple(notes)),
            population=found.population if found else None,
            values=np.zeros(len(found.population.points)) if found else None,
        )


def _outcome(
    state: State, found: Approximation | None, cut_short: bool, crashed: bool
) -> tuple[Status, str]:
    if cut_short or found is None:
        return "budget", f"the search needs more than the {state.goal.max_calls:,} calls allowed"
    if found.settled:
        return "converged", "the search for design points converged; Pf is an approximation"
    if crashed:
        return "crashes", "crashed calls kept the search from converging"
    if np.isnan(found.pf) and not (state.calls.g <= 0).any():
        return "no-failure-found", "the search met no failure, which does not show there is none"
    cause = "g is too noisy or rough" if found.noise else "g has a kink, a jump or a plateau"
    return "budget", f"the search gave up where {cause}, and more calls would not help it"
