"""The table of the calls, cut to what a sheet of paper holds."""

import math
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.results import Record

MOST_ROWS, FIRST_ROWS = 500, 50
"""Every call is listed up to the first. Past it, as for a direct sampler, only the first few."""
MOST_COLUMNS, MOST_OUTPUTS = 8, 3
"""Of inputs and outputs together, and of the outputs among them."""
_PLAIN = 1e-2, 1e7  # Of a column's largest number, to be written in full.


def table(record: Record) -> dict[str, Any]:
    """The `header` and `rows`, and what was `left_out`. The inputs are the most important."""
    calls, shares = record.trials, record.result.importance
    shown = calls.take(slice(FIRST_ROWS if len(calls) > MOST_ROWS else None))
    outputs = list(enumerate(calls.layout.columns))[:MOST_OUTPUTS]
    ranked = sorted(enumerate(calls.names), key=lambda pair: -shares.get(pair[1], 0.0))
    inputs = sorted(ranked[: MOST_COLUMNS - len(outputs)])
    header = [(name, calls.units.get(name, "")) for _, name in inputs]
    owners = [name for name, width in calls.layout.widths.items() for _ in range(width)]
    header += [(name, record.result._findings.unit(owners[j])) for j, name in outputs]
    numbers = [*(shown.X[:, j] for j, _ in inputs), *(shown.outputs[:, j] for j, _ in outputs)]
    *columns, g = map(_cells, [*numbers, shown.g])
    rows = [
        {
            "id": call.id,
            "cells": [*(column[row] for column in columns), g[row] or call.state],
            "fails": call.value <= 0,
            "earlier": call.state == "imported",
        }
        for row, call in enumerate(shown)
    ]
    counts = {
        "calls": len(calls) - len(shown),
        "inputs of less importance": len(calls.names) - len(inputs),
        "outputs": calls.layout.size - len(outputs),
    }
    return {"header": header, "rows": rows, "left_out": {k: n for k, n in counts.items() if n}}


def _cells(column: Array) -> list[str]:
    """To four digits or more, with a power of ten only if the column's numbers need one."""
    is_plain = _PLAIN[0] <= np.fmax.reduce(abs(column), initial=0) < _PLAIN[1]

    def cell(value: float) -> str:
        form = ".3e" if value and not is_plain else ".0f" if abs(value) >= 1000 else ".4g"
        return format(value + 0.0, form).replace("-", "\N{MINUS SIGN}")

    return ["" if math.isnan(value) else cell(value) for value in column.tolist()]
