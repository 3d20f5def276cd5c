"""The plot of each fit to data, in the tail that matters."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr

from complement.problem import Marginal
from complement.problem.distributions.table import rivals, single
from complement.report.style import INK, RED, SERIES, drawing, label, linear_axis, log_axis, titled
from complement.results import Record

MOST_FITS = 6
_MOST_RIVALS = 3


def tails(record: Record) -> Figure | None:
    """The data, the fit and its close rivals, out to the design point."""
    space, result = record.space, record.result
    ranked = sorted(range(space.dimension), key=lambda j: -result.importance.get(space.names[j], 0))
    fitted = {space.marginals[j]: space.names[j] for j in ranked[::-1] if space.marginals[j].fit}
    if not (shown := list(fitted.items())[::-1][:MOST_FITS]):
        return None
    point = result.failure_points[0].inputs if result.failure_points else {}
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    with drawing(2.8 * rows) as figure:
        for place, (marginal, name) in enumerate(shown, start=1):
            sign = -1 if result.direction.get(name, 1) < 0 else 1
            _tail(figure.add_subplot(rows, columns, place), name, marginal, sign, point.get(name))
    return figure


def _tail(axes: Axes, name: str, marginal: Marginal, sign: int, design: float | None) -> None:
    fit, law = marginal.fit, single(marginal)
    below = np.array(fit.ranks) / (fit.size + 1)
    shares = 1 - below if sign > 0 else below
    ends = [*fit.values, *([] if design is None else [design])]
    x = np.linspace(min(ends), max(ends), 300)
    x += sign * np.linspace(0, 0.05, 300)[::sign] * np.ptp(x)
    curves = [ndtr(-sign * single(each).to_normal(x)) for each in (law, *rivals(marginal))]
    for each, curve, colour in zip(
        (law, *rivals(marginal)[:_MOST_RIVALS]), curves, SERIES, strict=False
    ):
        style = {"linewidth": 1.6} if each is law else {"linewidth": 0.9, "linestyle": "dashed"}
        axes.plot(x, curve, color=colour, label=label(each.family), **style)
    axes.plot(fit.values, shares, "o", color=INK, markersize=2.2, label="data")
    if design is not None:
        axes.axvline(design, color=RED, linewidth=0.8, label="design point")
    low = max(min(curves[0].min(), shares.min()) / 10, 1e-15)
    axes.set(yscale="log", ylim=(low, 1.3))
    axes.set_xlabel(titled(name, marginal.unit))
    axes.set_ylabel(f"probability of a {'higher' if sign > 0 else 'lower'} value")
    log_axis(axes.yaxis, low, 1.3)
    linear_axis(axes.xaxis)
    axes.legend(loc="lower left" if sign > 0 else "lower right")
