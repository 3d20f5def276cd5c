"""How often each direct sampler's 95 % interval holds the truth, and the calls it takes.

python benchmarks/estimators.py [SEEDS]
"""

import sys
from pathlib import Path
from statistics import median

import numpy as np
from printing import header, row
from scipy.special import ndtr

from complement import Lognormal, Normal, Problem, catalogue
from complement.comparison import compare
from complement.problem import Reference

SAMPLERS = ["monte-carlo", "importance", "subset", "line", "directional"]
OPTIONS = {"tolerance": 0.2, "max_calls": 50_000}


def plane():
    problem = Problem({"x1": Normal(0, 1), "x2": Normal(0, 1)}, "4 - x1 - x2", name="plane")
    problem.reference = Reference(pf=float(ndtr(-4 / np.sqrt(2))))
    return problem


def skewed():
    """Correlated lognormal inputs in a product of powers, whose logarithm is normal."""
    covs, powers = np.array([0.15, 0.5, 0.3]), np.array([1, -1, -2])
    correlation = np.array([[1, 0.3, 0], [0.3, 1, 0.5], [0, 0.5, 1]])
    variables = {name: Lognormal(mean=1, cov=cov) for name, cov in zip("rst", covs, strict=True)}
    problem = Problem(variables, "30 * r - s * t**2", correlation=correlation, name="skewed")
    covariance = np.log1p(correlation * np.outer(covs, covs))
    mean = np.log(30) - powers @ np.diag(covariance) / 2
    problem.reference = Reference(pf=float(ndtr(-mean / np.sqrt(powers @ covariance @ powers))))
    return problem


def cell(rows):
    held = 100 * np.mean([run.covered for run in rows])
    unfinished = "" if all(run.converged for run in rows) else "*"
    return f"{held:.0f} %, {median(run.n_calls for run in rows):,.0f}{unfinished}"


def main(seeds=100):
    harder = ["four-branch", "oscillator-rare"]
    folder = Path(__file__).parent / "runs" / "estimators"
    print(header("|".join(["Problem", "Pf", *SAMPLERS])))
    for problem in [plane(), skewed(), *map(catalogue.load, harder)]:
        rows = compare(
            [problem], SAMPLERS, seeds, directory=folder / problem.name, tracking=False, **OPTIONS
        ).rows
        cells = [cell([run for run in rows if run.contender == name]) for name in SAMPLERS]
        print(row(problem.name, f"{problem.reference.pf:.1e}", *cells), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
