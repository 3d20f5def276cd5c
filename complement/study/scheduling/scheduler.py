"""When a method takes its steps, and which points come of them.

Both follow from the journal alone, so a study goes the same way however often it is reopened.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from complement.arrays import Array
from complement.errors import AnalysisError, InputError
from complement.methods.base import Method, Step
from complement.results.plain import plain
from complement.state import State
from complement.study.storage.state import Checkpoint, StepRecord, StudyState

_log = logging.getLogger("complement")


class Scheduler:
    """Steps a method lazily on a study's state. `iterated` hears of each iteration that is kept."""

    def __init__(
        self, study: StudyState, method: Method, iterated: Callable[[], None] = lambda: None
    ) -> None:
        self._study, self.method, self._iterated = study, method, iterated
        self._steps: dict[Checkpoint, Step] = {}
        self._plan: tuple[StepRecord, Array] | None = None

    def draw(self, count: int, *, whole_batch: bool = False) -> Array:
        """Up to `count` new points; with `whole_batch`, also all others that the step wants."""
        study = self._study
        if study.halted or (study.calls.n_pending and not study.room):
            return self._no_points
        last = self.advance() if study.last_step is None or due(study, count) else study.last_step
        points = self._propose(last, count, whole_batch)
        outdated = last.version != version_of(self.method) and not last.is_final
        if not len(points) and (last.checkpoint != study.checkpoint or outdated):
            points = self._propose(self.advance(), count, whole_batch)
        return points

    def advance(self) -> StepRecord:
        """Take a step on the calls so far, and keep it."""
        study = self._study
        step = self.step(study.checkpoint)
        needed = max(step.ready, step.needed)
        if study.last_step is None and not step.iteration and needed > study.room > 0:
            _log.warning(
                'max_calls is %d, but method "%s" needs %d calls or more for %s',
                study.goal.max_calls, self.method.name, study.calls.n_made + needed,
                "a first estimate" if step.ready > study.room else "a look at every input",
            )  # fmt: skip
        if step.iteration and step.iteration.status != "running":
            quota = 0
        elif step.ready:
            quota = step.ready - study.calls.n_pending
        elif (quota := study.goal.batch_size) == 1:
            quota = self.method.batch(study.space.dimension)
        study.write(
            "step",
            version=version_of(self.method) or None,
            quota=int(np.clip(quota, 0, study.room)),
            iteration=plain(step.iteration, not_finite=float),
            memory=plain(step.memory, not_finite=float) if step.iteration else None,
        )
        if step.iteration:
            self._iterated()
        assert study.last_step
        return study.last_step

    def step(self, checkpoint: Checkpoint) -> Step:
        """The step at `checkpoint`. Working it out changes nothing."""
        if checkpoint not in self._steps:
            step = take_step(self.method, self._study.method_state(checkpoint))
            needed = (
                self._study.reported,
                self._study.last_step and self._study.last_step.checkpoint,
            )
            self._steps = {at: kept for at, kept in self._steps.items() if at in needed}
            self._steps[checkpoint] = step
        return self._steps[checkpoint]

    def at_hand(self, checkpoint: Checkpoint) -> Step | None:
        return self._steps.get(checkpoint)

    def _propose(self, last: StepRecord, count: int, whole_batch: bool) -> Array:
        """A step's quota is chosen together and handed out in order; extras are chosen after it."""
        calls = self._study.calls
        handed = len(calls) - last.asked
        count = min(max(count, last.quota - handed) if whole_batch else count, self._study.room)
        if not count or last.is_final:
            return self._no_points

        def choose(count: int, pending: Array) -> Array:
            step = self.step(last.checkpoint)
            with method_code(self.method):
                points = np.asarray(step.propose(count, pending), dtype=float)[:count]
                if not np.isfinite(points).all():
                    raise ValueError("it chose a point that is not finite")
                return points.reshape(len(points), self._study.space.dimension)

        if not handed or (handed < last.quota and (not self._plan or self._plan[0] != last)):
            size = last.quota if handed else max(last.quota, count)
            self._plan = (
                last,
                choose(size, self._study.store.unseen(last.checkpoint.seen, last.asked)),
            )
        planned = self._plan[1] if self._plan and self._plan[0] == last else self._no_points
        points = planned[handed : handed + count]
        if handed and len(points) < count:
            pending = np.vstack(
                [self._study.store.unseen(last.checkpoint.seen, len(calls)), points]
            )
            points = np.vstack([points, choose(count - len(points), pending)])
        return points

    @property
    def _no_points(self) -> Array:
        return np.empty((0, self._study.space.dimension))


def take_step(method: Method, state: State) -> Step:
    """The method's step on `state`, without a memory that another version of it left."""
    with method_code(method):
        fits = state.memory_version == version_of(method)
        state = state if fits else replace(state, memory={})
        if state.plan:
            from complement.methods.varying import Varying  # Slow to import, and seldom needed.

            return Varying.of(method).step(state)
        return method.step(state)


def version_of(method: Method) -> int:
    return int(getattr(method, "version", 0))


def due(study: StudyState, count: int = 1) -> bool:
    """Whether `count` more points call for a new step: once a batch, if there is news."""
    last, checkpoint = study.last_step, study.checkpoint
    if last is None or last.checkpoint.goal != checkpoint.goal:
        return True
    return (
        last.checkpoint.seen != checkpoint.seen
        and len(study.calls) - last.asked + count > last.quota
    )


@contextmanager
def method_code(method: Method) -> Iterator[None]:
    """Run a method's own code: on one BLAS thread, which is faster here, and with our errors."""
    try:
        with _libraries().limit(limits=1, user_api="blas"):
            yield
    except (InputError, AnalysisError):
        raise
    except Exception as error:
        raise AnalysisError(
            f'method "{method.name}" could not go on ({type(error).__name__}: {error})'
        ) from error


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be found)

    return ThreadpoolController()
