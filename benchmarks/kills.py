"""Kill a study at random moments, resume it, and compare it with an unbroken run.

    python benchmarks/kills.py [--problem cubic] [--method auto] [--kills 100]

A kill (SIGKILL) comes a random time after a random call has started, so kills spread over the
whole study however busy the machine is. Each study is killed and resumed until it ends.
Runs are forked from this process, which saves their imports; that needs Linux or macOS.
"""

import argparse
import math
import multiprocessing
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from complement import Problem, analyze, catalogue
from complement.study import read_record

CALL_SECONDS = 0.02


def run(name: str, method: str, folder: Path) -> None:
    """One attempt at the study in `folder`, which logs each call as it starts."""
    model = catalogue.load(name)

    def margin(**inputs: float) -> float:
        x = np.array(list(inputs.values()))
        with Path(f"{folder}.calls").open("a") as log:
            log.write(f"{x.tolist()}\n")
        time.sleep(CALL_SECONDS)
        return model.limit_state.call(x)

    variables = dict(zip(model.space.names, model.space.marginals, strict=True))
    problem = Problem(variables, margin, correlation=model.space.copula, correlation_kind="copula")
    analyze(problem, method, seed=1, directory=folder, tracking=False, progress=False)


def started(folder: Path) -> list[str]:
    log = Path(f"{folder}.calls")
    return log.read_text().splitlines() if log.exists() else []


def killed(name: str, method: str, folder: Path, calls: float, seconds: float) -> bool:
    """Kill a run `seconds` after the study has started so many calls. False if it ended first."""
    process = multiprocessing.get_context("fork").Process(target=run, args=(name, method, folder))
    process.start()
    while process.is_alive() and len(started(folder)) < calls:
        process.join(CALL_SECONDS / 4)
    process.join(seconds)
    process.kill()
    process.join()
    if process.exitcode > 0:
        raise RuntimeError("the study raised an error")
    return process.exitcode < 0


def survey(name: str, method: str, kills: int, root: Path) -> Counter[str]:
    start = time.perf_counter()
    run(name, method, root / "unbroken")
    unbroken, rng, tally = read_record(root / "unbroken"), random.Random(0), Counter[str]()
    n_calls = unbroken.result.n_calls
    cycle = (time.perf_counter() - start) / n_calls

    while tally["kills"] < kills:
        folder, stopped = root / str(tally["studies"]), True
        while stopped:
            before = started(folder)
            calls = (
                len(before) + rng.randint(0, n_calls // 2) if tally["kills"] < kills else math.inf
            )
            stopped = killed(name, method, folder, calls, rng.uniform(0, 1) ** 2 * 2 * cycle)
            again = [call for call in started(folder)[len(before) :] if call in before]
            tally["kills"] += stopped
            tally["calls in flight repeated"] += len(again)
            tally["finished calls repeated"] += again not in ([], before[-1:])
        resumed = read_record(folder)
        same = resumed.result.to_dict() == unbroken.result.to_dict()
        same &= np.array_equal(resumed.trials.X, unbroken.trials.X)
        tally.update({"studies": 1, "results that differ": int(not same)})
    return tally


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problem", default="cubic")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--kills", type=int, default=100)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        found = survey(options.problem, options.method, options.kills, Path(scratch))
    for what, number in sorted(found.items()):
        print(f"{what}: {number}")
    raise SystemExit(bool(found["results that differ"] or found["finished calls repeated"]))
