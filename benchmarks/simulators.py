"""A method on the real simulators of benchmarks/simulators, given g alone and given the outputs.

    python benchmarks/simulators.py [PROBLEM ...] [--forms g outputs] [--seeds 1 2 3 4 5]
        [--max-calls N] [--method auto] [--directory benchmarks/runs/simulators]

It needs `pip install ".[benchmarks]"`, and the program ngspice. Each run is saved as it ends, so
the command resumes. After a change to the method, use a new directory. Whether an interval holds
the reference allows for the reference's own CoV, and CPU time leaves the simulator out.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

from printing import markdown

from complement import Problem
from complement.comparison import Row, compare, summarize
from complement.comparison.summary import grouped

HERE = Path(__file__).parent
FORMS = {"g": "", "outputs": "-outputs"}
NAMES = sorted(path.name.rpartition("-")[0] for path in HERE.glob("simulators/*-outputs.toml"))


def load(name: str, form: str) -> Problem:
    return Problem.from_file(HERE / "simulators" / f"{name}{FORMS[form]}.toml")


def run(
    folder: Path, names: Sequence[str], form: str, method: str, seeds: Sequence[int], **options
) -> list[Row]:
    problems = [load(name, form) for name in names]
    options |= {"directory": folder / form, "tracking": False, "progress": True}
    return list(compare(problems, [method], list(seeds), **options).rows)


def figures(rows: list[Row]) -> list[object]:
    summary, worst = summarize(rows), max((row.error for row in rows), key=abs)
    return [
        f"{geometric_mean(max(row.n_calls, 1) for row in rows):.0f}",
        f"{summary.converged} of {summary.runs}",
        f"{summary.error:.1%}",
        f"{worst:+.1%}",
        summary.falsely_converged,
        f"{sum(bool(row.covered) for row in rows)} of {summary.runs}",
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
    return markdown(
        "Problem|Given|Calls (geometric mean)|Converged|Median error|Worst error|"
        "Converged over 15 % off|Interval holds|CPU s",
        lines,
    )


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
