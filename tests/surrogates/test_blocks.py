import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from surrogates._blocks import in_blocks, serial_blas


@pytest.fixture
def two_threads():
    with threadpool_limits(2):
        with serial_blas as allowed:
            if allowed < 2:
                pytest.skip("this BLAS cannot be given two threads")
        yield


def test_a_thread_that_is_held_up_leaves_its_share_to_the_other(two_threads):
    visits, rest_done = np.zeros(256 * 20 + 7, dtype=int), threading.Event()

    def work(rows):
        if rows.start == 0:
            assert rest_done.wait(30)
        visits[rows] += 1
        if visits[256:].all():
            rest_done.set()

    in_blocks(work, len(visits), width=1000)
    assert (visits == 1).all()


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_either_thread_reaches_the_caller(two_threads, in_caller):
    caller, raised = threading.get_ident(), threading.Event()

    def work(rows):
        if (threading.get_ident() == caller) == in_caller:
            raised.set()
            raise ArithmeticError("a bad block")
        assert raised.wait(30)

    with pytest.raises(ArithmeticError, match="a bad block"):
        in_blocks(work, 256 * 20, width=1000)
