"""Rerun each paper's method on that paper's problems, and write the tables of docs/reproduction.md.

    python benchmarks/papers.py [TABLE ...] [--workers N]

Runs are kept in benchmarks/runs/papers, so an interrupted command goes on where it stopped.
Delete that folder after changing a method.
"""

import argparse
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import count, islice
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any

from fresh import FAMILIES, draw
from printing import markdown
from scipy.special import ndtri

from complement import catalogue
from complement.comparison import Row, compare
from complement.comparison.summary import grouped
from complement.methods import parts
from complement.methods.a_bpce import a_bpce
from complement.methods.alr import RECOMMENDED, STRATEGIES
from complement.methods.table import resolve
from selection import Member
from surrogates import BootstrapPCE

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "reproduction.md"
RECONSTRUCTED = {"dome", "heat", "seepage", "traffic", "truss56"}
RANKED_ON = ("rp24", "rp31", "rp53", "rp75", "four-branch", "oscillator")
FIGURES = "Calls|Mean Pf|Scatter|Median error|Worst|Converged|Covered"

Run = Callable[..., Sequence[Row]]


@dataclass(frozen=True)
class Case:
    """A method on a problem. `printed` is its name in the paper; `own`, the paper's settings.

    A `batch` above 1 saves time where a run takes hundreds of calls.
    """

    method: str
    problem: str
    printed: str
    own: parts.ActiveLearning | None = None
    seeds: int = 10
    batch: int = 1


def teixeira() -> list[Case]:
    problems = ("cubic", "four-branch", "oscillator", "cantilever-tube")
    return [Case("complement-basis", name, "complement-basis", seeds=25) for name in problems]


def traffic() -> list[Case]:
    return [
        Case("complement-basis", "traffic", "Complement-basis"),
        Case("ak-mcs", "traffic", "AK-MCS (U)", batch=8),
        Case("ak-mcs-eff", "traffic", "AK-MCS (EFF)", batch=8),
    ]


def ak_mcs() -> list[Case]:
    return [
        Case(method, problem, f"AK-MCS ({learning})")
        for method, learning, problems in (
            ("ak-mcs", "U", ("cubic", "four-branch", "oscillator", "cantilever-tube")),
            ("ak-mcs-eff", "EFF", ("four-branch", "cantilever-tube")),
        )
        for problem in problems
    ]


def marelli() -> list[Case]:
    def until(limit: float) -> parts.ActiveLearning:
        return replace(a_bpce(), stopping=parts.Until(parts.BootstrapRange(limit), times=2))

    series = replace(
        until(0.05),
        design=parts.LatinHypercube(lambda dimension: 20),
        modeller=parts.alone(Member("bootstrap-pce", BootstrapPCE((2, 10), q_norm=1.0))),
    )
    frame = replace(
        until(0.15), design=parts.LatinHypercube(lambda dimension: 40), batch=lambda dimension: 1
    )
    return [
        Case("a-bpce", "truss23", "A-bPCE"),
        Case("a-bpce", "frame", "A-bPCE", frame),
        Case("a-bpce", "four-branch", "A-bPCE", series),
    ]


def dang() -> list[Case]:
    def stricter(name: str) -> parts.ActiveLearning:
        method = resolve(name)
        (gap,) = method.stopping.criteria
        return replace(method, stopping=parts.Until(replace(gap, limit=gap.limit / 2), times=2))

    problems = ("four-branch-rare", "oscillator-rare", "i-beam", "truss56", "seepage")
    return [
        Case(name, problem, name.upper(), stricter(name) if problem == problems[0] else None)
        for name in ("pbalc1", "pbalc2", "pbalc3")
        for problem in problems
    ]


def roy() -> list[Case]:
    names = {"asbr-p2": "ASBR-P2-MCS", "asbr-p1": "ASBR-P1-MCS", "ak-mcs-esc": "AK-MCS (ESC 5%)"}
    return [
        Case(method, problem, printed)
        for method, printed in names.items()
        for problem in ("ten-bar-110", "ten-bar-125", "dome", "heat")
    ]


