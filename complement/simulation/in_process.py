"""Making calls in this process, one after another."""

from collections import deque
from dataclasses import replace
from time import perf_counter

import numpy as np

from complement.arrays import Array
from complement.calls import Call, Calls, Ids, gathered
from complement.simulation.caller import Caller

GATHER_SECONDS = 0.1
"""Cheap calls are handed back together, but none is held for longer than this."""


class InProcess:
    """Makes calls one after another, when they are collected."""

    capacity = 1

    def __init__(self, caller: Caller, *, in_blocks: bool = True) -> None:
        self.running = 0
        self._caller = caller
        self._in_blocks = in_blocks and caller.limit_state.vectorized
        self._queue: deque[tuple[Ids, Array]] = deque()
        self._held: BaseException | None = None

    def submit(self, ids: Ids, X: Array) -> None:
        self._queue.append((np.array(ids, dtype=np.int64), np.array(X, dtype=float)))
        self.running += len(ids)

    def collect(self, *, wait: bool = True) -> list[Calls]:
        if not wait:
            return []
        self.raise_held()
        if not self._queue:
            return []
        ids, X = self._queue[0]
        if not self._in_blocks or len(ids) == 1:
            outcomes = self._one_by_one(ids, X)
        elif (outcome := self._caller.block(ids, X)) is not None:
            outcomes = [outcome]
        else:
            # From here on g gets one row at a time, so that only this block is evaluated twice.
            self._in_blocks = False
            first, *others = self._one_by_one(ids, X)
            outcomes = [replace(first, n_repeated=len(ids)), *others]
        done = sum(len(outcome.ids) for outcome in outcomes)
        self.running -= done
        self._queue.popleft()
        if done < len(ids):
            self._queue.appendleft((ids[done:], X[done:]))
        return outcomes

    def raise_held(self) -> None:
        """Raise what cut the last `collect` short, now that its calls are safe."""
        held, self._held = self._held, None
        if held:
            raise held

    def _one_by_one(self, ids: Ids, X: Array) -> list[Calls]:
        calls: list[Call] = []
        end = perf_counter() + GATHER_SECONDS
        try:
            for id, x in zip(ids, X, strict=True):
                calls.append(self._caller.one(int(id), x))
                if perf_counter() > end or self._caller.limit_state.needs_folder:
                    break
            return gathered(calls)
        except BaseException as error:
            if not calls:
                raise
            self._held = error
            return gathered(calls)
