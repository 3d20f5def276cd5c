"""The plot of what drives failure."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from complement.report.page import percent
from complement.report.style import BLUE, MUTED, RED, drawing, label, legend
from complement.results import Record

MOST_BARS = 12
_ROLES = {"fails when high": RED, "fails when low": BLUE, "no clear direction": MUTED}


def importance(record: Record) -> Figure | None:
    """Each input's share in failure and, beside it for a system, each component's."""
    result = record.result
    if len(result.importance) < 2 and not result.component_shares:
        return None
    inputs, components = _largest(result.importance), _largest(result.component_shares)
    rows = max(len(inputs), len(components))
    with drawing(0.85 + 0.21 * rows) as figure:
        panels = figure.subplots(1, 1 + bool(components), squeeze=False)[0]
        direction = result.direction
        roles = [_role(direction[name]) if name in direction else "" for name, _ in inputs]
        _bars(panels[0], inputs, roles, rows, "input's share in failure")
        if components:
            _bars(panels[1], components, [""] * len(components), rows, "component's share")
        legend(panels[0])
    return figure


def _role(direction: float) -> str:
    high, low, neither = _ROLES
    return high if direction > 0.3 else low if direction < -0.3 else neither


def _largest(shares: Mapping[str, float]) -> list[tuple[str, float]]:
    """The largest shares, and the others summed in a last one."""
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    if len(ranked) <= MOST_BARS + 1:
        return ranked
    others = [share for _, share in ranked[MOST_BARS:]]
    return [*ranked[:MOST_BARS], (f"the other {len(others)}", sum(others))]


def _bars(
    axes: Axes, shares: list[tuple[str, float]], roles: list[str], rows: int, title: str
) -> None:
    for role in [*_ROLES, ""]:
        if among := [row for row, its in enumerate(roles) if its == role]:
            widths = [shares[row][1] for row in among]
            bars = axes.barh(among, widths, 0.62, color=_ROLES.get(role, "#98a3ae"), label=role)
            axes.bar_label(bars, [percent(w, 1) for w in widths], padding=4, fontsize=7.5)
    axes.set_yticks(range(len(shares)), [label(name) for name, _ in shares])
    axes.set(xticks=[], xlabel=title, ylim=(rows - 0.5, -0.5))
    axes.margins(x=0.15)
    axes.tick_params(axis="y", length=0)
    axes.spines["bottom"].set_visible(False)
