"""Which selection policy is best, for `auto` and for `complement`.

    python benchmarks/policies.py [METHOD ...] [--workers 1] [--directory benchmarks/runs/policies]

It resumes. The tables are those of docs/policies-measured.md.
"""

import argparse
from pathlib import Path

from fresh import draw
from printing import markdown

from complement.comparison import Comparison, compare
from complement.comparison.ranking import costs, paired_ratio, tabulate
from complement.comparison.tables import percent
from selection.policies import POLICIES

SMALL = ["cubic", "four-branch", "oscillator", "cantilever-tube", "ten-bar-110", "ten-bar-125"]
ROUGHER = ["truss23", draw("switches", 1)]
TRIALS = {"auto": ("proven", [*SMALL, *ROUGHER], 4), "complement": ("simplest", SMALL, 10)}
"""For each method: its default policy, the problems, and how many seeds."""
MOST_CALLS = 120


def ratio(value: float, low: float, high: float) -> str:
    return f"{value:.2f} ({low:.2f} to {high:.2f})"


def table(found: Comparison, default: str) -> str:
    figures, rows = (tabulate(found.rows, lambda row: row.n_calls), costs(found.rows)), []
    for name in (rank.contender for rank in found.ranking):
        summary = found.by_contender[name]
        ratios = (ratio(*paired_ratio(each[name], each[default])) for each in figures)
        rows.append(
            [
                f"`{name}`",
                *(["1", "1"] if name == default else ratios),
                summary.falsely_converged,
                summary.runs - summary.converged,
                percent(summary.error, 1),
                f"{summary.cpu_seconds:.1f}",
            ]
        )
    return markdown("Policy|Calls|Cost|Converged over 15 % off|Unfinished|Median error|CPU s", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(TRIALS))
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--directory", type=Path, default=Path(__file__).parent / "runs/policies")
    given = parser.parse_args()
    contenders = {name: {"policy": name} for name in POLICIES if name != "fixed"}
    for method in given.methods:
        default, problems, seeds = TRIALS[method]
        options = {"workers": given.workers, "directory": given.directory / method}
        options |= {"max_calls": MOST_CALLS, "tracking": False, "progress": True}
        found = compare(problems, contenders, seeds, method=method, **options)
        print(f"## {method}\n\n{table(found, default)}", flush=True)
