"""A sampler replayed on a study's calls, and left waiting where they end."""

from collections.abc import Callable, Generator
from queue import SimpleQueue
from threading import Thread
from typing import Any

import numpy as np

from complement.arrays import Array, Function
from complement.estimators.sampling import Rounds, Sampling
from complement.methods.direct.replay import Lacking, Replay

Sampler = Callable[[Function, int, np.random.Generator, int], Rounds]


class SamplerRun:
    """A sampler on one replay of g.

    Attributes
    ----------
    sizes : Those of the rounds that it has begun.
    sampling : The estimate of its last whole round.
    cost : Values of g for each draw in that round.
    lacking : The points that it waits for, if any.
    ended : Whether it has nothing left to try.
    """

    def __init__(
        self, sampler: Sampler, g: Replay, dimension: int, rng: np.random.Generator, size: int
    ) -> None:
        self.g, self.sizes, self.cost, self.ended = g, [size], 1.0, False
        self.sampling: Sampling | None = None
        self.lacking: Array = np.empty((0, dimension))
        self._asked = 0
        self._questions = _questions(lambda f: sampler(f, dimension, rng, size))
        self._question = next(self._questions)

    @property
    def drawn(self) -> int:
        return self.sampling.population.drawn if self.sampling else 0

    def follow(self, sizes: list[int]) -> None:
        """Go on through rounds of these sizes, as far as the calls allow."""
        self.lacking = self.lacking[:0]
        try:
            while not self.ended:
                if not isinstance(self._question, Sampling):
                    self._answer(self.g(self._question))
                elif len(self.sizes) < len(sizes):
                    self.sizes = sizes[: len(self.sizes) + 1]
                    self._answer(self.sizes[-1])
                else:
                    break
        except Lacking as lacking:
            self.lacking = lacking.points
        except StopIteration:
            self.ended = True

    def _answer(self, answer: Array | int) -> None:
        self._question = self._questions.send(answer)
        if isinstance(self._question, Sampling):
            drawn, self.sampling = self.drawn, self._question
            added = self.drawn - drawn if self.drawn > drawn else self.drawn  # It began anew.
            self.cost = (self.g.asked - self._asked) / added
            self._asked = self.g.asked


def _questions(start: Callable[[Function], Rounds]) -> Generator[Array | Sampling, Any, None]:
    """Turn a sampler inside out: it yields points to be sent g, and estimates to be sent a size.

    A sampler calls its function from deep within, so a thread holds its place. Only one side runs
    at a time, and the thread ends when this generator is dropped.
    """
    questions, answers = SimpleQueue[Any](), SimpleQueue[Any]()

    def ask(question: Array | Sampling) -> Any:
        questions.put(question)
        if (answer := answers.get()) is None:
            raise GeneratorExit
        return answer

    def sample() -> None:
        try:
            rounds = start(ask)
            sampling = next(rounds)
            while True:
                sampling = rounds.send(ask(sampling))
        except BaseException as end:
            questions.put(end)

    Thread(target=sample, name="complement-sampler", daemon=True).start()
    try:
        while not isinstance(question := questions.get(), BaseException):
            answers.put((yield question))
    finally:
        answers.put(None)
    if not isinstance(question, StopIteration):
        raise question
