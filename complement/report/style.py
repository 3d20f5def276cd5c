"""The look of every figure. Nothing here touches pyplot, or the user's Matplotlib settings."""

import io
import math
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, ScalarFormatter

INK, MUTED, FAINT = "#1d2530", "#5f6b78", "#e2e6ea"
BLUE, RED, AMBER = "#1f5c8b", "#b23a2e", "#c98a12"
SERIES = [BLUE, "#d9822b", "#2e8b6b", "#8659a6", RED, "#4aa8c9", "#8a7340", "#d070a0"]
WIDTH = 7.2
"""Inches: the width of the page's text."""

_SETTINGS: Any = {
    "font.size": 8.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "text.usetex": False,
    "text.parse_math": True,
    "text.color": INK,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 8.5,
    "axes.formatter.limits": (-4, 6),
    "axes.prop_cycle": f"cycler(color={SERIES})",
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "complement",
    "svg.image_inline": True,
    "savefig.bbox": "standard",
}
_FONTS = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_drawing = threading.RLock()  # Matplotlib's settings are shared by all threads.


class Plot(Figure):
    """A Matplotlib figure that shows itself in a notebook, even if pyplot was never imported."""

    def _repr_svg_(self) -> str:
        return svg(self)


@contextmanager
def drawing(height: float) -> Iterator[Figure]:
    """A new figure, in inches. What is drawn on it within the block gets our look."""
    with _styled():
        yield Plot(figsize=(WIDTH, height), layout="constrained")


def svg(figure: Figure) -> str:
    """The figure as SVG, with its text as text, so that the reader's fonts cover any script."""
    stream = io.StringIO()
    with _styled():
        figure.savefig(stream, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    picture = stream.getvalue()
    return picture[picture.index("<svg") :].replace("'DejaVu Sans', sans-serif", _FONTS)


def label(name: str, longest: int = 28) -> str:
    """A user's name as a label: on one line, not too long, and never read as a formula."""
    name = re.sub(r"[\s\x00-\x1f\ud800-\udfff]+", " ", name)
    if len(name) > longest:
        name = f"{name[: longest - 9]}…{name[-8:]}"
    return name.replace("$", r"\$")


def titled(name: str, unit: str) -> str:
    """The title of an axis."""
    return label(name) + f" [{label(unit)}]" * bool(unit)


def legend(axes: Axes) -> None:
    """A legend in one row above the axes, where it hides nothing."""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=7, borderpad=0, columnspacing=1.2)


def log_axis(axis: Axis, low: float, high: float) -> None:
    """Label a logarithmic axis in plain text, as Matplotlib's formulas are slow to lay out."""
    decades = math.log10(high / low)
    if decades < 0.7:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(LogLocator(subs=[1, 2, 5] if decades < 2.2 else [1], numticks=7))
    plain = low >= 0.005 and high < 1e5
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, position: f"{value:.6g}" if plain else _power(value))


def linear_axis(axis: Axis) -> None:
    """Give each tick its own power of ten, as Matplotlib's common one would lie on the legend."""
    if 1e-3 <= max(map(abs, axis.get_view_interval())) < 1e6:
        axis.set_major_formatter(ScalarFormatter(useOffset=False))
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, position: _power(value))


def _power(value: float) -> str:
    if value in (0, 1):
        return f"{abs(value):g}"
    mantissa, exponent = f"{value:.5e}".split("e")
    power = "10" + str(int(exponent)).translate(_RAISED)
    return power if float(mantissa) == 1 else f"{float(mantissa):g}\N{MULTIPLICATION SIGN}{power}"


@contextmanager
def _styled() -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
