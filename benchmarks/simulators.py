"""A method on the real simulators of benchmarks/simulators, given g alone and given the outputs.

    python benchmarks/simulators.py [PROBLEM ...] [--forms g outputs] [--seeds 1 2 3 4 5]
        [--max-calls N] [--method auto] [--directory benchmarks/runs/simulators]

It needs `pip install ".[benchmarks]"`, and the program ngspice. Each run is saved as it ends, so
the command resumes. After a change to the method, use a new directory. Whether an interval holds
the reference allows for the reference's own CoV, and CPU time leaves the simulator out.
"""

import argparse
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from statistics import geometric_mean

from printing import markdown

from complement import Problem
from complement.comparison import Row, compare, summarize
from complement.comparison.summary import grouped

HERE = Path(__file__).parent
FORMS = {"g": "", "outputs": "-outputs"}
NAMES = sorted(path.name.rpartition("-")[0] for path in HERE.glob("simulators/*-outputs.toml"))
FIGURES = (
    "Calls (geometric mean)|Converged|Median error|Worst error|Converged over 15 % off|"
    "Interval holds|CPU s"
)
FIRST_SIX = "sram", "notch", "slope", "pushover", "quake", "passage"
MOST_CALLS = {"quake": 400} | {name: 300 for name in NAMES if name not in FIRST_SIX}
"""For the published table, to bound its time. The others have their default budgets."""


def load(name: str, form: str) -> Problem:
    return Problem.from_file(HERE / "simulators" / f"{name}{FORMS[form]}.toml")


def run(
    folder: Path, names: Sequence[str], form: str, method: str, seeds: Sequence[int], **options
) -> list[Row]:
    problems = [load(name, form) for name in names]
    options |= {"directory": folder / form, "tracking": False, "progress": True}
    return list(compare(problems, [method], list(seeds), **options).rows)


def as_published(folder: Path, forms: Sequence[str] = tuple(FORMS)) -> dict[str, list[Row]]:
    """Five seeds of the first six given their outputs, three given g, and one of the others."""
    found: dict[str, list[Row]] = {form: [] for form in forms}
    for name, form in product(NAMES, forms):
        seeds = range(1, 2 if name not in FIRST_SIX else 6 if form == "outputs" else 4)
        budget = {"max_calls": MOST_CALLS[name]} if name in MOST_CALLS else {}
        found[form] += run(folder / name, [name], form, "auto", seeds, **budget)
    return found


def figures(rows: list[Row]) -> list[object]:
    summary, worst = summarize(rows), max((row.error for row in rows), key=abs)
    return [
        f"{geometric_mean(max(row.n_calls, 1) for row in rows):.0f}",
        f"{summary.converged} of {summary.runs}",
        f"{summary.error:.1%}",
        f"{worst:+.1%}",
        summary.falsely_converged,
        "It has none"
        if summary.coverage is None
        else f"{sum(bool(row.covered) for row in rows)} of {summary.runs}",
        f"{summary.cpu_seconds:.1f}",
    ]


def table(rows: dict[str, list[Row]]) -> str:
    """From the rows of each form."""
    lines = [
        [f"`{name}`", form, *figures(runs)]
        for form, found in rows.items()
        for name, runs in grouped(found, lambda row: row.problem).items()
    ]
    lines.sort(key=lambda line: line[0])
    lines += [["**All**", form, *figures(found)] for form, found in rows.items()]
    return markdown(f"Problem|Given|{FIGURES}", lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=NAMES, help=", ".join(NAMES))
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=list(FORMS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--max-calls", type=int, help="by default, each problem's own budget")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--directory", type=Path, default=HERE / "runs" / "simulators")
    given = parser.parse_args()
    if unknown := set(given.problems) - set(NAMES):
        parser.error(f"there is no problem {unknown.pop()}; known: {', '.join(NAMES)}")
    chosen = given.method, given.seeds
    budget = {"max_calls": given.max_calls} if given.max_calls else {}
    print(
        table({f: run(given.directory, given.problems, f, *chosen, **budget) for f in given.forms})
    )
