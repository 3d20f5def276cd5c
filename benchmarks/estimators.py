"""How often each direct sampler's 95 % interval holds the truth, and the calls it takes.

    python benchmarks/estimators.py [known] [generated]

Runs are kept in benchmarks/runs/estimators, so an interrupted command goes on where it stopped.
"""

import sys
from pathlib import Path
from statistics import median

import numpy as np
from fresh import FAMILIES, draw
from printing import header, row
from scipy.special import ndtr

from complement import Lognormal, Normal, Problem, catalogue
from complement.comparison import compare
from complement.problem import Reference

SAMPLERS = ["importance", "subset", "line", "directional"]
RUNS = Path(__file__).parent / "runs" / "estimators"
COSTLY = {("skewed", "subset"), ("oscillator-rare", "subset"), ("oscillator-rare", "directional")}
"""These spend the default budget of two million calls, and are left out."""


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


def run(problems, sampler, seeds):
    folder = RUNS / f"{sampler}-{problems[0].name}"
    return compare(problems, sampler, seeds, directory=folder, tracking=False).rows


def held(rows):
    return f"{100 * np.mean([run.covered for run in rows]):.0f} %"


def calls(rows):
    return f"{median(run.n_calls for run in rows):,.0f}"


def cell(problem, sampler):
    if (problem.name, sampler) in COSTLY:
        return ""
    rows = run([problem], sampler, 100)
    return f"{held(rows)}, {calls(rows)}{'*' * (not all(run.converged for run in rows))}"


def known():
    print(header("|".join(["Problem", "Pf", *SAMPLERS])))
    for problem in [plane(), skewed(), *map(catalogue.load, ["four-branch", "oscillator-rare"])]:
        cells = [cell(problem, sampler) for sampler in SAMPLERS]
        print(row(problem.name, f"{problem.reference.pf:.1e}", *cells), flush=True)


def generated():
    """Each problem has its number as its seed, so that their luck is not all the same."""
    islands = "Islands", ["islands"], range(3012, 3062)
    sets = [("importance", "All families", FAMILIES, range(3000, 3012))]
    sets += [(sampler, *islands) for sampler in ("importance", "line")]
    titles = "Runs|Median calls|Converged|Interval holds the truth|Worst that converged"
    print(header(f"Method|Problems|{titles}"))
    for sampler, name, families, numbers in sets:
        rows = [
            each
            for number in numbers
            for each in run([draw(family, number) for family in families], sampler, [number])
        ]
        errors = [each.error for each in rows if each.converged]
        figures = len(rows), calls(rows), len(errors), held(rows), f"{max(errors, key=abs):+.0%}"
        print(row(f"`{sampler}`", name, *figures), flush=True)


if __name__ == "__main__":
    for section in sys.argv[1:] or ["known", "generated"]:
        {"known": known, "generated": generated}[section]()
