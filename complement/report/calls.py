"""The table of the calls, cut to what a sheet of paper holds."""

import math
from typing import Any

from complement.results import Record

MOST_ROWS, FIRST_ROWS = 500, 50
"""Every call is listed up to the first. Past it, as for a direct sampler, only the first few."""
MOST_COLUMNS, MOST_OUTPUTS = 8, 3
"""Of inputs and outputs together, and of the outputs among them."""


def table(record: Record) -> dict[str, Any]:
    """The `header` and `rows`, and what was `left_out`. The inputs are the most important."""
    calls, shares = record.trials, record.result.importance
    shown = calls.take(slice(FIRST_ROWS if len(calls) > MOST_ROWS else None))
    outputs = list(enumerate(calls.layout.columns))[:MOST_OUTPUTS]
    ranked = sorted(enumerate(calls.names), key=lambda pair: -shares.get(pair[1], 0.0))
    inputs = sorted(ranked[: MOST_COLUMNS - len(outputs)])
    header = [(name, calls.units.get(name, "")) for _, name in inputs]
    header += [(name, "") for _, name in outputs]
    rows = [
        {
            "id": call.id,
            "cells": [
                *(_cell(shown.X[row, j]) for j, _ in inputs),
                *(_cell(shown.outputs[row, j]) for j, _ in outputs),
                _cell(call.value) or call.state,
            ],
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


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{value + 0.0:.4g}".replace("-", "\N{MINUS SIGN}")
