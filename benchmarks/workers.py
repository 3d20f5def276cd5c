"""How much sooner a study ends on 8 workers than on one, with a solver that sleeps 2 to 6 s.

    python benchmarks/workers.py

The solver gives the four-branch function. Times are wall times, start-up included.
"""

import argparse
import sys
import time
from tempfile import TemporaryDirectory

from printing import header, row

from complement import Normal, Output, Problem, Solver, analyze

CODE = """
import random, time
a, b = {{ a }}, {{ b }}
time.sleep(random.Random(a).uniform(2, 6))
print(min(3 + 0.1 * (a - b) ** 2 - abs(a + b) / 2**0.5, 6 / 2**0.5 - abs(a - b)))
"""
VARIABLES = {"a": Normal(0, 1), "b": Normal(0, 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", nargs="+", type=int, default=[1, 8])
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    solver = Solver([sys.executable, "-S", "-c", CODE], outputs={"u": Output("(.+)")})
    problem = Problem(VARIABLES, "u", solver=solver)
    print(header("Workers|Seconds|Calls|Pf|Status"))
    for workers in options.workers:
        with TemporaryDirectory() as directory:
            start = time.perf_counter()
            result = analyze(
                problem, seed=options.seed, workers=workers, directory=directory, tracking=False
            )
            seconds = time.perf_counter() - start
        cells = workers, f"{seconds:.0f}", result.n_calls, f"{result.pf:.3e}", result.status
        print(row(*cells), flush=True)


if __name__ == "__main__":
    main()
