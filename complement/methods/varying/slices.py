"""A slice: the model of all the calls at fixed constants, as an ordinary problem for `auto`."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Mask
from complement.assessment import Assessment
from complement.estimators.interval import half_width, side_of_target
from complement.methods.loop import ActiveLearning
from complement.methods.varying.crash_map import CrashMap
from complement.modelling.base import Activation
from complement.modelling.posterior import Composite
from complement.problem import InputSpace, combine
from complement.problem.limit_state.system import CutSets
from complement.state import Calls, Iteration, Memory, State
from complement.stopping.base import Verdict

NEAR = 0.3
"""A call is made at a slice if each constant that it got is within this, 5 % of its range..."""
_NEAR_IN_G = 0.1  # ...and if those move g by less than this share of g at the medians.
_REACH = 8.5  # Of any input in a call that says something of a slice. Exploration stops at 8.2.
_FEWEST = 3  # Usable calls that the stopping rule needs in a slice.
_HOPELESS = 6  # Crashes, with no call that worked, after which a slice is given up.


@dataclass(frozen=True)
class AtValues:
    """A `Posterior` over the random inputs alone. `z` (k,) holds the constants' coordinates."""

    whole: Composite
    z: Array

    def mean(self, points: Array) -> Array:
        return self.whole.mean(self.lifted(points))

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self.whole.predict(self.lifted(points))

    def scores(self, points: Array) -> Array:
        return self.whole.scores(self.lifted(points))

    def correlation(self, points: Array) -> Array:
        return self.whole.correlation(self.lifted(points))

    def lifted(self, points: Array) -> Array:
        return np.hstack([points, np.broadcast_to(self.z, (len(points), len(self.z)))])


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
        usable, near = np.isfinite(calls.g), near & self.crashes.is_evidence
        borrows = borrows and len(self._given) > 0 and not self.crashes.has_region
        kept = reached & usable if borrows else near.copy()
        if (missing := _FEWEST - (kept & usable).sum()) > 0:  # These only stand in.
            distances = cdist(calls.points[:, state.n_random :], z[None])[:, 0]
            kept[np.argsort(np.where(usable & ~kept, distances, np.inf))[:missing]] = True
        with np.errstate(invalid="ignore"):
            moves = at.mean(U[kept]) - at.whole.mean(calls.points[kept])
        g = combine(calls.components[kept], cut_sets) + np.nan_to_num(moves, posinf=0, neginf=0)

        # The model's errors are known for the problem's own system only.
        is_own, rows = cut_sets == state.cut_sets, kept[usable]
        censored = 0.0 if activation.fitted is None else activation.fitted - calls.usable.g
        sliced = replace(
            activation,
            surrogate=at,
            loo_residuals=np.where(is_own, activation.loo_residuals[rows], 0.0),
            fitted=g[usable[kept]] + (np.zeros(len(rows)) + is_own * censored)[rows],
            rivals=tuple(AtValues(self.restricted(it, cut_sets), z) for it in activation.rivals),
            components={},
            outputs=None,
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
        assessment = self.loop.parts(own)[0].assess(own, sliced)
        tried = int((near & usable).sum()), int((near & ~usable).sum())
        return Slice(self, at, assessment, borrows, *tried)


class Slice:
    """An assessment, and the stopping rule's verdict on it.

    Attributes
    ----------
    borrows : Whether it leaves exploration to other slices.
    pf, interval : As they are to be reported.
    width : The half-width of the interval in tolerances; zero if it settles the slice's target.
    """

    def __init__(
        self, slicer: Slicer, at: AtValues, seen: Assessment, borrows: bool, worked: int, lost: int
    ) -> None:
        self._slicer, self._at, self._tried = slicer, at, (worked, lost)
        self.assessment, self.borrows, goal = seen, borrows, seen.state.goal
        self._assessor, self._learning, stopping = slicer.loop.parts(seen.state)
        self.verdict: Verdict = stopping.judge(seen)
        self.pf, self.interval = self.verdict.estimate or (seen.pf, seen.interval)
        attainable = seen.attainable or seen.interval
        self.width = half_width(seen.pf, attainable) / goal.tolerance
        is_nil = self.pf == 0 and "half_width" not in self.verdict.measures
        if (
            is_nil
            or self.verdict.status == "crashes"
            or side_of_target(goal.target_beta, seen.pf, attainable)
        ):
            self.width = 0.0
        if not worked and lost >= _HOPELESS:
            self.verdict = Verdict("crashes", "every call has crashed")
            self.interval, self.width = (0.0, 1.0), 0.0
        elif worked < (1 if borrows else _FEWEST) and self.verdict.status != "running":
            self.verdict = replace(
                self.verdict, status="running", reason="more calls are to be made"
            )

    @property
    def is_running(self) -> bool:
        return self.verdict.status == "running"

    def refined(self) -> "Slice":
        """With the sampling error that a final answer may have."""
        refined = self._assessor.refine(self.assessment)
        return Slice(self._slicer, self._at, refined, self.borrows, *self._tried)

    @property
    def memory(self) -> Memory:
        return {
            "assessment": self.assessment.memory,
            "stopping": self.verdict.memory,
            "n_calls": self.assessment.state.n_calls,
            "width": self.width,
            "pf": self.pf,
            "interval": list(self.interval),
            "status": self.verdict.status,
        }

    def wanted(self, count: int, pending: Array) -> Array:
        """Up to `count` calls (count, d + k) that the stopping rule asks for."""
        return self._at.lifted(self.verdict.calls(count, self._own(pending)))

    def informative(self, count: int, pending: Array) -> Array:
        """The calls that the learning function chooses."""
        return self._at.lifted(self._learning.choose(self.assessment, count, self._own(pending)))

    def _own(self, pending: Array) -> Array:
        U, reached, near = self._slicer.placed(pending, self._at)
        return U[reached if self.borrows else near]


@lru_cache(maxsize=4)
def _random_part(space: InputSpace, size: int) -> InputSpace:
    """The random inputs with the constants in the middle of their ranges.

    It serves every slice, whose parts only ask it which coordinates move which inputs.
    """
    stored, middle = space.to_dict(), space.to_physical(np.zeros(space.dimension))
    constants = dict(zip(space.names[size:], middle[size:].tolist(), strict=True))
    stored["constants"] = stored.get("constants", {}) | constants
    return InputSpace.from_dict(stored | {"variables": stored["variables"][:size]})
