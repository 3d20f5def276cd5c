"""Work on many points in blocks that fit the cache, with threads over blocks and none in BLAS.

Blocks do not depend on the number of threads, so neither do results.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

_BLOCK = 2**16  # Numbers in the widest array of a block.
_BLOCKS_A_THREAD = 8
_FEWEST_GROWN = 64  # Larger blocks touch fresh memory, which only this many repay.

# glibc gives freed memory back to the system, and faults it in again for the next block, which can
# take longer than the arithmetic. Once it has freed an array this large, it keeps the smaller ones.
np.empty(2**21)


class _SerialBlas:
    """Holds BLAS to one thread, and gives the number that it had. Can be nested and shared."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._threads: list[int] = []

    @cached_property
    def _libraries(self) -> list[Any]:
        return ThreadpoolController().select(user_api="blas").lib_controllers

    def __enter__(self) -> int:
        with self._lock:
            if not self._users:
                self._threads = [library.num_threads or 1 for library in self._libraries]
                self._set([1] * len(self._threads))
            self._users += 1
            return min(self._threads, default=1)

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._set(self._threads)

    def _set(self, counts: list[int]) -> None:
        if max(self._threads, default=1) > 1:
            for library, count in zip(self._libraries, counts, strict=True):
                library.set_num_threads(count)


serial_blas = _SerialBlas()


def in_blocks(
    work: Callable[[slice], None], count: int, width: int, *, elastic: bool = False
) -> None:
    """Call `work` on slices that cover `count` points, each of which takes `width` numbers.

    As many threads are used as BLAS was allowed, so `OMP_NUM_THREADS` and threadpoolctl apply.
    They wait for each other between NumPy's calls, which can cost more than leaving the cache does.
    So `elastic` blocks grow, up to four times, when there would be many.
    """
    size = min(max(_BLOCK // width, 256), 8192)
    if elastic:
        size *= min(max(count // (size * _FEWEST_GROWN), 1), 4)
    blocks = [slice(start, start + size) for start in range(0, count, size)]
    # Threads take blocks as they come, so that one whose core is busy holds up no other.
    waiting, lock = iter(blocks), threading.Lock()

    def take() -> slice | None:
        with lock:
            return next(waiting, None)

    def run() -> None:
        while block := take():
            work(block)

    with serial_blas as allowed:
        threads = min(allowed, len(blocks) // _BLOCKS_A_THREAD)
        if threads < 2:
            run()
            return
        with ThreadPoolExecutor(threads - 1) as executor:
            others = [executor.submit(run) for _ in range(threads - 1)]
            try:
                run()
            finally:
                waiting = iter([])  # After an error or Ctrl-C, no more are begun.
            for other in others:
                other.result()
