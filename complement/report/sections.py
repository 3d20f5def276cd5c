"""The contents of the report's tables, as plain values for its template."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr

from complement.methods import table
from complement.methods.direct import DIRECT
from complement.problem import Marginal
from complement.report import calls, inputs, landscape, models, provenance
from complement.report.page import percent
from complement.results import Record
from complement.results.activity import active_models, iterations_active, spells, spells_by_quantity

_MOST_PAIRS, _MAIN_INPUTS = 30, 4


def of(record: Record) -> dict[str, Any]:
    view = landscape.View.of(record)
    return {
        "spells": spells_by_quantity(record.result.history),
        "skipped": record.result.history[-1].skipped if record.result.history else {},
        "signs": _signs(record),
        "ranked": _ranked(record),
        "components": _components(record),
        "fractile": _fractile,
        "shown": [record.space.names[column] for column in view.columns],
        "most_calls": landscape.MOST_CALLS,
        "alphas": _alphas(record),
        "method": _method(record),
        "pairs": record.space.dependence.strongest(_MOST_PAIRS),
        "fits": _fits(record),
        "crashes": _crashes(record),
        "calls": calls.table(record),
        "active": _active(record),
        **inputs.of(record),
        **provenance.of(record),
    }


def _active(record: Record) -> list[tuple[str, str, int, int]]:
    """Each quantity, its model now, and in how many of its iterations that was active."""
    history = record.result.history
    counts, active = iterations_active(history), active_models(history[-1]) if history else {}
    total = sum(map(len, spells(history)))
    return [(name, now, counts[name][now], total) for name, now in active.items()]


def _method(record: Record) -> dict[str, Any]:
    """Its `line` in the list of methods, if it is there, and whether it `has_surrogate`."""
    name = record.result.method
    return {"line": table.names().get(name.partition(":")[0]), "has_surrogate": name not in DIRECT}


def _alphas(record: Record) -> dict[str, float]:
    """FORM's direction cosines, where each belongs to one input and there is one design point."""
    space, points = record.space, record.result.failure_points
    if len(points) != 1 or not points[0].beta or not space.is_independent or space.discrete.any():
        return {}
    point = space.to_standard([points[0].inputs[name] for name in space.names])
    return space.named(-point / points[0].beta)


def _signs(record: Record) -> tuple[int, int] | None:
    """How many left-out calls the model puts on the right side of g = 0, and of how many."""
    if (pairs := models.left_out(record)) is None:
        return None
    observed, predicted = pairs
    return int(((observed <= 0) == (predicted <= 0)).sum()), len(observed)


def _ranked(record: Record) -> list[tuple[str, Marginal]]:
    """The inputs with their distributions, the most important first."""
    shares, space = record.result.importance, record.space
    pairs = zip(space.names, space.marginals, strict=True)
    return sorted(pairs, key=lambda pair: -round(shares.get(pair[0], 0.0), 4))


def _components(record: Record) -> list[dict[str, Any]]:
    """A row for each, the largest share first, with the inputs that matter to it."""
    shares = record.result.component_shares
    rows = [
        {
            "name": name,
            "own": it,
            "share": shares.get(name),
            "inputs": [
                (input, it.design_point[input], share)
                for input, share in Counter(it.importance).most_common(_MAIN_INPUTS)
                if share >= 0.005
            ],
        }
        for name, it in record.result.components.items()
    ]
    return sorted(rows, key=lambda row: -(row["share"] or 0))


def _fractile(marginal: Marginal, value: float) -> str:
    """The probability of a lower value, with the decimals that its tail needs; none for an atom."""
    if value in marginal.atoms or marginal.is_discrete:
        return ""
    score = float(marginal.to_normal(value))
    decimals = np.clip(-np.floor(log_ndtr(-abs(score)) / np.log(10)) - 1, 0, 10)
    return percent(float(ndtr(score)), int(decimals))


def _fits(record: Record) -> list[tuple[str, Marginal]]:
    """Each fit to data, under the first input that has it."""
    pairs = list(zip(record.space.marginals, record.space.names, strict=True))
    first = dict(pairs[::-1])
    return [
        (name, marginal) for marginal, name in pairs if marginal.fit and first[marginal] == name
    ]


def _crashes(record: Record) -> list[tuple[str, list[int]]]:
    """The ids of crashed calls under the first line of their cause, the commonest first."""
    made, ids = record.trials, defaultdict(list)
    for id in made.ids[np.isnan(made.g) & ~made.pending].tolist():
        ids[made.causes.get(id, "").strip().partition("\n")[0] or "no cause was given"].append(id)
    return sorted(ids.items(), key=lambda item: -len(item[1]))
