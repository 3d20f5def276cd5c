"""Checks references by quasi-Monte Carlo: python -m benchmarks.fresh.brute_force

Points come from a wider normal, which reaches rare failures and knows nothing of their shape. That
is precise only for few inputs or a large Pf, so only those problems are checked.
"""

import numpy as np
from scipy import stats

from complement.problem import Problem, combine

from . import FAMILIES, OUTPUT_FAMILIES, ROUGH_FAMILIES, draw


def brute_force(problem: Problem, size: int, repeats: int = 8) -> tuple[float, float]:
    """Pf over the reference, less 1, and the standard error of that."""
    d, pf = problem.space.dimension, problem.reference.pf
    wider, estimates = np.sqrt(1 + stats.norm.isf(pf) ** 2 / d), []
    for seed in range(repeats):
        U = wider * stats.qmc.MultivariateNormalQMC(np.zeros(d), rng=seed).random(size)
        g = problem.limit_state.call_many(problem.space.to_physical(U))
        if isinstance(g, dict):
            g = combine(np.column_stack(list(g.values())), problem.system.cut_sets(list(g)))
        weights = wider**d * np.exp((wider**-2 - 1) * (U**2).sum(axis=1) / 2)
        estimates.append(np.mean(weights * ~(g > 0)) / pf - 1)
    return float(np.mean(estimates)), float(stats.sem(estimates))


if __name__ == "__main__":
    print("Family         Checked  Largest gap  Its standard error")
    for family in FAMILIES + ROUGH_FAMILIES + OUTPUT_FAMILIES:
        problems = [draw(family, number, outputs=False) for number in range(20)]
        fit = [p for p in problems if p.space.dimension <= 3 or p.reference.pf > 0.01]
        fit = fit or [max(problems, key=lambda p: p.reference.pf)]
        gaps = [brute_force(problem, 2**16) for problem in fit]
        gap, error = max(gaps, key=lambda found: abs(found[0]))
        print(f"{family:14} {len(gaps):7} {gap:12.2%} {error:19.2%}", flush=True)
