"""Calls and iterations as the journal's entries hold them. In arrays, null stands for NaN."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from complement.calls import Calls, Ids
from complement.problem import OutputLayout
from complement.state import Iteration, Status
from complement.study.storage.journal import Entry


def values_of(calls: Calls, known: OutputLayout) -> Entry:
    """What `calls` gave. The layout of their outputs is left out if it is the one `known`."""
    ids = calls.ids.tolist() if calls.causes or calls.traces else ()
    return {
        "g": calls.g,
        "components": calls.components if calls.components.size else None,
        "layout": calls.layout.to_json() if calls.layout.size and calls.layout != known else None,
        "outputs": calls.outputs if calls.layout.size else None,
        "seconds": None if np.isnan(calls.seconds).all() else calls.seconds.round(6),
        "repeated": calls.n_repeated or None,
        "causes": {id: calls.causes[id] for id in ids if id in calls.causes} or None,
        "traces": {id: calls.traces[id] for id in ids if id in calls.traces} or None,
    }


def calls_from(entry: Entry, ids: Ids, known: OutputLayout) -> Calls:
    """The inverse of `values_of`."""
    keys = (key for key in ("g", "components", "outputs", "seconds") if key in entry)
    columns: dict[str, Any] = {key: np.asarray(entry[key], dtype=float) for key in keys}
    layout = OutputLayout.from_json(entry["layout"]) if "layout" in entry else known
    calls = Calls(
        **columns,
        ids=ids,
        layout=layout if "outputs" in entry else OutputLayout(),
        causes={int(id): str(why) for id, why in entry.get("causes", {}).items()},
        traces={int(id): trace for id, trace in entry.get("traces", {}).items()},
        n_repeated=int(entry.get("repeated", 0)),
    )
    if calls.outputs.shape != (len(ids), calls.layout.size):
        raise ValueError(f"outputs of shape {calls.outputs.shape}")
    return calls


def iteration_from(data: Mapping[str, Any]) -> Iteration:
    if data["status"] not in get_args(Status):
        raise ValueError(f"unknown status {data['status']!r}")
    interval = data["interval"]
    return Iteration(
        n_calls=int(data["n_calls"]),
        pf=float(data["pf"]),
        interval=None if interval is None else (float(interval[0]), float(interval[1])),
        status=data["status"],
        reason=str(data["reason"]),
        surrogate=None if data["surrogate"] is None else str(data["surrogate"]),
        activation=str(data["activation"]),
        scores={name: float(score) for name, score in data["scores"].items()},
        skipped={name: str(why) for name, why in data["skipped"].items()},
        measures={name: float(measure) for name, measure in data["measures"].items()},
        notes=tuple(map(str, data["notes"])),
        active={name: str(model) for name, model in data.get("active", {}).items()},
        details=dict(data.get("details", {})),
    )
