"""Activates a model for each component, and measures how far its confidence can be trusted."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from complement.arrays import Array, Mask
from complement.methods.auto.belief import CHECKS, Belief, Opinion
from complement.methods.auto.censoring import uncensored
from complement.methods.auto.score import near_the_limit
from complement.modelling.base import Activation
from complement.modelling.coordinates import placed
from complement.modelling.pooled import Pooled
from complement.problem import combine
from complement.state import State
from selection import Selection, select
from selection.models import FittedMember
from selection.scores import PrequentialErrors

_RIVAL = 1.5  # A model whose score is within this many times the active one's is its rival.
_WINDOW = 8  # How many of the latest prequential errors correct a model's deviation.
_UNTRIED = 9.0  # The squared error, in deviations, assumed for each check that is still missing.


class Calibrated:
    """Keeps a pool for each component of the limit state. Its surrogate is a `Belief`."""

    def __init__(self, pool: Any = None, policy: Any = None, score: Any = None) -> None:
        pool = "auto" if pool is None else pool
        checked = Pooled(pool, policy or "proven", score or "l1")
        self.pool, self.policy, self.score = checked.pool, checked.policy, score and checked.score

    def activate(self, state: State) -> Activation:
        calls, names = state.calls.usable, state.component_names
        members, memory = placed(self.pool, state.space), state.memory.get("model", {})
        relevance = _relevance(state, calls.points)
        score = self.score or partial(near_the_limit, relevance)
        pools = memory.get("pools", [None] * len(names))
        values = np.array([uncensored(calls.points, y) for y in calls.components.T])
        choices = {
            name: select(members, self.policy, score, calls.points, y, earlier)
            for name, y, earlier in zip(names, values, pools, strict=True)
        }
        relevant = relevance > 0.5
        opinions = [
            _opinions(c, y, relevant) for c, y in zip(choices.values(), values, strict=True)
        ]
        left_out = values - [choice.model.residuals for choice in choices.values()]
        g, left_out = (combine(columns.T, state.cut_sets) for columns in (values, left_out))
        belief = Belief(
            tuple(active for active, *_ in opinions),
            tuple(tuple(rest) for _, *rest in opinions),
            state.cut_sets,
            _checks(state, [_record(c, c.name) for c in choices.values()], values, relevant),
            (left_out - g) / np.maximum(abs(left_out), 0.5 * np.quantile(abs(g), 0.9) or 1.0),
            float(abs(g - left_out).sum() / (abs(g).sum() or 1.0)),
        )
        return Activation(
            belief,
            loo_residuals=calls.g - left_out,
            memory={"pools": [choice.memory for choice in choices.values()]},
            **_described(choices),
        )


def _relevance(state: State, points: Array) -> Array:
    """One for calls as near the origin as failures are, and falling to zero for those beyond."""
    pf = state.history[-1].pf if state.history else 0.0
    beta = -ndtri(np.clip(pf, 1e-12, 0.5))
    reach = max(np.sqrt(beta**2 + points.shape[1]) + 1.5, 1.3 * np.sqrt(points.shape[1]))
    return 1 / (1 + (np.linalg.norm(points, axis=1) / reach) ** 12)


def _record(choice: Selection, name: str) -> PrequentialErrors:
    """The prequential errors of a member, or of the best member for an ensemble."""
    best = min(choice.scores, key=choice.scores.__getitem__)
    return choice.prequential[name if name in choice.prequential else best]


def _opinions(choice: Selection, y: Array, relevant: Mask) -> list[Opinion]:
    """The active model's opinion, then its rivals'."""
    least_std = 1e-8 * abs(y).max() or 1.0

    def opinion(name: str, model: Any) -> Opinion:
        record = _record(choice, name)
        ratios = record.errors / np.maximum(record.deviations, least_std)
        squares = np.clip(ratios[relevant[record.rows]][-_WINDOW:], -6, 6) ** 2
        squares = np.append(np.full(max(CHECKS - len(squares), 0), _UNTRIED), squares)
        # Two errors of just the claimed size are counted in, to steady a short record.
        mean = max((2 + part.sum()) / (2 + len(part)) for part in (squares, squares[-CHECKS:]))
        return Opinion(model, float(np.sqrt(max(mean, 1.0))), least_std)

    limit = _RIVAL * choice.scores.get(choice.name, min(choice.scores.values()))
    tried = min(len(_record(choice, choice.name).rows), CHECKS)
    rivals: dict[str, FittedMember] = {
        name: model
        for name, model in choice.models.items()
        if name != choice.name
        and choice.scores[name] < limit
        and len(choice.prequential[name].rows) >= tried
    }
    return [opinion(*item) for item in {choice.name: choice.model, **rivals}.items()]


def _checks(state: State, records: list[PrequentialErrors], values: Array, relevant: Mask) -> int:
    """At how many calls near the limit state every active model was tried before it saw them."""
    g = abs(combine(values.T, state.cut_sets))
    near = g <= 0.1 * np.quantile(g, 0.9)
    for y, record in zip(values, records, strict=True):
        near[record.rows] |= abs(y[record.rows] - record.errors) < 2 * record.deviations
    if state.history and state.history[-1].pf > 0.9:  # The limit state may be out of reach.
        near[:] = True
    return min(int((near & relevant)[record.rows].sum()) for record in records)


def _described(choices: dict[str, Selection]) -> dict[str, Any]:
    """The name, reason, scores and skipped models, each led by its component's name in a system."""
    if len(choices) == 1:
        (only,) = choices.values()
        return {key: getattr(only, key) for key in ("name", "reason", "scores", "skipped")}
    return {
        "name": ", ".join(f"{part}: {choice.name}" for part, choice in choices.items()),
        "reason": "; ".join(f"{part}: {choice.reason}" for part, choice in choices.items()),
        "scores": {f"{p}/{n}": v for p, c in choices.items() for n, v in c.scores.items()},
        "skipped": {f"{p}/{n}": v for p, c in choices.items() for n, v in c.skipped.items()},
        "components": {part: choice.model for part, choice in choices.items()},
    }
