"""What tracking costs a study: python benchmarks/tracking_cost.py [PROBLEM ...]

Each analysis runs in a new process, first on a new store and then on the same one. The time in the
tracker's own methods is measured directly, as CPU time, so that it is not lost in the noise.
"""

import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil
from printing import header, row


def measure(name: str) -> None:
    from complement import analyze, catalogue
    from complement.study.reporting.tracker import StudyTracker

    spent: Counter[str] = Counter()

    def timed(method):
        def wrapper(*arguments):
            began = time.process_time()
            method(*arguments)
            spent[method.__name__] += time.process_time() - began

        return wrapper

    for method in (StudyTracker.started, StudyTracker.iterated, StudyTracker.ended):
        setattr(StudyTracker, method.__name__, timed(method))
    store = "existing" if Path("mlflow.db").exists() else "new"
    problem, began = catalogue.load(name), time.process_time()
    count = len(analyze(problem, seed=1, directory=store).history)
    own = time.process_time() - began - spent.total()
    writer = sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))
    each = f"{1e3 * spent['iterated'] / count:.2f} ms ({spent['iterated'] / own:.1%})"
    once = f"{spent['started'] + spent['ended']:.1f} s"
    print(row(name, store, count, f"{1e3 * own / count:.0f} ms", each, once, f"{writer:.1f} s"))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        measure(sys.argv[2])
        sys.exit()
    print(header("Problem|Store|Iterations|Each|Tracking in each|Once|Second process"), flush=True)
    for problem in sys.argv[1:] or ["oscillator", "four-branch"]:
        with tempfile.TemporaryDirectory() as folder:
            for _ in range(2):
                command = [sys.executable, Path(__file__).absolute(), "--one", problem]
                subprocess.run(command, cwd=folder, check=True)
