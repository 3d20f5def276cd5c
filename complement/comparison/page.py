"""A comparison as one HTML page."""

import math
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from complement import __version__
from complement.comparison import tables
from complement.comparison.rows import WRONG, Row
from complement.comparison.runs import Runs
from complement.comparison.summary import consensus, grouped
from complement.report import style
from complement.report.page import render

MOST_PANELS, MOST_MODELS = 12, 7
_SMALLEST, _LARGEST = 0.01, 1000.0  # errors in per cent; those beyond are drawn at the edge


def page(comparison: Runs) -> str:
    first, caveats = comparison.ranking[0], tables.caveats(comparison)
    modelled = any(row.activations for row in comparison.rows)
    return render(
        "comparison.html",
        package=__package__,
        comparison=comparison,
        seeds=list(dict.fromkeys(row.seed for row in comparison.rows)),
        verdict=tables.verdict(comparison),
        caveats=caveats,
        tone="doubt" if first.tied_with or caveats else "good",
        cost=tables.COST,
        ranking=tables.ranking(comparison),
        overall=tables.figures(comparison),
        by_problem=tables.figures(comparison, by_problem=True),
        pooled=len(comparison.by_problem) > MOST_PANELS,
        scatter=style.svg(calls_against_error(comparison)),
        shares=style.svg(activations(comparison)) if modelled else None,
        version=__version__,
    )


def calls_against_error(comparison: Runs) -> Figure:
    """A panel for each problem, or one for all if they are many. A mark is a run."""
    problems = grouped(comparison.rows, lambda row: row.problem)
    panels = problems if len(problems) <= MOST_PANELS else {"": list(comparison.rows)}
    looks: dict[str, dict] = {
        label: {"color": style.SERIES[place % 8], "marker": "osD^v"[place % 5], "markersize": 4}
        for place, label in enumerate(comparison.by_contender)
    }
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    lines, agreed = math.ceil(len(panels) / columns), consensus(comparison.rows)
    height = (3.2 if len(panels) == 1 else 2.1 * lines + 0.3) + 0.2 * math.ceil(len(looks) / 4)
    with style.drawing(height) as figure:
        grid = figure.subplots(lines, columns, sharey=True, squeeze=False).ravel()
        for axes, (name, rows) in zip(grid, panels.items(), strict=False):
            axes.set_title(style.label(name), loc="left")
            _panel(axes, rows, agreed, looks)
        for axes in grid[len(panels) :]:
            axes.set_visible(False)
        figure.supxlabel("Simulator calls", fontsize=8.5)
        figure.supylabel("Error in Pf (%)", fontsize=8.5)
        marks = [Line2D([], [], linestyle="", **look) for look in looks.values()]
        figure.legend(marks, map(style.label, looks), loc="outside upper left", ncols=4)
    return figure


def activations(comparison: Runs) -> Figure:
    shares = {k: s.activations for k, s in comparison.by_contender.items() if s.activations}
    models = dict.fromkeys(model for each in shares.values() for model in each)
    order = sorted(models, key=lambda m: -fmean(each.get(m, 0) for each in shares.values()))
    bars = [(m, [each.get(m, 0) for each in shares.values()]) for m in order[:MOST_MODELS]]
    if rest := order[MOST_MODELS:]:
        bars += [("others", [sum(each.get(m, 0) for m in rest) for each in shares.values()])]
    with style.drawing(0.95 + 0.26 * len(shares)) as figure:
        axes, left = figure.subplots(), np.zeros(len(shares))
        colours = [*style.SERIES[:MOST_MODELS], style.FAINT]
        for (_, widths), colour in zip(bars, colours, strict=False):
            axes.barh(range(len(shares)), 100 * np.array(widths), 0.7, 100 * left, color=colour)
            left += widths
        axes.set_yticks(range(len(shares)), [style.label(label) for label in shares])
        axes.set(xlim=(0, 100), xlabel="Share of iterations (%)", ylim=(len(shares) - 0.5, -0.5))
        names = [style.label(model) for model, _ in bars]
        figure.legend(
            [Patch(color=c) for c in colours[: len(bars)]], names, loc="outside upper left", ncols=4
        )
    return figure


def _panel(axes: Axes, rows: list[Row], agreed: dict[str, float], looks: dict[str, dict]) -> None:
    for (label, converged), runs in grouped(rows, lambda r: (r.contender, r.converged)).items():
        truths = [row.reference or agreed.get(row.problem) for row in runs]
        errors = [row.off(t) if t else math.inf for row, t in zip(runs, truths, strict=True)]
        axes.plot(
            [max(row.n_calls, 1) for row in runs],
            np.clip(100 * np.abs(errors), _SMALLEST, _LARGEST),
            linestyle="",
            alpha=0.75,
            fillstyle="full" if converged else "none",
            **looks[label],
        )
    calls = [max(row.n_calls, 1) for row in rows]
    margin = 1.1 * (max(calls) / min(calls)) ** 0.05
    reach, errors_shown = (min(calls) / margin, max(calls) * margin), (_SMALLEST / 2, _LARGEST * 2)
    axes.axhspan(100 * WRONG, errors_shown[1], color=style.RED, alpha=0.06, linewidth=0)
    axes.set(xscale="log", yscale="log", xlim=reach, ylim=errors_shown)
    style.log_axis(axes.xaxis, *reach)
    style.log_axis(axes.yaxis, *errors_shown)
    axes.grid(axis="y")
