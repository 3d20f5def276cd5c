"""What keeping a study costs: a million cheap calls on disk, and the time of `--help`.

python benchmarks/overhead.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from complement import Normal, Problem, analyze, vectorized
from complement.study import read_record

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
