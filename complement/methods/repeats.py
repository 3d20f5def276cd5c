"""What the loop does about inputs with atoms, where many standard normal points are one call.

No such call is made twice. Where it has been made, its g is known and no model is asked. And once
every value that the inputs can take has been called, the study is over.
"""

from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array, Mask
from complement.assessment import Assessment, as_posterior
from complement.estimators.importance import importance
from complement.estimators.population import Rows
from complement.methods.base import Propose, Step
from complement.methods.direct.replay import Index, crash_value
from complement.modelling.base import Activation, Posterior
from complement.problem import combine
from complement.state import Iteration, State, Status

_RETRIES = 3  # With the repeats as pending points, before the choice is taken over.
_SEARCH, _SPREADS = 2048, (1.5, 4.0)  # Points at each spread, in search of an uncalled value.
_CERTAIN = 1e12  # The score of a call that has been made: beyond those of an exact fit.
_NO_ERROR = 1e-12  # Of the size of g: its standard deviation there, by which some rules divide.
_HAIR = 40.0  # In such standard deviations.


def without_repeats(
    state: State, propose: Propose, assessment: Assessment | None = None
) -> Propose:
    """`propose`, but for points that the simulator could not tell from another call.

    In their place come others of its choice, then the population's most doubtful, then any.
    """
    if not state.space.discrete.any():
        return propose

    def new_points(count: int, pending: Array) -> Array:
        points, refused = pending[:0], pending[:0]

        def take(candidates: Array) -> Array:
            is_new = _is_new(state, candidates, np.vstack([pending, points]))
            return np.vstack([points, candidates[is_new]])[:count]

        for _ in range(_RETRIES):
            proposed = propose(count - len(points), np.vstack([pending, refused]))
            points, refused = take(proposed), np.vstack([refused, proposed])
            if len(points) == count:
                return points
        if assessment is not None:
            doubt = assessment.population.weights * ndtr(-abs(assessment.scores))
            doubtful = assessment.population.points[np.argsort(-doubt)]
            points = take(doubtful[assessment.allows(doubtful)])
        return take(_anywhere(state)) if len(points) < count else points

    return new_points


def with_known_values(state: State, activation: Activation) -> Activation:
    """The activation, exact at the calls, if they have more than zero probability.

    A fitted model is not: at a g of exactly 0, as whole numbers often give, its sign is chance.
    """
    if not state.space.discrete[_seen(state)].all():
        return activation
    record = _KnownValues(state)
    return replace(
        activation,
        surrogate=_Exact(as_posterior(state, activation), record, activation.surrogate),
        rivals=tuple(_Exact(rival, record, rival) for rival in activation.rivals),
    )


def last_step(state: State) -> Step | None:
    """The answer from the calls alone, if there is no other call to make."""
    space = state.space
    if not all(space.marginals[column].is_discrete for column in _seen(state)):
        return None
    if _is_new(state, _anywhere(state), state.calls.points[:0]).any():
        return None
    record, meaning = _KnownValues(state), state.goal.on_crash
    lower = record.probability(crash_value(meaning))
    upper = record.probability(-np.inf) if meaning == "unknown" else lower
    (pf, (low, _), sampling), (_, (_, high), _) = lower, upper
    status: Status = "converged" if pf else "no-failure-found"
    is_wide = high - low > 2 * state.goal.tolerance * pf
    if is_wide and meaning == "unknown" and len(state.calls.crashed):
        status = "crashes"
    reason = "every value that the simulator's inputs can take has been called"
    return Step(
        lambda count, pending: pending[:0],
        Iteration(state.n_calls, pf, (low, high), status, reason),
        population=sampling.population,
        values=sampling.values,
    )


