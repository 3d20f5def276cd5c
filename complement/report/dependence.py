"""The plot of the correlations between the inputs."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from complement.report.style import BLUE, INK, RED, drawing, label
from complement.results import Record

MOST_NUMBERED, MOST_NAMED = 12, 30
"""Of the inputs: up to the first each cell shows its number, and up to the second each its name."""


def correlations(record: Record) -> Figure | None:
    """The matrix of the copula's correlations, for the inputs that have any."""
    space = record.space
    if not space.dependence:
        return None
    matrix = space.dependence.correlations(space.dimension)
    kept = np.flatnonzero(np.count_nonzero(matrix.round(6), axis=1) > 1)
    if not (size := len(kept)):
        return None
    matrix, named = matrix[np.ix_(kept, kept)], range(0, size, -(-size // MOST_NAMED))
    names = [label(space.names[kept[place]], 16) for place in named]
    with drawing(min(1.2 + 0.35 * size, 5.6)) as figure:
        axes = figure.subplots()
        colours = LinearSegmentedColormap.from_list("correlation", [RED, "white", BLUE])
        image = axes.imshow(matrix, cmap=colours, vmin=-1, vmax=1, interpolation="nearest")
        axes.set_xticks(named, names, rotation=45, ha="right", rotation_mode="anchor")
        axes.set_yticks(named, names)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        for (row, column), value in np.ndenumerate(matrix) if size <= MOST_NUMBERED else ():
            if row != column and round(value, 2):
                ink = "white" if abs(value) > 0.6 else INK
                axes.text(column, row, f"{value:.2f}", ha="center", va="center", color=ink, size=7)
        scale = axes.inset_axes((1 + 0.3 / min(size, 12), 0, 0.3 / min(size, 12), 1))
        figure.colorbar(image, cax=scale, label="correlation", ticks=[-1, 0, 1])
    return figure
