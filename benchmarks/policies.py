"""Which selection policy is best, under the method and on the problems of Teixeira 2021.

    python benchmarks/policies.py [--seeds 7] [--workers 1] [--directory benchmarks/runs/policies]

It resumes. The tables are those of docs/policies-measured.md.
"""

import argparse

from printing import markdown

from complement import catalogue
from complement.comparison import Comparison, compare
from complement.comparison.ranking import costs, paired_ratio, tabulate
from complement.comparison.tables import amount, percent
from selection.policies import POLICIES

METHOD = "complement-basis"
PROBLEMS = [name for name, home in catalogue.HOME.items() if home.method == METHOD]
CONTENDERS = {
    "hierarchy": {},
    "hierarchy, L2": {"score": "l2"},
    "no hierarchy": {"policy": "hierarchy:score_gap=0"},
    **{name: {"policy": name} for name in POLICIES if name not in ("hierarchy", "fixed")},
    "margin, unseen": {"policy": "margin", "score": "unseen"},
    "Kriging alone": {"policy": "fixed:kriging"},
}
QUESTIONS = [
    ("hierarchy, L2", "hierarchy"),
    ("no hierarchy", "hierarchy"),
    ("best", "hierarchy"),
    ("ensemble", "hierarchy"),
    ("margin, unseen", "margin"),
    ("Kriging alone", "hierarchy"),
]


def ratio(value: float, low: float, high: float) -> str:
    return f"{value:.2f} ({low:.2f} to {high:.2f})"


def overall(found: Comparison) -> str:
    rows = []
    for place, rank in enumerate(found.ranking):
        summary = found.by_contender[rank.contender]
        cost = ratio(rank.cost, *rank.interval) if place else "1"
        calls = [amount(each[rank.contender].calls) for each in found.by_problem.values()]
        wrong = summary.falsely_converged, summary.runs - summary.converged
        accuracy = *wrong, percent(summary.error, 1), f"{summary.cpu_seconds:.1f}"
        rows.append([rank.contender, cost, *calls, *accuracy])
    return markdown(f"Policy|Cost|{'|'.join(PROBLEMS)}|False|Unfinished|Error|CPU s", rows)


def answers(found: Comparison) -> str:
    figures = tabulate(found.rows, lambda row: row.n_calls), costs(found.rows)
    rows: list[list[object]] = [
        [first, second, *(ratio(*paired_ratio(each[first], each[second])) for each in figures)]
        for first, second in QUESTIONS
    ]
    return markdown("This|Over this|Calls|Cost", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=7)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--directory", default="benchmarks/runs/policies")
    options = vars(parser.parse_args()) | {"tracking": False, "progress": True}
    found = compare(PROBLEMS, CONTENDERS, method=METHOD, max_calls=200, **options)
    print(overall(found), answers(found), found, sep="\n")
