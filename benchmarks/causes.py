"""Why a row of docs/reproduction.md differs from its paper: its runs again, with one thing changed.

    python benchmarks/causes.py [TABLE ...] [--workers N]

Runs are kept as those of papers.py are.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import papers
from printing import markdown
from stand_ins import PlainSparseBayes, ShortKriging

from complement import Lognormal, Normal, Problem, catalogue, vectorized
from complement.catalogue.problems.fields import _discharge
from complement.estimators.importance import importance
from complement.methods import parts
from complement.methods.table import resolve
from complement.problem import Reference
from selection import Member
from surrogates import BootstrapPCE, Kriging


@dataclass(frozen=True)
class Trial:
    """A method on a problem. `change` says in words how either differs from the usual one."""

    method: parts.ActiveLearning
    problem: str | Problem
    change: str
    seeds: int = 10
    max_calls: int | None = None


def fitting(name, regressor, coordinates=None):
    member = Member("changed", regressor, transform=coordinates)
    return replace(resolve(name), modeller=parts.alone(member))


def with_reference(variables, g, name, cov):
    problem = Problem(variables, vectorized(g), name=name)
    space, rng = problem.space, np.random.default_rng(0)
    found = importance(lambda u: g(space.to_physical(u)), space.dimension, rng, cov=cov, size=300)
    problem.reference = Reference(found.pf, found.cov)
    return problem


def inputs_of(problem):
    return dict(zip(problem.space.names, problem.space.marginals, strict=True))


def ak_mcs():
    short = "Lengths of at most 7"
    u, eff = (fitting(name, ShortKriging()) for name in ("ak-mcs", "ak-mcs-eff"))
    return [
        Trial(u, "oscillator", short),
        Trial(u, "cantilever-tube", short, seeds=2),
        Trial(fitting("ak-mcs", ShortKriging(14)), "cantilever-tube", "Lengths of at most 14", 3),
        Trial(eff, "cantilever-tube", short, seeds=3),
    ]


def marelli():
    (frame,) = (case.own for case in papers.marelli() if case.problem == "frame")
    quadratic = Member("changed", BootstrapPCE((1, 2), q_norm=0.75, max_interaction=2))
    return [Trial(replace(frame, modeller=parts.alone(quadratic)), "frame", "Degree 2 at most", 3)]


def dang():
    def truss(load, name):
        usual = catalogue.load("truss56")
        variables = inputs_of(usual) | {f"P{number}": load for number in range(2, 10)}
        return with_reference(variables, usual.limit_state.call_many, name, cov=0.005)

    def dam(wall, limit):
        """Each limit gives about the usual Pf."""

        def g(X):
            return limit - np.array([_discharge(x, wall) for x in X])

        return with_reference(inputs_of(catalogue.load("seepage")), g, f"seepage-{wall}", cov=0.03)

    one, two = resolve("pbalc1"), resolve("pbalc2")
    return [
        Trial(one, truss(Normal(mean=1e5, cov=0.2), "truss56-normal"), "Minor loads normal"),
        Trial(
            one, truss(Lognormal(mean=1e5, cov=0.002), "truss56-still"), "Minor loads all but fixed"
        ),
        Trial(two, dam(4, 40.8), "Wall of 4 m, not 8", seeds=5),
        Trial(two, dam(14, 7.93), "Wall of 14 m", seeds=5),
        Trial(fitting("pbalc2", Kriging(nugget=1e-5)), "seepage", "Nugget of 1e-5", seeds=3),
    ]


@dataclass(frozen=True)
class Repeating(parts.DeviationNumber):
    """The least U, even at a point that has been called."""

    def choose(self, assessment, count, pending):
        return assessment.population.points[np.argsort(self.rate(assessment)[0])[:count]]


def roy():
    esc, short = fitting("ak-mcs-esc", ShortKriging(), "physical"), "Lengths of at most 7"
    repeating = replace(resolve("asbr-p1"), learning=Repeating())
    plain = fitting("asbr-p2", PlainSparseBayes(), "physical")
    return [
        Trial(esc, "ten-bar-110", short),
        Trial(esc, "ten-bar-125", short),
        Trial(esc, "heat", f"{short}; stopped at 50 calls", seeds=2, max_calls=50),
        Trial(repeating, "ten-bar-125", "A point may be called again"),
        Trial(plain, "heat", "Plain search for terms", seeds=2),
    ]


@dataclass(frozen=True)
class Ring:
    """For two inputs: eight points spaced evenly on a circle, then a Latin hypercube of eight."""

    radius: float

    def size(self, dimension):
        return 16

    def points(self, state, count):
        angles = np.pi / 4 * (np.arange(8) + state.rng("ring", fixed=True).random())
        ring = self.radius * np.column_stack([np.cos(angles), np.sin(angles)])
        return np.vstack([ring, parts.LatinHypercube(lambda _: 8).points(state, count)])[:count]


def alr():
    def ringed(radius, problem, seeds):
        change = f"Eight first calls on a circle of radius {radius}"
        return Trial(replace(resolve("alr"), design=Ring(radius)), problem, change, seeds)

    return [ringed(4, "four-branch", 10), ringed(8, "four-branch-rare", 2)]


def table(trials: Callable[[], list[Trial]], run: papers.Run) -> str:
    lines = []
    for trial in trials():
        method = {trial.change: trial.method}
        rows = run([trial.problem], method, trial.seeds, max_calls=trial.max_calls)
        calls, _, _, *errors, converged, _ = papers.figures(rows)
        bias = f"{np.mean([row.error for row in rows]):+.1%}"
        name = f"`{trial.method.name}`"
        lines.append([name, rows[0].problem, trial.change, calls, bias, *errors, converged])
    return markdown("Method|Problem|Change|Calls|Mean error|Median|Worst|Converged", lines)


if __name__ == "__main__":
    sets = {"ak-mcs": ak_mcs, "marelli": marelli, "dang": dang, "roy": roy, "alr": alr}
    papers.write({f"why-{name}": partial(table, trials) for name, trials in sets.items()}, __doc__)
