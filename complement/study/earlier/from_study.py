"""Earlier calls in a study's journal, which says what simulator made them."""

from collections import Counter
from dataclasses import replace

import numpy as np

from complement.arrays import Mask
from complement.calls import Calls
from complement.errors import InputError
from complement.problem import OutputLayout, Problem, simulator_changes
from complement.results.plain import plain
from complement.study.earlier.calls import EarlierCalls, refuse_too_many
from complement.study.earlier.fitting import (
    filled,
    located,
    only_in_formula,
    within_range,
    worked_out,
)
from complement.study.storage.state import StudyState


def from_study(old: StudyState, source: str, problem: Problem) -> EarlierCalls:
    """The calls of `old` that hold for `problem`, with g worked out again from their outputs.

    Raises
    ------
    InputError : The simulator has changed; or g has, and the study kept g alone.
    """
    space, described = problem.space, plain(problem.to_dict(), not_finite=str)
    if changed := simulator_changes(old.problem, described):
        both = old.problem.get("simulator") and described["simulator"]
        what = "are of another simulator" if both else "gave g alone, and of another limit state"
        raise InputError(f"the calls in {source} {what}: {'; '.join(changed[:10])}")
    calls = _in_commonest_layout(old.calls.take(np.sort(old.store.order)))
    refuse_too_many(source, len(calls))
    if not len(calls):
        raise InputError(f"the study in {source} has no finished call")

    X = np.full((len(calls), space.dimension), np.nan)
    for j, name in enumerate(space.names):
        if name in calls.names:
            X[:, j] = calls.X[:, calls.names.index(name)]
        elif problem.plan and name in problem.plan.vary:
            X[:, j] = old.problem["constants"].get(name, problem.plan.constants[name])
    has_outputs = ~np.isnan(calls.outputs).all(axis=1)
    X = within_range(problem, filled(problem, X, np.isnan(X)), calls.outputs)
    elsewhere, moved = _at_other_constants(old, calls, problem)
    is_free = np.outer(has_outputs, only_in_formula(problem))
    X = filled(problem, X, is_free & located(space, X, np.zeros(X.shape))[1])
    points, outside = located(space, X, np.zeros(X.shape))
    was_usable = np.isfinite(calls.g)
    calls, fresh, why = worked_out(replace(calls, X=X, points=points, names=space.names), problem)

    # Without its outputs, a call's g holds only if nothing but the distributions has changed.
    same_g = not simulator_changes({**old.problem, "identity": None}, described)
    stale = was_usable & ~fresh & (moved | (not same_g))
    if stale.any() and not fresh.any():
        why = why or "it kept g alone, and the limit state has changed"
        raise InputError(f"g cannot be worked out from the calls in {source}: {why}")
    impossible = outside.any(axis=1)
    broken = old.store.order[len(old.store.order) - old.store.streak.length * old.looks_broken :]
    no_evidence = np.isnan(calls.g) & (
        np.isin(calls.ids - 1, broken) | (has_outputs & (not same_g))
    )
    notes = [
        f"{count:,} of the calls in {source} {'was' if count == 1 else 'were'} left out: {reason}."
        for count, reason in [
            (stale.sum(), why or "they gave g alone, and the limit state has changed"),
            (elsewhere.sum(), "they were made at other values of the constants"),
            (impossible.sum(), f"{space.names[outside.sum(0).argmax()]} cannot now take its value"),
        ]
        if count
    ]
    kept = np.flatnonzero(~(stale | elsewhere | impossible | no_evidence))
    if not len(kept):
        raise InputError(
            " ".join([f"none of the calls in {source} is of use.", *notes]).rstrip(".")
        )
    kept = kept[np.argsort(np.isnan(calls.g[kept]), kind="stable")]  # of repeats, a usable one
    calls = calls.take(np.sort(kept[np.unique(X[kept], axis=0, return_index=True)[1]]))

    known = all(p["limit_state"] for p in (old.problem, described))
    doubtful = np.isfinite(calls.g) & ((calls.imported & old.has_unchecked) | (not known))
    slack = np.zeros(calls.X.shape)
    return EarlierCalls(source, calls, problem.system, doubtful, slack, slack[:, 0], tuple(notes))


def _at_other_constants(old: StudyState, calls: Calls, problem: Problem) -> tuple[Mask, Mask]:
    """Of a sweep's or a design's calls, those that differ in a constant that is now fixed.

    The first mask is for constants that the black box sees; the second, that only g's formula does.
    """
    masks, plan = np.zeros((2, len(calls)), bool), old.plan
    for name in plan.vary.keys() & problem.constants.keys() if plan else ():
        column = calls.names.index(name)
        if plan and column in (plan.read or [column]):
            is_seen = f'input "{name}"' in (old.problem["identity"] or [f'input "{name}"'])
            masks[int(not is_seen)] |= calls.X[:, column] != problem.constants[name]
    return masks[0], masks[1] & ~masks[0]


def _in_commonest_layout(calls: Calls) -> Calls:
    """A study's first call fixes the lengths of its outputs, but it may be the odd one."""
    if not calls.misfits:
        return calls
    given = [calls.outputs_at(row) for row in range(len(calls))]
    ((layout, _),) = Counter(map(OutputLayout.of, filter(None, given))).most_common(1) or [
        (calls.layout, 0)
    ]
    return replace(calls, outputs=np.array([*map(layout.row, given)]), layout=layout, misfits={})
