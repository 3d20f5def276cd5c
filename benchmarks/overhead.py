"""What keeping a study costs: a million cheap calls on disk, long outputs, and `--help`.

python benchmarks/overhead.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from complement import Normal, Problem, Study, analyze, vectorized
from complement.study import read_record
from complement.study.earlier import read_earlier

CALLS = 1_000_000
VARIABLES = {name: Normal(mean=0, std=1) for name in "abcdef"}
LIMIT_STATES = {
    "vectorised": vectorized(lambda X: 9 - X.sum(axis=1)),
    "one at a time": lambda a, b, c, d, e, f: 9 - (a + b + c + d + e + f),
}


def million_calls(kind: str, folder: Path) -> None:
    problem, start = Problem(VARIABLES, LIMIT_STATES[kind]), time.process_time()
    result = analyze(
        problem, "monte-carlo", max_calls=CALLS, seed=1, directory=folder, tracking=False
    )
    middle = time.process_time()
    read_record(folder)
    size = (folder / "journal.jsonl").stat().st_size / 1e6
    print(
        f"{result.n_calls:,} calls, {kind}: {middle - start:.1f} s of CPU, {size:.0f} MB, "
        f"read back in {time.process_time() - middle:.1f} s"
    )


def long_outputs(length: int, folder: Path, calls: int = 200) -> None:
    """Calls told one by one, each with a history of `length` numbers. No model is fitted."""
    problem = Problem(VARIABLES, "9 - max(abs(history))", simulator={"outputs": ["history"]})
    study = Study(problem, "monte-carlo", max_calls=calls, directory=folder, tracking=False)
    wave, times = np.sin(np.arange(length)), [time.process_time()]
    while trials := study.ask():
        study.tell(trials[0].id, {"history": trials[0].inputs["a"] * wave})
    times.append(time.process_time())
    record = read_record(folder)
    times.append(time.process_time())
    read_earlier(folder, problem)
    times.append(time.process_time())
    with (folder / "calls.csv").open("w") as file:
        record.trials.write_csv(file)
    keep, read, reuse, export = np.diff([*times, time.process_time()])
    size = (folder / "journal.jsonl").stat().st_size / 1e6
    print(
        f"{len(record.trials)} calls of {length:,} outputs: {1000 * keep / calls:.1f} ms a call, "
        f"{size:.1f} MB, read in {read:.2f} s, reused in {reuse:.2f} s, exported in {export:.1f} s"
    )


def help_seconds(repeats: int = 10) -> float:
    before = os.times()
    for _ in range(repeats):
        subprocess.run(
            [sys.executable, "-m", "complement", "--help"], capture_output=True, check=True
        )
    after = os.times()
    return (sum(after[2:4]) - sum(before[2:4])) / repeats


if __name__ == "__main__":
    print(f"complement --help: {help_seconds():.2f} s of CPU")
    for kind in LIMIT_STATES:
        with tempfile.TemporaryDirectory() as scratch:
            million_calls(kind, Path(scratch))
    for length in 1_000, 10_000:
        with tempfile.TemporaryDirectory() as scratch:
            long_outputs(length, Path(scratch))
