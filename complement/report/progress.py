"""The plot of the estimate against calls."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator
from scipy.special import ndtr, ndtri

from complement.arrays import Array
from complement.report.style import BLUE, MUTED, RED, drawing, legend, log_axis
from complement.results import Record

_DECADES = 2
"""How far from the last interval the axis reaches, so that wild first guesses do not flatten it."""


def convergence(record: Record) -> Figure | None:
    """The estimate and its band against calls."""
    result = record.result
    rows = [(it.n_calls, it.pf, *(it.interval or (math.nan,) * 2)) for it in result.history]
    calls, pf, low, high = np.array(rows, dtype=float).reshape(-1, 4).T
    target = [] if result.target_beta is None else [float(ndtr(-result.target_beta))]
    if not (high > 0).any() and (pf > 0).sum() < 2:
        return None
    bottom, top = _range(np.column_stack([pf, low, high]), target)
    with drawing(2.9) as figure:
        axes = figure.subplots()
        low = np.maximum(low, bottom / 10)
        if (high > 0).sum() > 1:
            axes.fill_between(calls, low, high, color=BLUE, alpha=0.16, lw=0, label="95 % interval")
        axes.vlines(calls[-1], low[-1], high[-1], color=BLUE, linewidth=1)
        if (pf > 0).any():
            style = ".-" if len(calls) <= 80 else "-"
            axes.plot(calls, np.where(pf > 0, pf, np.nan), style, ms=4, label="estimate")
        if (under := pf < bottom).any():
            name = "below the scale" if pf[under].any() else "no failure found"
            axes.plot(calls[under], [bottom] * under.sum(), "v", color=MUTED, ms=3.5, label=name)
            axes.lines[-1].set_clip_on(False)
        for level in target:
            name = f"target, β = {result.target_beta:g}"
            axes.axhline(level, color=RED, linestyle="--", linewidth=1, label=name)
        axes.set(yscale="log", ylim=(bottom, top), ylabel="failure probability")
        log_axis(axes.yaxis, bottom, top)
        axes.grid(axis="y")
        calls_axis(axes, calls)
        beta_axis(axes, bottom, top)
        legend(axes)
    return figure


def _range(estimates: Array, target: list[float]) -> tuple[float, float]:
    """Limits of the probability axis, for rows of an estimate and its bounds."""
    last = next(row[row > 0] for row in estimates[::-1] if (row > 0).any())
    floor = max(last.min(), last.max() * 1e-6) / 10**_DECADES
    seen = [*estimates[estimates > 0].clip(floor, last.max() * 10**_DECADES), *target]
    margin = max((max(seen) / min(seen)) ** 0.06, 1.1)
    if not estimates[-1, 0] > 0:
        return min(seen) / 30, min(max(seen) * margin, 1.0)
    return min(seen) / margin, min(max(seen) * margin, 1.0)


def calls_axis(axes: Axes, calls: Array) -> None:
    axes.set_xlabel("simulator calls")
    if calls[0] > 0 and calls[-1] > 100 * calls[0]:
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    if calls[0] == calls[-1]:
        axes.set_xticks(calls[:1])


def beta_axis(axes: Axes, bottom: float, top: float) -> None:
    lowest, highest = -ndtri([min(top, 0.5 if bottom < 0.1 else 0.999), bottom])
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(lowest, highest)
    ticks = [beta for beta in ticks if lowest <= beta <= highest]
    right = axes.secondary_yaxis("right")
    right.set_yticks(ndtr(-np.array(ticks)), [f"{round(beta, 6) + 0.0:g}" for beta in ticks])
    right.yaxis.set_minor_locator(NullLocator())
    right.set_ylabel("reliability index β")