def beside_the_paper(run: Run, cases: Iterable[Case], source: str) -> str:
    lines = []
    for case in cases:
        method = {case.method: case.own or case.method}
        rows = run(case.problem, method, case.seeds, batch_size=case.batch)
        (paper,) = (
            row
            for row in catalogue.load(case.problem).reference.published
            if row["source"].startswith(source) and row["method"] == case.printed
        )
        calls, error = fmean(row.n_calls for row in rows), median(abs(row.error) for row in rows)
        allowed = 0.03 if case.method == "complement-basis" else 0.05
        misses = {"calls": abs(calls / paper["calls"] - 1) > 0.3, "error": error > allowed}
        lines.append(
            [
                f"`{case.method}`",
                named(case.problem, case.batch) + " ‡" * (case.own is not None),
                f"{paper['calls']:g}",
                f"{paper['pf']:.2e}",
                *figures(rows),
                ", ".join(f"**{name}**" for name, missed in misses.items() if missed),
            ]
        )
    return markdown(f"Method|Problem|Paper's calls|Paper's Pf|{FIGURES}|Outside", lines)


def recommended(run: Run) -> str:
    batches = dict.fromkeys([*catalogue.HOME, "heat"], 1) | {"frame": 8, "traffic": 8}
    lines = [
        [named(name, batch), *figures(run(name, "alr", 10, batch_size=batch))]
        for name, batch in batches.items()
    ]
    return markdown(f"Problem|{FIGURES}", lines)


def whole_idea(run: Run) -> str:
    """`complement` on the core paper's problems and the two rare ones."""
    printed = {"cubic": 13, "four-branch": 55.2, "oscillator": 43.1, "cantilever-tube": 83.6}
    lines = []
    for name in (*printed, "oscillator-rare", "four-branch-rare"):
        rows = run(name, "complement", 25 if name in printed else 10)
        lines.append([name, printed.get(name, ""), *figures(rows), far_off(rows)])
    return markdown(f"Problem|Paper's calls|{FIGURES}|Converged over 15 % off", lines)


def on_generated(run: Run) -> str:
    """`complement` on the first three problems of each family that have ten inputs at most."""
    rows: list[Row] = []
    for family in FAMILIES:
        drawn = (draw(family, number) for number in count(4000))
        small = islice((problem for problem in drawn if problem.space.dimension <= 10), 3)
        rows += run(list(small), "complement", 1, max_calls=120)
    done = [row for row in rows if row.converged]
    off = ", ".join(f"{row.problem} ({row.error:+.0%})" for row in done if row.falsely_converged)
    line = [len(rows), len(done), f"{median(row.n_calls for row in done):g}"]
    line += [f"{median(abs(row.error) for row in done):.1%}", sum(bool(r.covered) for r in done)]
    header = "Problems|Converged|Their median calls|Median error|Covered|Over 15 % off|Which"
    return markdown(header, [[*line, far_off(rows), off]])


def far_off(rows: Sequence[Row]) -> int:
    return sum(bool(row.falsely_converged) for row in rows)


def named(problem: str, batch: int) -> str:
    return problem + " †" * (problem in RECONSTRUCTED) + f", in batches of {batch}" * (batch > 1)


def figures(rows: Sequence[Row]) -> list[str]:
    calls, pf = [row.n_calls for row in rows], [row.pf for row in rows]
    return [
        f"{fmean(calls):.1f} ± {stdev(calls):.0f}",
        f"{fmean(pf):.2e}",
        f"{stdev(pf) / fmean(pf):.1%}",
        f"{median(abs(row.error) for row in rows):.1%}",
        f"{max((row.error for row in rows), key=abs):+.0%}",
        f"{sum(row.converged for row in rows)}/{len(rows)}",
        f"{sum(bool(row.covered) for row in rows)}/{len(rows)}",
    ]


