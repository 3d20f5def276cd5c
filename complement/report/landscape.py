"""The limit state and the calls: a curve in one input, a map in two, and a slice in more."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from complement.arrays import Array
from complement.report.style import (
    AMBER,
    BLUE,
    INK,
    MUTED,
    RED,
    drawing,
    legend,
    linear_axis,
    log_axis,
    titled,
)
from complement.results import Record

MOST_CALLS = 3000
"""Of each kind, safe, failing and crashed. More would only blot the page."""
_GRID = 90
_FAILING = "#f7e4e0"


@dataclass(frozen=True)
class View:
    """The `columns` of the inputs that are shown, and the point at which the others are held."""

    columns: list[int]
    through: Array

    @classmethod
    def of(cls, record: Record) -> "View":
        """The two most important inputs, through the first design point or the medians."""
        space, result = record.space, record.result
        shares = np.array([result.importance.get(name, 0.0) for name in space.names])
        columns = sorted(np.argsort(-shares, kind="stable")[:2].tolist())
        points = _failure_points(record)
        return cls(columns, points[0] if len(points) else space.to_physical(0 * shares))


def limit_state(record: Record) -> Figure | None:
    """Where the surrogate puts g = 0, and where the simulator was called."""
    if record.trials.pending.all():
        return None
    view = View.of(record)
    ticks = [_span(record, column) for column in view.columns]
    with drawing(4.3 if len(ticks) == 2 else 3.0) as figure:
        axes = figure.subplots()
        (_map if len(ticks) == 2 else _curve)(axes, record, view, ticks)
        _calls(axes, record, view)
        for axis, name, column, values in zip(
            (axes.xaxis, axes.yaxis), "xy", view.columns, ticks, strict=False
        ):
            axis.set_label_text(
                titled(record.space.names[column], record.space.marginals[column].unit)
            )
            if 0 < 100 * values[0] < values[-1] > 10 * values[len(values) // 2]:
                axes.set(**{f"{name}scale": "log"})
                log_axis(axis, values[0], values[-1])
            axes.set(**{f"{name}lim": (values[0], values[-1])})
        for axis in (axis for axis in (axes.xaxis, axes.yaxis) if axis.get_scale() == "linear"):
            linear_axis(axis)
        legend(axes)
    return figure


def _failure_points(record: Record) -> Array:
    names = record.space.names
    rows = [[point.inputs[name] for name in names] for point in record.result.failure_points]
    return np.array(rows).reshape(-1, len(names))


def _span(record: Record, column: int) -> Array:
    """Values of one input that cover its calls and design points, evenly in its normal score."""
    marginal = record.space.marginals[column]
    shown = np.concatenate([record.trials.X[:, column], _failure_points(record)[:, column]])
    if marginal.has_atoms:  # Its scores would give the same few values many times.
        usual = np.append(shown, marginal.from_normal([-3.0, 3.0]))
        margin = 0.1 * (np.ptp(usual) or marginal.std)
        return np.linspace(usual.min() - margin, usual.max() + margin, _GRID)
    low, high = marginal.to_normal([shown.min(), shown.max()])
    return marginal.from_normal(np.linspace(min(low, -3) - 0.4, max(high, 3) + 0.4, _GRID))


def _predicted(record: Record, view: View, ticks: list[Array]) -> tuple[Array, Array] | None:
    """The surrogate's mean and standard deviation on the grid of `ticks`."""
    if (surrogate := record.surrogate()) is None:
        return None
    grids = np.meshgrid(*ticks)
    X = np.tile(view.through, (grids[0].size, 1))
    X[:, view.columns] = np.column_stack([grid.ravel() for grid in grids])
    mean, std = surrogate.predict(record.space.to_standard(X))
    return mean.reshape(grids[0].shape), std.reshape(grids[0].shape)


def _map(axes: Axes, record: Record, view: View, ticks: list[Array]) -> None:
    if predicted := _predicted(record, view, ticks):
        mean, std = predicted
        if np.nanmin(mean) < 0:
            axes.contourf(*ticks, mean, [-np.finfo(float).max, 0], colors=[_FAILING])
        if _zero_line(axes, ticks, mean, colors=RED, linewidths=1.3):
            axes.add_line(Line2D([], [], color=RED, linewidth=1.3, label="g = 0"))
        dashed = {"colors": RED, "linewidths": 0.5, "linestyles": "dashed"}
        if sum(_zero_line(axes, ticks, mean + k * std, **dashed) for k in (-2, 2)):
            axes.add_line(Line2D([], [], color=RED, lw=0.5, ls="--", label="± 2 std"))
    axes.plot(*record.space.means[view.columns], "+", color=INK, markersize=9, label="mean")
    if len(points := _failure_points(record)):
        shown = points[: None if record.space.dimension == 2 else 1, view.columns]
        axes.plot(
            *shown.T, "*", ms=11, color="white", mec=INK, mew=0.8, zorder=5, label="design point"
        )


def _zero_line(axes: Axes, ticks: list[Array], values: Array, **style: Any) -> bool:
    if crosses := bool(np.nanmin(values) < 0 < np.nanmax(values)):
        axes.contour(*ticks, values, [0], **style)
    return crosses


def _curve(axes: Axes, record: Record, view: View, ticks: list[Array]) -> None:
    axes.axhline(0, color=RED, linewidth=0.8)
    axes.set_ylabel("g")
    if predicted := _predicted(record, view, ticks):
        mean, std = predicted
        axes.plot(ticks[0], mean, color=MUTED, linewidth=1, label="surrogate")
        band = mean - 2 * std, mean + 2 * std
        axes.fill_between(ticks[0], *band, color=MUTED, alpha=0.15, lw=0, label="± 2 std")


def _calls(axes: Axes, record: Record, view: View) -> None:
    calls = record.trials
    points = np.column_stack([calls.X[:, view.columns], np.nan_to_num(calls.g)])[:, :2]
    kinds = [
        ("safe", calls.g > 0, "o", BLUE),
        ("failing", calls.g <= 0, "s", RED),
        ("crashed", np.isnan(calls.g) & ~calls.pending, "X", AMBER),
    ]
    many = len(calls) > 400
    for name, among, marker, color in kinds:
        if len(rows := np.flatnonzero(among)):
            rows = rows[:: -(-len(rows) // MOST_CALLS)]
            size = (2 if many else 4) * (1.6 if name == "crashed" else 1)
            axes.plot(
                *points[rows].T,
                marker,
                color=color,
                markersize=size,
                markeredgewidth=0,
                alpha=0.5 if many else 0.85,
                rasterized=many,
                label=name,
            )
