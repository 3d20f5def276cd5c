"""Plots of how a study went: the estimate, the choice of model, and that model's errors."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator
from scipy.special import ndtr, ndtri

from complement.arrays import Array
from complement.report.style import AMBER, BLUE, INK, MUTED, RED, drawing, label, legend, log_axis
from complement.results import Record
from complement.state import Iteration

_DECADES = 2
"""How far from the last interval the axis reaches, so that wild first guesses do not flatten it."""
_MOST_MODELS = 30
_NEAR_BEST = LinearSegmentedColormap.from_list("near best", ["#5b93bd", "#c9dcea", "#f3f6f8"])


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
        _calls_axis(axes, calls)
        _beta_axis(axes, bottom, top)
        legend(axes)
    return figure


def activations(record: Record) -> Figure | None:
    """Which model was active when, over every model's score."""
    history = [it for it in record.result.history if it.surrogate]
    names = _ranked(history)
    scores = np.array([[it.scores.get(name, np.nan) for it in history] for name in names])
    if not np.isfinite(scores).any():
        return None
    calls = np.array([it.n_calls for it in history], dtype=float)
    scores = np.where(np.isfinite(scores), np.maximum(scores, 1e-16), np.nan)
    active = np.array([it.scores.get(str(it.surrogate), np.nan) for it in history]).clip(1e-16)
    rows = 0.17 * len(names) + 0.3 if len(names) > 1 else 0
    with drawing(2.1 + rows) as figure:
        panels = figure.subplots(2, sharex=True, height_ratios=[1.5, rows]) if rows else None
        axes = figure.subplots() if panels is None else panels[0]
        for row in scores if rows else ():
            known = np.isfinite(row)
            axes.plot(calls[known], row[known], color="#b9c2cb", linewidth=0.6)
        axes.plot(calls, active, ".-", color=INK, markersize=3, label="the active model")
        axes.set(yscale="log", ylabel="score (lower is better)")
        if np.isfinite(active).any():
            axes.set_ylim(top=min(axes.get_ylim()[1], 100 * np.nanmax(active)))
        log_axis(axes.yaxis, *axes.get_ylim())
        if panels is not None:
            legend(axes)
            _timeline(panels[1], calls, scores, names, history)
        _calls_axis(axes if panels is None else panels[1], calls)
    return figure


def fit(record: Record) -> Figure | None:
    """Each call's g, against the active model's prediction of it without that call."""
    if (pairs := left_out(record)) is None:
        return None
    observed, predicted = pairs
    wrong = (observed <= 0) != (predicted <= 0)
    nearest = np.argsort(abs(observed))[: max(len(observed) // 3, 5)]
    reach = 1.15 * abs(np.array(pairs)[:, nearest]).max() or 1.0
    with drawing(3.3) as figure:
        whole, near = figure.subplots(1, 2)
        for axes in (whole, near):
            axes.axline((0, 0), slope=1, color=MUTED, linewidth=0.7)
            axes.axhline(0, color=MUTED, linewidth=0.5, linestyle=":")
            axes.axvline(0, color=MUTED, linewidth=0.5, linestyle=":")
            axes.plot(
                *np.array(pairs)[:, ~wrong], "o", ms=3.5, alpha=0.8, mew=0, label="sign right"
            )
            if wrong.any():
                axes.plot(*np.array(pairs)[:, wrong], "D", color=AMBER, ms=3.5, label="sign wrong")
            axes.set(xlabel="g from the simulator")
            axes.locator_params(nbins=5)
        whole.set(title="All calls", ylabel="g predicted without that call")
        near.set(title="Near g = 0", xlim=(-reach, reach), ylim=(-reach, reach))
        whole.legend(loc="upper left")
    return figure


def left_out(record: Record) -> tuple[Array, Array] | None:
    """The values of g, and the active model's leave-one-out predictions of them."""
    step, state = record.step(), record.result._findings.state
    if step is None or step.activation is None or state is None:
        return None
    observed, residuals = state.calls.usable.g, step.activation.loo_residuals
    if observed.shape != residuals.shape or not (known := np.isfinite(residuals)).any():
        return None
    return observed[known], (observed - residuals)[known]


def _range(estimates: Array, target: list[float]) -> tuple[float, float]:
    """Limits of the probability axis, for rows of an estimate and its bounds."""
    last = next(row[row > 0] for row in estimates[::-1] if (row > 0).any())
    floor = max(last.min(), last.max() * 1e-6) / 10**_DECADES
    seen = [*estimates[estimates > 0].clip(floor, last.max() * 10**_DECADES), *target]
    margin = max((max(seen) / min(seen)) ** 0.06, 1.1)
    if not estimates[-1, 0] > 0:
        return min(seen) / 30, min(max(seen) * margin, 1.0)
    return min(seen) / margin, min(max(seen) * margin, 1.0)


def _calls_axis(axes: Axes, calls: Array) -> None:
    axes.set_xlabel("simulator calls")
    if calls[0] > 0 and calls[-1] > 100 * calls[0]:
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    if calls[0] == calls[-1]:
        axes.set_xticks(calls[:1])


def _beta_axis(axes: Axes, bottom: float, top: float) -> None:
    lowest, highest = -ndtri([min(top, 0.999), bottom])
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(lowest, highest)
    ticks = [beta for beta in ticks if lowest <= beta <= highest]
    right = axes.secondary_yaxis("right")
    right.set_yticks(ndtr(-np.array(ticks)), [f"{round(beta, 6) + 0.0:g}" for beta in ticks])
    right.yaxis.set_minor_locator(NullLocator())
    right.set_ylabel("reliability index β")


def _ranked(history: Sequence[Iteration]) -> list[str]:
    """The models that were active, the latest first; then the others, the best first."""
    latest = {name: score for it in history for name, score in it.scores.items()}
    active = dict.fromkeys(it.surrogate for it in reversed(history) if it.surrogate)
    others = sorted(latest.keys() - active.keys(), key=lambda name: (latest[name], name))
    return [*active, *others][:_MOST_MODELS]


def _timeline(
    axes: Axes, calls: Array, scores: Array, names: list[str], history: Sequence[Iteration]
) -> None:
    """One row a model: shaded by how near it was to the best, and barred while it was active."""
    middles = (calls[1:] + calls[:-1]) / 2
    edges = np.concatenate([[calls[0] - 0.5], middles, [calls[-1] + 0.5]])
    behind = scores / np.fmin.reduce(scores, axis=0)
    rows = np.arange(len(names) + 1) - 0.5
    mesh = axes.pcolormesh(edges, rows, behind, cmap=_NEAR_BEST, norm=LogNorm(1, 10))
    mesh.set_rasterized(True)
    axes.hlines(rows, edges[0], edges[-1], color="white", linewidth=1.5)
    first = 0
    for name, turns in groupby(it.surrogate for it in history):
        last = first + len(list(turns))
        if name in names:
            axes.hlines(names.index(name), edges[first], edges[last], color=INK, linewidth=3.5)
        first = last
    axes.set_yticks(range(len(names)), [label(name, 36) for name in names])
    axes.set_ylim(rows[-1], rows[0])
    axes.tick_params(axis="y", length=0, labelsize=7.5)
    axes.spines["left"].set_visible(False)
    bar = axes.figure.colorbar(mesh, ax=axes, pad=0.015, aspect=max(6, 1.4 * len(names)))
    bar.set_ticks([1, 3, 10], labels=["best", "3 times", "10 times"])
    bar.minorticks_off()
    bar.outline.set_visible(False)
    bar.ax.invert_yaxis()
