"""From a model of each quantity to a posterior of g, with its errors in the units of g."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.modelling.posterior import SHARED, Composite
from complement.modelling.quantities import Choice, Quantities
from complement.modelling.shared import SharedModel
from complement.modelling.structure import Structure
from complement.state import Memory
from selection import Evidence, Member
from selection.scores import PrequentialErrors


@dataclass(frozen=True)
class Assembly:
    """One way to model g.

    Attributes
    ----------
    evidence : The values of g that were fitted, and the posterior's errors on them.
    choices : By the name of each quantity that has a pool.
    scaled_g : As in `Quantities`.
    """

    posterior: Composite
    rivals: tuple[Composite, ...]
    evidence: Evidence
    choices: Mapping[str, Choice]
    memory: Memory
    scaled_g: Array


def assemble(
    structure: Structure,
    quantities: Quantities,
    members: Sequence[Member],
    sharing: Sequence[Member],
    policy: Any,
    memory: Memory,
) -> Assembly:
    """Fit and activate a model for each quantity, and put them together.

    Parameters
    ----------
    members, sharing : The pool for one quantity, and that for the shared model.
    """
    pools = {int(column): kept for column, kept in memory.get("pools", {}).items()}
    pooled, shared, kept = quantities.pooled(list(pools)), None, {}
    if len(pooled) < len(structure.names):
        shared, kept["shared"] = quantities.shared(sharing, memory.get("shared", {}), pooled)
    choices = {
        column: quantities.choose(column, members, policy, pools.get(column), shared)
        for column in pooled
    }
    kept["pools"] = {str(column): choice.memory for column, choice in choices.items()}
    posterior, evidence = _composed(structure, quantities, choices, shared)
    rivals = []
    for place in range(max((len(choice.rivals) for choice in choices.values()), default=0)):
        others = {j: each.rivals[place] for j, each in choices.items() if place < len(each.rivals)}
        rivals.append(replace(posterior, own={**posterior.own, **others}))
    named = {structure.names[column]: choice for column, choice in choices.items()}
    return Assembly(posterior, tuple(rivals), evidence, named, kept, quantities.scaled_g)


def _composed(
    structure: Structure,
    quantities: Quantities,
    choices: Mapping[int, Choice],
    shared: SharedModel | None,
) -> tuple[Composite, Evidence]:
    points, Y, s = quantities.points, quantities.Y, quantities.settings
    own = {column: choice.model for column, choice in choices.items() if choice.model}
    residuals = shared.residuals.copy() if shared else np.empty(Y.shape)
    owners = np.full(Y.shape[1], SHARED)
    for column in own:
        residuals[:, column], owners[column] = choices[column].residuals, column

    X = structure.inputs(points)
    pieces = structure.pieces(X, Y)

    def moves(errors: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(pieces - structure.pieces(X, Y - errors), posinf=0, neginf=0)

    models = np.unique(owners)
    sizes = [abs(moves(residuals * (owners == model))).sum(axis=0) for model in models]
    is_joint = structure.reads.sum(axis=1).max() > 1
    patterns = np.ones((1, Y.shape[1]))
    if is_joint:  # Random sums of the calls' errors are correlated as the quantities' errors are.
        mixing = np.random.default_rng(0).standard_normal((len(Y), s.patterns)).T
        patterns = _unit_columns(mixing @ _unit_columns(residuals)) * s.patterns**0.5
    leaders = models[np.argmax(sizes, axis=0)]
    posterior = Composite(
        structure, own, shared, patterns, leaders, _unit_columns(moves(residuals))
    )

    record = _record(posterior, quantities, choices)
    if is_joint:
        inflation = quantities.calibration.inflation(record, 1e-300)
        posterior = replace(posterior, inflation=float(inflation))
    optimism = np.mean([part.optimism for part in (*choices.values(), shared) if part])
    g = structure.g(X, Y)
    return posterior, Evidence(g, g - structure.g(X, Y - residuals), float(optimism), record)


def _record(
    posterior: Composite, quantities: Quantities, choices: Mapping[int, Choice]
) -> PrequentialErrors:
    """The prequential errors in g, at the calls of which the governing model has a record."""
    structure, shared = posterior.structure, posterior.shared
    points, Y = quantities.points, quantities.Y
    records: list[tuple[int, Any, PrequentialErrors]] = [
        *([(SHARED, slice(None), shared.record)] if shared else []),
        *((column, column, choices[column].record) for column in posterior.own),
    ]
    X = structure.inputs(points)
    leaders = posterior.leaders[structure.governing(structure.pieces(X, Y))]
    errors, stds, is_known = np.zeros(Y.shape), np.zeros(Y.shape), np.zeros(len(Y), bool)
    for model, columns, record in records:
        errors[record.rows, columns], stds[record.rows, columns] = record.errors, record.deviations
        is_known[record.rows] |= leaders[record.rows] == model
    rows = np.flatnonzero(is_known)
    predicted, std = posterior.spread(structure.g, points[rows], (Y - errors)[rows], stds[rows])
    return PrequentialErrors(rows, structure.g(X, Y)[rows] - predicted, np.nan_to_num(std))


def _unit_columns(columns: Array) -> Array:
    """Each column over its length. One of zeros is taken as constant."""
    sizes = abs(columns).max(axis=0)
    columns = np.divide(columns, sizes, out=np.ones(columns.shape), where=sizes > 0)
    return columns / np.linalg.norm(columns, axis=0)
