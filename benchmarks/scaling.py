"""How the CPU time of an `auto` iteration, and peak memory, grow with calls, inputs and rarity.

    python benchmarks/scaling.py [calls] [inputs] [rarity] [large]

Each case runs in a new process, on one thread. It starts from made-up earlier calls, most of them
near the limit state, and makes up to ten more; `large` is whole analyses of the catalogue's largest
problems. Reading peak memory needs Linux or macOS.
"""

import multiprocessing
import os
import sys
import time
from functools import cache
from statistics import mean

import numpy as np
from printing import markdown
from scipy.special import ndtri

from complement import Lognormal, Problem, Study, catalogue
from complement.comparison import compare

NEW_CALLS = 10
SECTIONS = {  # Earlier calls, inputs, and roughly Pf.
    "calls": [(calls, 20, 1e-4) for calls in (50, 100, 200, 300)],
    "inputs": [(200, inputs, 1e-4) for inputs in (2, 6, 20, 50, 100)],
    "rarity": [(100, 20, pf) for pf in (1e-2, 1e-4, 1e-6, 1e-9)] + [(300, 20, 1e-9)],
}


def margin(U, beta):
    """Curved and rippled in every input, so that no model of the pool fits it exactly."""
    axis = direction(U.shape[1])
    across = U - np.outer(U @ axis, axis)
    return beta - U @ axis + (0.1 * across**2 + 0.3 * np.sin(2 * across)) @ axis**2


def direction(inputs):
    weights = np.arange(1, inputs + 1) ** -0.5
    return weights / np.linalg.norm(weights)


def earlier_points(calls, inputs, beta):
    rng = np.random.default_rng(0)
    U = rng.normal(size=(calls, inputs))
    near = U[calls // 4 :]
    near += np.outer(margin(near, beta) + rng.normal(0, 0.2, len(near)), direction(inputs))
    return U


def measure(calls, inputs, pf):
    """The CPU seconds of each iteration, the last estimate, and the peak memory."""
    problem = Problem({f"x{i}": Lognormal(mean=1, cov=0.2) for i in range(inputs)})
    space, beta, seconds = problem.space, -ndtri(pf), []
    U = earlier_points(calls, inputs, beta)
    earlier = dict(zip(space.names, space.to_physical(U).T, strict=True)) | {"g": margin(U, beta)}
    study = Study(problem, seed=0, max_calls=NEW_CALLS, start_from=earlier, tracking=False)
    while True:
        start = time.process_time()
        trials = study.ask()
        seconds.append(time.process_time() - start)
        if not trials:
            break
        x = np.array([list(trials[0].inputs.values())])
        study.tell(trials[0].id, margin(space.to_standard(x), beta)[0])
    return seconds, study.result().pf, peak_megabytes()


def whole(name):
    problem = catalogue.load(name)
    (row,) = compare([problem], ["auto"], 1, tracking=False).rows
    seconds = f"{row.cpu_seconds:.1f}"
    return [name, problem.space.dimension, row.n_calls, row.status, seconds, peak_megabytes()]


def peak_megabytes():
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return f"{unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.0f}"


def in_new_process(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as process:
        return process.apply(function, arguments)


@cache
def line(calls, inputs, pf):
    (first, *later, last), found, peak = in_new_process(measure, calls, inputs, pf)
    times = (f"{seconds:.2f}" for seconds in (mean(later), max(later), first, last))
    cells = [calls, inputs, f"{found:.0e}", *times, peak]
    print(*cells, file=sys.stderr, flush=True)
    return cells


def table(section):
    if section == "large":
        rows = [in_new_process(whole, name) for name in ("heat", "rp63", "quartic-150")]
        return markdown("Problem|Inputs|Calls|Status|CPU s|Peak MB", rows)
    header = "Calls|Inputs|Pf|Typical s|Slowest s|First s|Last s|Peak MB"
    return markdown(header, [line(*case) for case in SECTIONS[section]])


if __name__ == "__main__":
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    for section in sys.argv[1:] or [*SECTIONS, "large"]:
        print(f"## {section}\n\n{table(section)}")
