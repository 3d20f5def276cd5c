"""The look of every figure. Nothing here touches pyplot, or the user's Matplotlib settings."""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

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
    "axes.prop_cycle": matplotlib.cycler(color=SERIES),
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
_drawing = threading.RLock()  # Matplotlib's settings are shared by all threads.


class Plot(Figure):
    """A Matplotlib figure that shows itself in a notebook, even if pyplot was never imported."""

    def _repr_svg_(self) -> str:
        return svg(self)


@contextmanager
def drawing(height: float, width: float = WIDTH) -> Iterator[Figure]:
    """A new figure, in inches. What is drawn on it within the block gets our look."""
    with _styled():
        yield Plot(figsize=(width, height), layout="constrained")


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


@contextmanager
def _styled() -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
