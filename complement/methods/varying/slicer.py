"""Cutting slices from the model of all the calls, and deciding which calls each may count."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Mask
from complement.methods.loop import ActiveLearning
from complement.methods.varying.crash_map import CrashMap
from complement.methods.varying.slices import FEWEST, AtValues, Slice
from complement.modelling.base import Activation
from complement.modelling.posterior import Composite
from complement.problem import InputSpace, combine
from complement.problem.limit_state.system import CutSets
from complement.state import Calls, Iteration, Memory, State

NEAR = 0.3
"""A call is made at a slice if each constant that it got is within this, 5 % of its range..."""
_NEAR_IN_G = 0.1  # ...and if those move g by less than this share of g at the medians.
_REACH = 8.5  # Of any input in a call that says something of a slice. Exploration stops at 8.2.


class Slicer:
    """Cuts slices from the activation of one step.

    Attributes
    ----------
    sources : The coordinates, of inputs and constants, that move what the black box is given.
    """

    def __init__(self, loop: ActiveLearning, state: State, activation: Activation) -> None:
        assert isinstance(activation.surrogate, Composite) and state.plan
        self.loop, self.state, self.activation = loop, state, activation
        self.posterior, self.plan = activation.surrogate, state.plan
        self.crashes = CrashMap(state, activation)
        self.is_spent = state.n_calls >= state.goal.max_calls
        seen = state.inputs_seen if activation.by_formula else state.inputs_read
        self._seen = np.array(seen or range(state.space.dimension))
        self._given = self._seen[self._seen >= state.n_random]
        self.sources = replace(state, inputs_seen=seen).coordinates
        self._stds = np.array([marginal.std for marginal in state.space.marginals])

    def restricted(self, posterior: object, cut_sets: CutSets) -> Composite:
        assert isinstance(posterior, Composite)
        return replace(posterior, structure=replace(posterior.structure, cut_sets=cut_sets))

    def placed(self, points: Array, at: AtValues) -> tuple[Array, Mask, Mask]:
        """Points (n, d + k) as a slice sees them.

        Returns
        -------
        U : (n, d). The points of the slice at which the simulator gets the same random inputs.
        reached : (n,). Whether there is one that is not absurdly far out.
        near : (n,). Whether the simulator also gets about the same constants there.
        """
        space, d = self.state.space, self.state.n_random
        U, reached = points[:, :d].copy(), np.ones(len(points), bool)
        if len(points) and not space.is_independent:
            X = space.to_physical(points)
            X[:, d:] = space.to_physical(at.lifted(U[:1]))[0, d:]

            def is_moved() -> Mask:
                errors = abs(space.to_physical(at.lifted(U)) - X) / self._stds
                return errors[:, self._seen].max(axis=1) > 1e-6

            cells = np.ix_(is_moved(), self.sources[self.sources < d])
            U[cells] = space.to_standard(X)[cells]
            reached &= ~is_moved() & (abs(U) < _REACH).all(axis=1)
        if not (len(points) and len(self._given)):
            return U, reached, reached
        here = at.lifted(U)
        there = np.where(np.isin(np.arange(space.dimension), self._given), points, here)
        allowed = _NEAR_IN_G * abs(at.mean(np.zeros((1, d)))[0])
        is_alike = abs(at.whole.mean(here) - at.whole.mean(there)) <= allowed
        distances = abs(here - there).max(axis=1)
        return U, reached, reached & (distances <= NEAR) & (is_alike | (distances == 0))

    def cut(
        self,
        z: Array,
        cut_sets: CutSets,
        memory: Memory,
        target_beta: float | None = None,
        *,
        borrows: bool = False,
        tolerance: float | None = None,
    ) -> "Slice":
        """Assess and judge the system of these `cut_sets` at the constants z.

        Its calls are those that are near, or all if it `borrows`. The model moves each one's g to
        the slice. `memory` is that of the same slice at an earlier step.
        """
        state, activation, calls = self.state, self.activation, self.state.calls
        at = AtValues(self.restricted(self.posterior, cut_sets), z)
        U, reached, near = self.placed(calls.points, at)
        usable, near = np.isfinite(calls.g), near & self.crashes.is_evidence(z)
        borrows = borrows and len(self._given) > 0 and not self.crashes.has_region
        kept = reached & usable if borrows else near.copy()
        if (missing := FEWEST - (kept & usable).sum()) > 0:  # These only stand in.
            distances = cdist(calls.points[:, state.n_random :], z[None])[:, 0]
            kept[np.argsort(np.where(usable & ~kept, distances, np.inf))[:missing]] = True
        with np.errstate(invalid="ignore"):
            moves = at.mean(U[kept]) - at.whole.mean(calls.points[kept])
        g = combine(calls.components[kept], cut_sets) + np.nan_to_num(moves, posinf=0, neginf=0)

        # The model's errors are known for the problem's own system only.
        is_own, rows = cut_sets == state.cut_sets, kept[usable]
        censored = 0.0 if activation.fitted is None else activation.fitted - calls.usable.g
        seeds = partial(at.whole.first_failures, state.n_random, at.lifted)
        sliced = replace(
            activation,
            surrogate=at,
            loo_residuals=np.where(is_own, activation.loo_residuals[rows], 0.0),
            fitted=g[usable[kept]] + (np.zeros(len(rows)) + is_own * censored)[rows],
            rivals=tuple(AtValues(self.restricted(it, cut_sets), z) for it in activation.rivals),
            components={},
            outputs=None,
            seeds=seeds if activation.by_formula else None,
        )
        earlier = Iteration(memory.get("n_calls", 0), memory.get("pf", 0.0), None, "running", "")
        own = State(
            _random_part(state.space, state.n_random),
            Calls(U[kept], g),
            replace(
                state.goal, target_beta=target_beta, tolerance=tolerance or state.goal.tolerance
            ),
            state.seed,
            (*state.history[:-1], earlier),
            memory,
            n_imported=int(kept.sum()) - state.n_calls,
            inputs_seen=tuple(j for j in state.inputs_seen or () if j < state.n_random) or None,
        )
        return Slice(
            self.loop,
            self.loop.parts(own)[0].assess(own, sliced),
            at,
            partial(self.placed, at=at),
            borrows,
            worked=int((near & usable).sum()),
            crashed=int((near & ~usable).sum()),
        )


@lru_cache(maxsize=4)
def _random_part(space: InputSpace, size: int) -> InputSpace:
    """The random inputs with the constants in the middle of their ranges.

    It serves every slice, whose parts only ask it which coordinates move which inputs.
    """
    stored, middle = space.to_dict(), space.to_physical(np.zeros(space.dimension))
    constants = dict(zip(space.names[size:], middle[size:].tolist(), strict=True))
    stored["constants"] = stored.get("constants", {}) | constants
    return InputSpace.from_dict(stored | {"variables": stored["variables"][:size]})
