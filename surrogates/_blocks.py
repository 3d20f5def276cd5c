"""Work on many points in blocks that fit the cache, with threads over blocks and none in BLAS.

Blocks do not depend on the number of threads, so neither do results.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

from threadpoolctl import ThreadpoolController

_BLOCK = 2**16  # Numbers in the widest array of a block.
_BLOCKS_A_THREAD = 8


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


def in_blocks(work: Callable[[slice], None], count: int, width: int) -> None:
    """Call `work` on slices that cover `count` points, each of which takes `width` numbers.

    As many threads are used as BLAS was allowed, so `OMP_NUM_THREADS` and threadpoolctl apply.
    """
    size = min(max(_BLOCK // width, 256), 8192)
    blocks = [slice(start, start + size) for start in range(0, count, size)]

    def run(share: list[slice]) -> None:
        for block in share:
            work(block)

    with serial_blas as allowed:
        threads = min(allowed, len(blocks) // _BLOCKS_A_THREAD)
        if threads < 2:
            run(blocks)
        else:
            with ThreadPoolExecutor(threads) as executor:
                list(executor.map(run, [blocks[first::threads] for first in range(threads)]))
