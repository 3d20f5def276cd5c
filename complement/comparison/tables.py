"""A comparison in words and tables, for the terminal and the page alike."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from complement.comparison.ranking import FEWEST_PAIRS, UNFINISHED_PENALTY, WRONG_PENALTY
from complement.comparison.rows import WRONG
from complement.comparison.runs import Runs
from complement.comparison.summary import Summary, grouped
from complement.reading import aligned, printable

COST = (
    f"Cost is calls plus penalties, relative to the first. A run that converged falsely, over "
    f"{WRONG:.0%} off, is charged {WRONG_PENALTY} times the costliest contender's mean calls, and "
    f"one that did not converge {UNFINISHED_PENALTY} times."
).replace("%", " %")


@dataclass(frozen=True)
class TextTable:
    """Cells as text. The columns in `words` are set flush left, and the others flush right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int]

    def __str__(self) -> str:
        right = [place for place in range(len(self.header)) if place not in self.words]
        return "\n".join(aligned([self.header, *self.rows], right))


def as_text(comparison: Runs, *, verdict_first: bool = False) -> str:
    """The verdict ends a terminal's output, and must begin a page that folds away the rest."""
    has_rivals = len(comparison.ranking) > 1
    parts = [figures(comparison, by_problem=True)] * (len(comparison.by_problem) > 1)
    parts += [figures(comparison), *[ranking(comparison)] * has_rivals]
    said = "\n".join(map(printable, [verdict(comparison), *caveats(comparison)]))
    if verdict_first:
        return "\n\n".join([said, *map(str, parts[::-1]), *[COST] * has_rivals])
    return "\n\n".join([*map(str, parts), f"{COST}\n" * has_rivals + said])


def in_short(comparison: Runs) -> str:
    """The verdict, for a narrow column."""
    first, *others = comparison.ranking
    if len(comparison.rows) < FEWEST_PAIRS * len(comparison.ranking):
        return "Too few runs to tell"
    if first.tied_with:
        return f"Not told apart: {', '.join([first.contender, *first.tied_with])}"
    return f"{'Best' if others else 'Alone'}: {first.contender}"


def verdict(comparison: Runs) -> str:
    first, *others = comparison.ranking
    if not others:
        return f"{first.contender} is the only contender."
    if len(comparison.rows) < FEWEST_PAIRS * len(comparison.ranking):
        return f"No contenders can be told apart on fewer than {FEWEST_PAIRS} runs each."
    if first.tied_with:
        tied = ", ".join(first.tied_with)
        return f"{first.contender} comes first, but these runs cannot tell it apart from {tied}."
    second = others[0]
    return (
        f"{first.contender} is best on these problems. The next, {second.contender}, costs "
        f"{amount(second.cost)} times as much ({span(*second.interval)})."
    )


def caveats(comparison: Runs) -> list[str]:
    first, rows = comparison.ranking[0].contender, comparison.rows
    best, said = comparison.by_contender[first], _warnings(comparison)
    if best.falsely_converged:
        said += [f"{first} converged falsely in {best.falsely_converged} of {best.runs} runs."]
    if best.converged < best.runs:
        said += [f"{first} did not converge in {best.runs - best.converged} of {best.runs} runs."]
    if unknown := dict.fromkeys(row.problem for row in rows if row.reference is None):
        said += [
            f"With no reference for {', '.join(unknown)}, runs are judged against the contenders' "
            "median Pf. They can agree and all be wrong."
        ]
    raised = Counter((row.contender, row.reason) for row in rows if row.status == "error")
    return said + [
        f"{count} run{'s' * (count > 1)} of {label} raised {reason}"
        for (label, reason), count in raised.most_common(5)
    ]


def _warnings(comparison: Runs) -> list[str]:
    """For each problem whose solver was warned of, the first run's warnings."""
    said = []
    for problem, rows in grouped(comparison.rows, lambda row: row.problem).items():
        if warned := [row for row in rows if row.warnings]:
            first = warned[0]
            said.append(
                f"WARNING: {len(warned)} of {len(rows)} runs on {problem} may rest on wrong "
                f"numbers. {first.contender}, seed {first.seed}: {' '.join(first.warnings)}"
            )
    return said


def ranking(comparison: Runs) -> TextTable:
    rows = [
        [
            str(place),
            rank.contender,
            amount(rank.cost),
            span(*rank.interval) if place > 1 else "",
            ", ".join(rank.tied_with),
        ]
        for place, rank in enumerate(comparison.ranking, 1)
    ]
    return TextTable(
        ["Rank", "Contender", "Cost", "95 % interval", "Not told apart from"], rows, [1, 4]
    )


def figures(comparison: Runs, *, by_problem: bool = False) -> TextTable:
    """Each contender's figures, overall or on each problem. Empty columns are left out."""
    groups = comparison.by_problem if by_problem else {"": comparison.by_contender}
    lines = [
        {"Problem": "" if place else problem, "Contender": rank.contender}
        | {title: cell(summaries[rank.contender]) for title, cell in _FIGURES.items()}
        for problem, summaries in groups.items()
        for place, rank in enumerate(comparison.ranking)
    ]
    header = [title for title in lines[0] if any(line[title] for line in lines)]
    words = [
        j for j, title in enumerate(header) if title in ("Problem", "Contender", "Most active")
    ]
    return TextTable(header, [[line[title] for title in header] for line in lines], words)


def amount(value: float) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else "inf"
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def span(low: float, high: float) -> str:
    return f"{amount(low)} to {amount(high)}" if high < 1e6 * low else "unbounded"


def percent(share: float | None, decimals: int = 0) -> str:
    if share is None:
        return ""
    return f"{100 * share:.{decimals}f} %" if share <= 10 else "> 1000 %"


def _most_active(summary: Summary) -> str:
    return next((f"{name} {percent(share)}" for name, share in summary.activations.items()), "")


_FIGURES: dict[str, Callable[[Summary], str]] = {
    "Calls": lambda s: amount(s.calls),
    "Converged": lambda s: f"{s.converged}/{s.runs}",
    "Falsely": lambda s: "" if s.falsely_converged is None else str(s.falsely_converged),
    "Warned": lambda s: str(s.warned or ""),
    "Error": lambda s: percent(s.error, 1),
    "Coverage": lambda s: percent(s.coverage),
    "Disagreement": lambda s: percent(s.disagreement, 1),
    "CPU s": lambda s: amount(s.cpu_seconds),
    "Most active": _most_active,
}
