"""Fitting earlier calls to the present problem: their points, and their g from their outputs."""

import zlib
from dataclasses import replace

import numpy as np

from complement.arrays import Array, Mask
from complement.calls import Calls
from complement.problem import InputSpace, Problem, combine
from complement.problem.distributions.marginal import REACH
from complement.simulation.caller import evaluated

_EDGE = 6.0
"""A bound lies at infinity in standard normal space, so a value on it is put this far out."""
_FARTHEST = 20.0
"""In standard deviations. A value further out is taken for one in other units."""


def only_in_formula(problem: Problem) -> Mask:
    """(d,). The random inputs on which no output depends, so that a call holds for any value."""
    simulator = problem.limit_state and problem.limit_state.simulator
    return np.array(
        [bool(simulator and name not in simulator.sees) for name in problem.space.names]
    )


def filled(problem: Problem, X: Array, missing: Mask) -> Array:
    """`X` with values drawn for the `missing` entries, which only the formula uses.

    Any value holds, but one value in every row would tell a model of g that the input has no
    effect. The draw follows from what the simulator saw, so a call is the same from any source.
    """
    X, space, seen = X.copy(), problem.space, ~only_in_formula(problem)
    if len(rows := np.flatnonzero(missing.any(axis=1))):
        seeds = (zlib.crc32(x[seen].tobytes()) for x in X[rows])
        U = [np.random.default_rng(seed).standard_normal(space.dimension) for seed in seeds]
        X[missing] = space.to_physical(U)[missing[rows]]
    return X


def within_range(problem: Problem, X: Array, outputs: Array) -> Array:
    """`X` with each varied constant moved into its range, where the call holds for any value."""
    X, plan, is_free = X.copy(), problem.plan, only_in_formula(problem)
    if not (plan and plan.read):
        return X
    for j in map(problem.space.names.index, plan.vary):
        rows = (is_free[j] & ~np.isnan(outputs).all(axis=1)) | (j not in plan.read)
        X[rows, j] = X[rows, j].clip(*problem.space.marginals[j].support)
    return X


def located(space: InputSpace, X: Array, slack: Array) -> tuple[Array, Mask]:
    """The points of `X` in standard normal space, and which values the inputs cannot take."""
    inside, outside = X.copy(), np.zeros(X.shape, dtype=bool)
    for j, marginal in enumerate(space.marginals):
        bounded = X[:, j].clip(*marginal.support)
        near = bounded.clip(*marginal.from_normal(np.array([-_EDGE, _EDGE])))
        inside[:, j] = np.where(abs(near - bounded) < 1e-4 * marginal.std, near, bounded)
        scores = marginal.to_normal(inside[:, j])
        taken = marginal.from_normal(scores) if space.discrete[j] else bounded
        allowed = np.minimum(slack[:, j], 0.01 * marginal.std) + 1e-9 * marginal.std
        outside[:, j] = (abs(taken - X[:, j]) > allowed) | ~(abs(scores) <= _FARTHEST)
    points = space.to_standard(
        np.where(outside, space.to_physical(np.zeros(space.dimension)), inside)
    )
    return points, outside | ~(abs(points) < REACH)  # Given its parents, it may be further out.


def worked_out(calls: Calls, problem: Problem) -> tuple[Calls, Mask, str]:
    """`calls` with g from their outputs; the rows where that worked; and why it last did not."""
    limit_state, fresh, why = problem.limit_state, np.zeros(len(calls), dtype=bool), ""
    names, g, components = calls.component_names, calls.g.copy(), calls.components.copy()
    for row in range(len(calls)) if limit_state and limit_state.simulator else ():
        if not (limit_state and (outputs := calls.outputs_at(row))):
            continue
        if (call := evaluated(limit_state, row, calls.X[row], outputs)).cause:
            why = call.cause
            continue
        if not fresh.any() and set(call.components) != set(names):
            names = tuple(call.components)
            components = np.full((len(calls), len(names)), np.nan)
        fresh[row], g[row] = True, call.value
        components[row] = [call.components.get(name, np.nan) for name in names]
    if fresh.any() and names and problem.system:
        g[fresh] = combine(components[fresh], problem.system.cut_sets(names))
    calls = replace(calls, g=g, components=components, component_names=names)
    return replace(calls, pending=calls.pending & ~fresh), fresh, why
