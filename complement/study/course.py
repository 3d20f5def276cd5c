"""When a method takes its steps, and which points come of them.

Both follow from the journal alone, so a study goes the same way however often it is reopened.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from complement.arrays import Array
from complement.errors import AnalysisError, InputError
from complement.methods.base import Method, Step
from complement.results.plain import plain
from complement.study.ledger import Ledger, Mark, Turn


class Course:
    """Steps a method lazily on a ledger. `iterated` hears of each iteration that is kept."""

    def __init__(
        self, ledger: Ledger, method: Method, iterated: Callable[[], None] = lambda: None
    ) -> None:
        self._ledger, self.method, self._iterated = ledger, method, iterated
        self._steps: dict[Mark, Step] = {}
        self._plan: tuple[Turn, Array] | None = None

    def draw(self, count: int, *, whole_batch: bool = False) -> Array:
        """Up to `count` new points; with `whole_batch`, also all others that the step wants."""
        ledger = self._ledger
        if ledger.halted or (ledger.calls.n_pending and not ledger.room):
            return self._no_points
        turn = self.advance() if ledger.turn is None or due(ledger, count) else ledger.turn
        points = self._propose(turn, count, whole_batch)
        if not len(points) and turn.mark != ledger.mark:
            points = self._propose(self.advance(), count, whole_batch)
        return points

    def advance(self) -> Turn:
        """Take a step on the calls so far, and keep it."""
        ledger = self._ledger
        step = self.step(ledger.mark)
        if step.iteration and step.iteration.status != "running":
            quota = 0
        elif step.ready:
            quota = step.ready - ledger.calls.n_pending
        elif (quota := ledger.goal.batch_size) == 1:
            quota = self.method.batch(ledger.space.dimension)
        ledger.write(
            "step",
            quota=int(np.clip(quota, 0, ledger.room)),
            iteration=plain(step.iteration, not_finite=float),
            memory=plain(step.memory, not_finite=float) if step.iteration else None,
        )
        if step.iteration:
            self._iterated()
        assert ledger.turn
        return ledger.turn

    def step(self, mark: Mark) -> Step:
        """The step at `mark`. Working it out changes nothing."""
        if mark not in self._steps:
            with guarded(self.method):
                step = self.method.step(self._ledger.state(mark))
            needed = (self._ledger.reported, self._ledger.turn and self._ledger.turn.mark)
            self._steps = {at: kept for at, kept in self._steps.items() if at in needed}
            self._steps[mark] = step
        return self._steps[mark]

    def at_hand(self, mark: Mark) -> Step | None:
        return self._steps.get(mark)

    def _propose(self, turn: Turn, count: int, whole_batch: bool) -> Array:
        """A step's quota is chosen together and handed out in order; extras are chosen after it."""
        calls = self._ledger.calls
        handed = len(calls) - turn.asked
        count = min(max(count, turn.quota - handed) if whole_batch else count, self._ledger.room)
        if not count or (turn.iteration and turn.iteration.status != "running"):
            return self._no_points

        def choose(count: int, pending: Array) -> Array:
            step = self.step(turn.mark)
            with guarded(self.method):
                points = np.asarray(step.propose(count, pending), dtype=float)[:count]
                if not np.isfinite(points).all():
                    raise ValueError("it chose a point that is not finite")
                return points.reshape(len(points), self._ledger.space.dimension)

        if not handed or (handed < turn.quota and (not self._plan or self._plan[0] != turn)):
            size = turn.quota if handed else max(turn.quota, count)
            self._plan = turn, choose(size, calls.unseen(turn.mark.seen, turn.asked))
        planned = self._plan[1] if self._plan and self._plan[0] == turn else self._no_points
        points = planned[handed : handed + count]
        if handed and len(points) < count:
            pending = np.vstack([calls.unseen(turn.mark.seen, len(calls)), points])
            points = np.vstack([points, choose(count - len(points), pending)])
        return points

    @property
    def _no_points(self) -> Array:
        return np.empty((0, self._ledger.space.dimension))


def due(ledger: Ledger, count: int = 1) -> bool:
    """Whether `count` more points call for a new step: once a batch, if there is news."""
    turn, mark = ledger.turn, ledger.mark
    if turn is None or turn.mark.goal != mark.goal:
        return True
    return turn.mark.seen != mark.seen and len(ledger.calls) - turn.asked + count > turn.quota


@contextmanager
def guarded(method: Method) -> Iterator[None]:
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
