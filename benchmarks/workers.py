"""How much sooner a study ends on 8 workers than on one, with a solver that sleeps 2 to 6 s.

    python benchmarks/workers.py

The solver gives the deflection of the 23-bar truss. Times are wall times, start-up included.
"""

import argparse
import sys
import time
from tempfile import TemporaryDirectory

from printing import header, row

from complement import Gumbel, Lognormal, Output, Problem, Solver, analyze

CODE = """
import random, time
time.sleep(random.Random({{ P1 }}).uniform(2, 6))
P = [{{ P1 }} + {{ P6 }}, {{ P2 }} + {{ P5 }}, {{ P3 }} + {{ P4 }}]
chords = (36 * P[0] + 100 * P[1] + 140 * P[2]) / ({{ E1 }} * {{ A1 }})
print(chords + 2**0.5 * (2 * P[0] + 6 * P[1] + 10 * P[2]) / ({{ E2 }} * {{ A2 }}))
"""
VARIABLES = {
    "E": [Lognormal(mean=2.1e11, cov=0.1)] * 2,
    "A1": Lognormal(mean=2e-3, cov=0.1),
    "A2": Lognormal(mean=1e-3, cov=0.1),
    "P": [Gumbel(mean=5e4, std=7.5e3)] * 6,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", nargs="+", type=int, default=[1, 8])
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    solver = Solver([sys.executable, "-S", "-c", CODE], outputs={"u": Output("(.+)")})
    problem = Problem(VARIABLES, "0.12 - u", solver=solver)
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
