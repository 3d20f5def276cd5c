"""A sampler as a direct method, with no surrogate.

The sizes of its rounds depend on the goal, so they are kept in the study's memory. A study that
is given a new goal then replays the same rounds, and loses no call.
"""

import os
from dataclasses import dataclass

import numpy as np

from complement.estimators.monte_carlo import monte_carlo_rounds
from complement.estimators.sampling import Sampling, next_size
from complement.methods.base import Step
from complement.methods.direct.replay import Recording, Replay, crash_value, proposal
from complement.methods.direct.runs import Sampler, SamplerRun
from complement.methods.direct.span import Outcome, Span
from complement.state import Iteration, State, Status

_waiting: dict[object, "_SamplerRuns"] = {}
"""The last step's runs. Going on with them gives what a replay would, in far less time."""


@dataclass(frozen=True)
class Sampled:
    """A method that takes rounds of a sampler until the goal is met.

    A round that the budget cuts short is lost, so it is planned with `spare` more calls a draw.
    """

    name: str
    sampler: Sampler
    version: int = 0
    spare: float = 0.0

    def budget(self, dimension: int) -> int:
        return _most_values(dimension)

    def batch(self, dimension: int) -> int:
        return 1

    def step(self, state: State) -> Step:
        most = state.goal.max_calls
        sizes = list(state.memory.get("sizes", [min(max(most // 20, 50), 1000, most)]))
        key = self, state.seed, state.goal.on_crash, os.getpid()
        runs = _waiting.pop(key, None)
        _waiting.clear()
        if runs is None or not runs.lead_to(state, sizes):
            runs = _SamplerRuns(self.sampler, state)
        step = _step(state, runs, sizes, self.spare)
        if step.ready:
            _waiting[key] = runs
        return step


def _most_values(dimension: int) -> int:
    """As many calls as take some hundreds of megabytes to keep."""
    return min(2_000_000, 20_000_000 // dimension)


def _step(state: State, runs: "_SamplerRuns", sizes: list[int], spare: float) -> Step:
    """Begin rounds until calls are wanted or the study is over. Each one is an iteration."""
    known, room = len(sizes), state.goal.max_calls - state.n_calls
    verdict: Outcome | None
    while True:
        runs.follow(sizes)
        wanted = [run.lacking for run in runs.all if 0 < len(run.lacking) <= room]
        if wanted and len(sizes) == known:
            return Step(proposal(wanted[0]), ready=len(wanted[0]))
        span = Span(runs.samplings(), state.goal)
        if verdict := ("running", span.width) if wanted else span.verdict():
            break
        if not (size := runs.next_size(span.excess, room, spare)):
            verdict = span.verdict_at_end(spent=not all(run.ended for run in runs.all))
            break
        sizes.append(size)

    points, best = wanted[0] if wanted else state.calls.points[:0], span.samplings[0]
    return Step(
        proposal(points),
        _record(state, span, *verdict),
        memory={"sizes": sizes},
        population=best.population if best else None,
        values=best.values if best else None,
        ready=len(points),
    )


class _SamplerRuns:
    """The sampler's run and, once a crash of unknown meaning is met, another in which it fails."""

    def __init__(self, sampler: Sampler, state: State) -> None:
        self._sampler, self._state = sampler, state
        self._recording = Recording(state.calls, state.space)
        self._crashes = [crash_value(state.goal.on_crash), -np.inf]
        self.all: list[SamplerRun] = []

    def lead_to(self, state: State, sizes: list[int]) -> bool:
        """Whether a replay of this state would come by where these runs stand."""
        is_same_way = all(run.sizes == sizes[: len(run.sizes)] for run in self.all)
        return is_same_way and self._recording.extend(state.calls)

    def follow(self, sizes: list[int]) -> None:
        for number, crash in enumerate(self._crashes):
            if number == len(self.all):
                self.all.append(self._run(self._sampler, crash, sizes[0]))
            self.all[number].follow(sizes)
            if not (self.all[0].g.crashed and self._state.goal.on_crash == "unknown"):
                break

    def samplings(self) -> list[Sampling | None]:
        """A sampler that could not end its first round may have begun it as Monte Carlo does."""
        found = []
        for run, crash in zip(self.all, self._crashes, strict=False):
            if run.sampling is None:
                run = self._run(monte_carlo_rounds, crash, run.sizes[0])
                run.follow(run.sizes)
            found.append(run.sampling)
        return found

    def next_size(self, excess: float, room: int, spare: float) -> int:
        going = [run for run in self.all if not run.ended and not len(run.lacking)]
        if not going:
            return 0
        if self._state.space.discrete.all():  # Most draws repeat a call, and cost only memory.
            room = _most_values(self._state.space.dimension) - going[0].g.asked
        costs = [run.cost + spare for run in going]
        shared = self._sampler is monte_carlo_rounds
        return next_size(going[0].drawn, excess, max(costs) if shared else sum(costs), room)

    def _run(self, sampler: Sampler, crash: float, size: int) -> SamplerRun:
        dimension, rng = self._state.space.dimension, self._state.rng("direct", fixed=True)
        return SamplerRun(sampler, Replay(self._recording, crash), dimension, rng, size)


def _record(state: State, span: Span, status: Status, reason: str) -> Iteration:
    best = span.samplings[0]
    measures = {"sampling_cov": best.cov} if best and best.pf else {}
    interval = span.bounds(0.05)
    return Iteration(
        state.n_calls, span.pf, interval, status, reason, measures=measures, notes=span.notes
    )