class _KnownValues:
    """The calls as a function of standard normal points."""

    def __init__(self, state: State) -> None:
        self.state, self.index = state, Index(_places(state, state.calls.points))

    def rows(self, points: Array) -> Rows:
        return self.index.find(_places(self.state, points))

    def g(self, points: Array) -> Array:
        """(n,). NaN where no call has been made, or it crashed."""
        state, rows, g = self.state, self.rows(points), np.full(len(points), np.nan)
        known = rows >= 0
        if len(_seen(state)) == state.space.dimension or state.formula is None:
            g[known] = state.calls.g[rows[known]]
        elif known.any():
            X, outputs = state.space.to_physical(points[known]), state.calls.outputs[rows[known]]
            g[known] = combine(state.formula.components(X, outputs), state.cut_sets)
        return g

    def probability(self, unknown: float) -> tuple[float, tuple[float, float], Any]:
        """Pf, its interval and a sample, with `unknown` for g where there is none.

        It is a sum over the calls, unless a copula or a continuous input makes it an integral.
        """
        state, space = self.state, self.state.space

        def g(points: Array) -> Array:
            return np.where(np.isnan(values := self.g(points)), unknown, values)

        cov, rng = state.goal.tolerance / 5, state.rng("known values", fixed=True)
        sampling = importance(g, space.dimension, rng, cov=cov)
        if space.dependence or len(_seen(state)) < space.dimension:
            return sampling.pf, sampling.interval, sampling
        points = state.calls.points[np.unique(self.rows(state.calls.points))]
        X = space.to_physical(points)
        masses = np.prod([m.given(X).mass(x) for m, x in zip(space.marginals, X.T, strict=True)], 0)
        pf = min(float(masses @ (g(points) <= 0)), 1.0)
        return pf, (pf, pf), sampling


class _Exact:
    """A `Posterior` that gives each call's own g, and elsewhere what the `model` behind it does."""

    def __init__(self, posterior: Posterior, record: _KnownValues, model: Any) -> None:
        self._posterior, self._record, self._model = posterior, record, model
        self.regressor = getattr(model, "regressor", None)
        self._std = _NO_ERROR * (np.abs(record.state.calls.usable.g).max() or 1.0)

    def mean(self, points: Array) -> Array:
        return self._exact(self._posterior.mean(points), self._record.g(points))

    def predict(self, points: Array) -> tuple[Array, Array]:
        (mean, std), g = self._posterior.predict(points), self._record.g(points)
        return self._exact(mean, g), np.where(np.isnan(g), std, self._std)

    def replicates(self, points: Array) -> Array:
        return self._exact(self._model.replicates(points), self._record.g(points)[:, None])

    def scores(self, points: Array) -> Array:
        g = self._record.g(points)
        return np.where(
            np.isnan(g), self._posterior.scores(points), _CERTAIN * np.where(g > 0, 1, -1)
        )

    def correlation(self, points: Array) -> Array:
        return self._posterior.correlation(points)

    def _exact(self, predicted: Array, g: Array) -> Array:
        """A hair lower, so that what is 0 but for rounding is failure beyond doubt."""
        return np.where(np.isnan(g), predicted, g) - _HAIR * self._std


def _seen(state: State) -> list[int]:
    return list(state.inputs_seen or range(state.space.dimension))


def _places(state: State, points: Array) -> Array:
    """Coordinates that are equal if, and only if, the simulator is given the same values."""
    return state.space.features(points, _seen(state))


def _is_new(state: State, candidates: Array, taken: Array) -> Mask:
    """Which are unlike every call, every one `taken`, and every candidate before them."""
    places = _places(state, np.vstack([state.calls.points, taken, candidates]))
    _, firsts = np.unique(Index(places).find(places), return_index=True)
    return np.isin(np.arange(len(places) - len(candidates), len(places)), firsts)


def _anywhere(state: State) -> Array:
    """Points near and far and, if they are few, all that the listed values combine to."""
    space, rng = state.space, state.rng("uncalled values", fixed=True)
    points = [spread * rng.standard_normal((_SEARCH, space.dimension)) for spread in _SPREADS]
    lists = [m.atoms if m.is_discrete else np.empty(0) for m in space.marginals]
    if 0 < prod(map(len, lists)) <= _SEARCH:
        points.append(space.to_standard(list(product(*lists))))
    return np.vstack(points)
