import math
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from complement import Normal, Output, Problem, Solver, vectorized
from complement.simulation import open_runner


def runner_of(g, folder=None, **options):
    return open_runner(Problem({"x": Normal(0, 1)}, g, **options).limit_state, folder)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"), (lambda: sys.exit(4), "SystemExit: 4"),
        (lambda: math.nan, "gave nan"), (lambda: -math.inf, "gave -inf"), (lambda: None, "None"),
        (lambda: True, "true or false"), (lambda: "1.5", "not a real"), (lambda: 1j, "not a real"),
        (lambda: [1.0, 2.0], "shape"),
    ],
)  # fmt: skip
def test_whatever_is_not_a_number_is_a_crash_with_its_cause(drain, bad, cause):
    with runner_of(lambda x: bad() if x == 2 else x) as runner:
        g, causes, _ = drain(runner, [1, 2, 3])
    np.testing.assert_array_equal(g, [1, np.nan, 3])
    assert list(causes) == [2]
    assert cause in causes[2]


def test_one_bad_component_crashes_the_call():
    with runner_of({"a": "x", "b": "log(x)"}, system="series") as runner:
        runner.submit(np.array([7, 8]), np.array([[1.0], [-1.0]]))
        (outcome,) = runner.collect()
    assert outcome.causes == {8: 'component "b" gave nan'}
    np.testing.assert_array_equal(outcome.components[:, 0], [1, np.nan])


def test_an_interrupt_is_no_crash_and_drops_no_finished_call():
    def g(x):
        if x == 3:
            raise KeyboardInterrupt
        return x

    kept = []
    with pytest.raises(KeyboardInterrupt), runner_of(g) as runner:
        runner.submit(np.arange(1, 5), np.arange(1.0, 5)[:, None])
        while True:
            kept += [value for outcome in runner.collect() for value in outcome.g]
    assert kept == [1, 2]


def test_an_exit_from_the_programs_own_signal_handler_is_no_crash(drain):
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(0))
    try:
        with (
            pytest.raises(SystemExit),
            runner_of(lambda x: signal.raise_signal(signal.SIGTERM)) as runner,
        ):
            drain(runner, [1])
    finally:
        signal.signal(signal.SIGTERM, before)


def test_only_the_bad_rows_of_a_block_crash_and_every_evaluation_is_reported(drain):
    seen = []

    @vectorized
    def g(X):
        seen.append(len(X))
        if (X < 0).any():
            raise ValueError("negative")
        return X[:, 0]

    with runner_of(g) as runner:
        values, causes, first = drain(runner, [1, -2, 3, 4])
        second = drain(runner, [-1, 2])[2]
    np.testing.assert_array_equal(values, [1, np.nan, 3, 4])
    assert list(causes) == [2]
    assert sum(seen) == 6 + sum(outcome.n_repeated for outcome in first + second) == 10


def test_a_slow_call_is_handed_back_before_the_next_starts(drain):
    with runner_of(lambda x: time.sleep(0.11) or x) as runner:
        assert [len(outcome.ids) for outcome in drain(runner, [1, 2])[2]] == [1, 1]


def test_a_call_never_runs_in_a_folder_that_an_interrupted_one_left(drain):
    Path("calls/1").mkdir(parents=True)
    Path("calls/1/interrupted").touch()
    code = "import os; assert not os.path.exists('interrupted'); print({{ x }})"
    solver = Solver([sys.executable, "-S", "-c", code], outputs={"u": Output("(.+)")})
    with runner_of("sqrt(u)", Path("calls"), solver=solver) as runner:
        g, _, _ = drain(runner, [1, -4, 9, 16])
    np.testing.assert_array_equal(g, [1, np.nan, 3, 4])
    assert sorted(path.name for path in Path("calls").iterdir()) == ["1", "1-2", "2", "3", "4"]
    assert Path("calls/2/stdout.log").read_text().strip() == "-4.0"