def strategies(run: Run) -> str:
    """Rank as Moustapha 2022 does (Section 4.4.1): by how often a strategy is near the best."""
    rows = run(RANKED_ON, {name: sharing(name) for name in STRATEGIES}, 3)
    usual = {
        problem: median(row.n_calls for row in runs)
        for problem, runs in grouped(rows, lambda row: row.problem).items()
    }
    measures = {
        "Near on calls": (3, lambda row: row.n_calls if beta_error(row) < 0.05 else float("inf")),
        "Near on error": (10, beta_error),
        "Near on Δ": (10, lambda row: beta_error(row) * row.n_calls / usual[row.problem]),
    }
    trials = grouped(rows, lambda row: (row.problem, row.seed))

    def near(runs: Sequence[Row], factor: int, measure: Callable[[Row], float]) -> float:
        return fmean(
            measure(row) <= factor * min(map(measure, trials[row.problem, row.seed]))
            for row in runs
        )

    def line(name: str, runs: Sequence[Row]) -> list[str]:
        return [
            f"**`{name}`**" if name == RECOMMENDED else f"`{name}`",
            f"{fmean(row.n_calls for row in runs):.1f}",
            f"{median(map(beta_error, runs)):.2%}",
            f"{fmean(map(beta_error, runs)):.2%}",
            f"{sum(bool(row.falsely_converged) for row in runs)}/{len(runs)}",
            *(f"{near(runs, *measure):.0%}" for measure in measures.values()),
        ]

    by_part = [
        line(*group)
        for place in range(4)
        for group in grouped(rows, lambda row, at=place: row.contender.split("+")[at]).items()
    ]
    by_name = grouped(rows, lambda row: row.contender).items()
    ranked = sorted(by_name, key=lambda group: fmean(map(beta_error, group[1])))
    header = "|".join(["Calls|Median error in β|Mean|Converged over 15 % off", *measures])
    return "\n".join(
        [
            f"{len(rows)} runs, with seeds up to {max(row.seed for row in rows)}.\n",
            markdown(f"Part|{header}", by_part),
            markdown(f"Strategy|{header}", [line(*group) for group in ranked]),
        ]
    )


def sharing(strategy: str) -> parts.ActiveLearning:
    method = resolve(f"alr:{strategy}")
    shared = Shared(strategy.rpartition("+")[0], method.modeller, method.assessor)
    return replace(method, modeller=shared, assessor=shared)


@dataclass(frozen=True)
class Shared:
    """A modeller and an assessor that do not repeat their work.

    Strategies of one `family` differ only in when they stop. Up to then their steps are the same,
    as a step is a pure function of its state.
    """

    family: str
    modeller: Any
    assessor: Any

    def activate(self, state: Any) -> Any:
        return self._once("model", state, lambda: self.modeller.activate(state))

    def assess(self, state: Any, activation: Any) -> Any:
        found = self._once("assessment", state, lambda: self.assessor.assess(state, activation))
        found = copy(found)
        vars(found)["state"] = state
        return found

    def refine(self, assessment: Any) -> Any:
        return self.assessor.refine(assessment)

    def _once(self, what: str, state: Any, work: Callable[[], Any]) -> Any:
        memory = json.dumps([state.memory.get(part) for part in ("model", "assessment")])
        key = what, state.seed, state.calls.points.tobytes(), state.calls.g.tobytes(), memory
        done = steps_of(self.family)
        if key not in done:
            done[key] = work()
        return done[key]


@lru_cache(maxsize=1)
def steps_of(family: str) -> dict[Any, Any]:
    return {}


def beta_error(row: Row) -> float:
    """Relative to the reference, and 1 at most, as it is for a run with no estimate."""
    return min(abs(ndtri(row.pf) / ndtri(row.reference) - 1), 1.0) if row.pf > 0 else 1.0


TABLES: dict[str, Callable[[Run], str]] = {
    "complement": whole_idea,
    "generated": on_generated,
    "teixeira": partial(beside_the_paper, cases=teixeira(), source="Teixeira"),
    "ak-mcs": partial(beside_the_paper, cases=ak_mcs(), source="Teixeira"),
    "traffic": partial(beside_the_paper, cases=traffic(), source="Teixeira"),
    "marelli": partial(beside_the_paper, cases=marelli(), source="Marelli"),
    "dang": partial(beside_the_paper, cases=dang(), source="Dang"),
    "roy": partial(beside_the_paper, cases=roy(), source="Roy"),
    "alr": recommended,
    "strategies": strategies,
}


def write(tables: Mapping[str, Callable[[Run], str]], description: str) -> None:
    """Make the tables that the command line names, and put each in its place on the page."""
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(tables)}")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"unknown table {', '.join(sorted(unknown))}")

    def run(table: str, *given: Any, **options: Any) -> Sequence[Row]:
        options |= {"directory": HERE / "runs" / "papers" / table, "workers": arguments.workers}
        return compare(*given, tracking=False, progress=True, **options).rows

    for name in arguments.tables or tables:
        text = tables[name](partial(run, name))
        print(text, flush=True)
        place = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
        page = place.sub(rf"\g<1>{text}\g<2>", PAGE.read_text(encoding="utf-8"))
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    write(TABLES, __doc__)
