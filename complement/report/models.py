"""Plots of the surrogates: which one was active, and how well the last one predicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from complement.arrays import Array, Mask
from complement.report.progress import calls_axis
from complement.report.style import AMBER, INK, MUTED, SERIES, drawing, label, legend, log_axis
from complement.results import Record
from complement.results.activity import active_models, scores_by_quantity
from complement.state import Iteration

_MOST_MODELS, _MOST_NAMED = 24, 7
_FAR_BEHIND = 3  # Among several quantities, a model that never came nearer gets no row.
_NEAR_BEST = LinearSegmentedColormap.from_list("near best", ["#5b93bd", "#c9dcea", "#eef2f6"])


@dataclass(frozen=True)
class _ScoreHistory:
    """One row for each model of each quantity, and one column an iteration.

    Attributes
    ----------
    parts : The quantity that each model is of: g, a component, an output, or all the others.
    behind : The score over the best one for the same quantity.
    """

    calls: Array
    names: list[str]
    parts: list[str]
    scores: Array
    behind: Array
    active: Mask

    @classmethod
    def of(cls, history: Sequence[Iteration]) -> "_ScoreHistory":
        scored, chosen = list(map(scores_by_quantity, history)), list(map(active_models, history))
        # An ensemble has no score, and nor has the model of "the others".
        pairs = sorted({*chain(*scored), *chain(*(each.items() for each in chosen))})
        parts = np.array([part for part, _ in pairs])
        scores = np.array([[each.get(pair, np.nan) for each in scored] for pair in pairs])
        scores = np.where(np.isfinite(scores), np.maximum(scores, 1e-16), np.nan)
        best = {part: np.fmin.reduce(scores[parts == part]) for part in set(parts)}
        behind = scores / [best[part] for part in parts]
        active = np.array([[each.get(part) == name for each in chosen] for part, name in pairs])

        # Those that were active, the latest first; then the others, the best first.
        last_active = (active * np.arange(1, len(history) + 1)).max(axis=1)
        nearest = np.fmin.reduce(behind, axis=1)
        rows = np.lexsort([nearest, -last_active])[:_MOST_MODELS]
        if len(best) > 1:
            rows = rows[(last_active[rows] > 0) | (nearest[rows] < _FAR_BEHIND)]
        shown = sorted(rows.tolist(), key=lambda row: parts[rows].tolist().index(parts[row]))
        is_plain = set(parts) == {"g"}
        return cls(
            np.array([it.n_calls for it in history], dtype=float),
            [pairs[row][1] if is_plain else ": ".join(pairs[row]) for row in shown],
            parts[shown].tolist(),
            scores[shown],
            behind[shown],
            active[shown],
        )


def activations(record: Record) -> Figure | None:
    """Which model was active when, over every model's score."""
    history = [it for it in record.result.history if it.surrogate]
    if not any(np.isfinite(score) for it in history for score in it.scores.values()):
        return None
    contest = _ScoreHistory.of(history)
    heights = [1.5, 0.17 * len(contest.names) + 0.3][: min(len(contest.names), 2)]
    with drawing(0.6 + sum(heights)) as figure:
        panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
        _scores(panels[0, 0], contest)
        if len(heights) > 1:
            _timeline(panels[1, 0], contest)
        calls_axis(panels[-1, 0], contest.calls)
    return figure


def _scores(axes: Axes, contest: _ScoreHistory) -> None:
    """The active model's score for each quantity. With only one, the other models' too."""
    of_active, parts = np.where(contest.active, contest.scores, np.nan), np.array(contest.parts)
    lines = {
        part: np.fmin.reduce(of_active[parts == part]) for part in dict.fromkeys(contest.parts)
    }
    lines = {part: row for part, row in lines.items() if np.isfinite(row).any()}
    for row in contest.scores if len(lines) < 2 else ():
        known = np.isfinite(row)
        axes.plot(contest.calls[known], row[known], color="#b9c2cb", linewidth=0.6)
    is_named = 1 < len(lines) <= _MOST_NAMED
    for place, (part, row) in enumerate(lines.items()):
        name = label(part, 14) if is_named else "the active model" * (not place)
        colour = SERIES[place] if is_named else INK
        axes.plot(contest.calls, row, ".-", color=colour, markersize=3, label=name)
    axes.set(yscale="log", ylabel="score (lower is better)")
    log_axis(axes.yaxis, *axes.get_ylim())
    if lines:
        legend(axes)


def _timeline(axes: Axes, contest: _ScoreHistory) -> None:
    """One row a model: shaded by how near it was to the best, and barred while it was active."""
    calls, count = contest.calls, len(contest.names)
    edges = np.concatenate([[calls[0] - 0.5], (calls[1:] + calls[:-1]) / 2, [calls[-1] + 0.5]])
    rows = np.arange(count + 1) - 0.5
    mesh = axes.pcolormesh(edges, rows, contest.behind, cmap=_NEAR_BEST, norm=LogNorm(1, 10))
    mesh.set_rasterized(True)
    axes.hlines(rows, edges[0], edges[-1], color="white", linewidth=1.5)
    borders = [row - 0.5 for row in range(1, count) if contest.parts[row] != contest.parts[row - 1]]
    axes.hlines(borders, edges[0], edges[-1], color=MUTED, linewidth=0.5)
    row, change = np.nonzero(np.diff(contest.active, prepend=False, append=False))
    axes.hlines(row[::2], edges[change[::2]], edges[change[1::2]], color=INK, linewidth=3.5)
    axes.set_yticks(range(count), [label(name, 36) for name in contest.names])
    axes.set_ylim(rows[-1], rows[0])
    axes.tick_params(axis="y", length=0, labelsize=7.5)
    axes.spines["left"].set_visible(False)
    bar = axes.figure.colorbar(mesh, ax=axes, pad=0.015, aspect=max(6, 1.4 * count))
    bar.set_ticks([1, 3, 10], labels=["best score", "3 \xd7 best", "10 \xd7 best"])
    bar.minorticks_off()
    bar.ax.set_frame_on(False)
    bar.ax.invert_yaxis()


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
    step, calls = record.step(), record.calls_seen()
    if step is None or step.activation is None or calls is None:
        return None
    observed, residuals = calls.usable.g, step.activation.loo_residuals
    if observed.shape != residuals.shape or not (known := np.isfinite(residuals)).any():
        return None
    return observed[known], (observed - residuals)[known]
