"""Kill a study at random moments, resume it, and compare it with an unbroken run.

    python benchmarks/kills.py [--problem cubic] [--method auto] [--kills 100]

Each study is killed with SIGKILL until it gets to its end, so most are killed more than once.
Runs are forked from this process, which saves their imports; that needs Linux or macOS.
"""

import argparse
import multiprocessing
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from complement import Problem, analyze, catalogue
from complement.study import read_record

CALL_SECONDS = 0.005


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


def killed(seconds: float | None, *arguments: object) -> bool:
    """Run for this long at most. True if that was not long enough."""
    process = multiprocessing.get_context("fork").Process(target=run, args=arguments)
    process.start()
    process.join(seconds)
    process.kill()
    process.join()
    if process.exitcode > 0:
        raise RuntimeError("the study raised an error")
    return process.exitcode < 0


def survey(name: str, method: str, kills: int, root: Path) -> Counter[str]:
    run(name, method, root / "warm")
    start = time.perf_counter()
    killed(None, name, method, root / "unbroken")
    duration = time.perf_counter() - start
    unbroken, moments, tally = read_record(root / "unbroken"), random.Random(0), Counter[str]()

    while tally["kills"] < kills:
        folder, count = root / str(tally["studies"]), 0
        log = Path(f"{folder}.calls")
        log.touch()
        while True:
            before = log.read_text().splitlines()
            more = tally["kills"] + count < kills
            stopped = killed(
                moments.uniform(0, duration / 2) if more else None, name, method, folder
            )
            again = [call for call in log.read_text().splitlines()[len(before) :] if call in before]
            tally["calls in flight repeated"] += len(again)
            tally["finished calls repeated"] += again not in ([], before[-1:])
            if not stopped:
                break
            count += 1
        resumed = read_record(folder)
        same = resumed.result.to_dict() == unbroken.result.to_dict()
        same &= np.array_equal(resumed.trials.X, unbroken.trials.X)
        tally.update({"studies": 1, "kills": count, "results that differ": int(not same)})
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
