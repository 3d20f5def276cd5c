"""What modelling the outputs saves and costs, in three cases.

    python benchmarks/outputs.py [formula] [threshold] [many]

`threshold` needs CalculiX.
"""

import resource
import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from complement import Gumbel, Lognormal, Normal, Problem, Study, analyze

SEEDS = range(1, 6)
EXAMPLES = Path(__file__).parents[1] / "examples" / "calculix"


def formula() -> None:
    """The calls for a simulator of 2 inputs, with 28 more in the formula alone."""

    def simulate(load, depth):
        return {"stress": 60 * load / depth**2 + 5 * np.sqrt(load)}

    variables = {
        "load": Gumbel(mean=2, std=0.4),
        "depth": Normal(1, 0.04),
        "strength": Lognormal(mean=300, cov=0.1, count=20),
        "factor": Normal(1, 0.03, count=8),
    }
    problem = Problem(variables, "mean(strength) - stress * mean(factor)", simulator=simulate)
    print("calls:", [analyze(problem, seed=seed, tracking=False).n_calls for seed in SEEDS])


def threshold() -> None:
    """The calls for the plate with a limit 10 % higher: from the old study, and anew."""
    with TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(EXAMPLES, Path(scratch, "plate")))
        old = Problem.from_file(folder / "plate.toml")
        new = Problem.from_file(folder / "plate.toml", "log(1.1e-4 / stretch)")
        analyze(old, seed=1, directory=folder / "old", tracking=False)
        for label, earlier in [("from the old study", folder / "old"), ("anew", None)]:
            runs = [analyze(new, seed=seed, start_from=earlier, tracking=False) for seed in SEEDS]
            print(label, [(run.n_calls, f"{run.pf:.3g}", run.status) for run in runs])


def many() -> None:
    """An iteration's CPU time and the peak memory, with 1,000 outputs, 20 inputs and 200 calls."""
    rng = np.random.default_rng(0)
    slopes, bends = rng.standard_normal((2, 20, 1000)) / 20**0.5

    def simulate(x):
        return {"stress": x @ slopes + 0.3 * np.sin(x @ bends)}

    problem = Problem({"x": Normal(0, 1, count=20)}, "4.5 - max(abs(stress))", simulator=simulate)
    study, seconds = Study(problem, seed=1, tracking=False), []
    for count in [100, 94, *[2] * 8]:
        start = time.process_time()
        trials = study.ask(count)
        seconds.append(time.process_time() - start)
        for trial in trials:
            study.tell(trial.id, simulate(np.array([*trial.inputs.values()])))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"CPU s an iteration: {np.round(seconds[2:], 2)}; peak memory {peak:.0f} MB")


if __name__ == "__main__":
    for section in sys.argv[1:] or ["formula", "threshold", "many"]:
        {"formula": formula, "threshold": threshold, "many": many}[section]()
