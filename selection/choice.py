"""The one call that fits a pool, scores it and activates a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from selection.contest import Contest, Estimator
from selection.errors import SettingError, unknown
from selection.models import FittedMember, ModelAverage
from selection.policies import Best, as_policy
from selection.policy import Decision, Policy
from selection.pool import Member, as_pool
from selection.scores import PrequentialErrors, as_score
from surrogates import Kriging
from surrogates._arrays import Array


@dataclass(frozen=True)
class Selection:
    """The outcome of one round.

    Attributes
    ----------
    name, model, reason : The active model, with `mean`, `predict` and `residuals`, and why it is.
    scores, models, prequential : For each member that was fitted, its score, its `FittedMember`,
        and its errors at points that it had not yet seen.
    skipped : For each member that could not be fitted, why.
    memory : Strict JSON, for the next round.
    """

    name: str
    model: FittedMember | ModelAverage
    reason: str
    scores: Mapping[str, float]
    skipped: Mapping[str, str]
    models: Mapping[str, FittedMember]
    prequential: Mapping[str, PrequentialErrors]
    memory: Mapping[str, Any]


def select(
    pool: Any,
    policy: Any,
    score: Any,
    X: ArrayLike,
    y: ArrayLike,
    memory: Mapping[str, Any] | None = None,
    *,
    estimate: Estimator | None = None,
    counted: NDArray[np.bool_] | None = None,
) -> Selection:
    """Activate a model for points X (n, d) and values y (n,). The same input gives the same result.

    Parameters
    ----------
    pool, policy, score : Names or objects, as `as_pool`, `as_policy` and `as_score` take them.
    memory : That of the last round, whose points must be the first rows of X.
    estimate : Gives each of some models' Pf, for a policy that compares them by it.
    counted : (n,). The points at which prequential errors are worth recording; by default, all.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(20, 2))
    >>> select("linear,quadratic,kriging", "best", "l1", X, X[:, 0] * X[:, 1]).name
    'quadratic'
    """
    members, policy = as_pool(pool), as_policy(policy)
    policy.check(members)
    for member in members:
        if isinstance(member.transform, str):
            raise SettingError(
                f"{member.name} has not been given its {member.transform} coordinates"
            )
    X, y = np.asarray(X, float), np.asarray(y, float)
    if X.ndim != 2 or y.shape != X.shape[:1] or not X.size:
        raise ValueError(
            f"X must be (n, d) and y (n,), with n above 0, got {X.shape} and {y.shape}"
        )
    if not (np.isfinite(X).all() and np.isfinite(y).all()):
        raise ValueError("X and y must be finite")
    if not memory or memory["points"] > len(y):
        memory = {}

    contest = Contest(members, as_score(score), X, y, memory, estimate, counted)
    decision = _decide(policy, contest)
    if isinstance(decision.active, str):
        name, model = decision.active, contest.models[decision.active]
    else:
        weights = np.array(list(decision.active.values()))
        parts = tuple(contest.models[part] for part in decision.active)
        name, model = "ensemble", ModelAverage(parts, weights / weights.sum())  # type: ignore[assignment]
    memory = {
        "points": len(y),
        "active": name,
        "policy": dict(decision.memory),
        "members": contest.records,
    }
    scores, skipped = contest.scores, contest.skipped
    return Selection(
        name, model, decision.reason, scores, skipped, contest.models, contest.unseen, memory
    )


def _decide(policy: Policy, contest: Contest) -> Decision:
    """The policy's decision; failing that the best member; failing that a stand-in."""
    note = ""
    if decision := policy.decide(contest):
        chosen = [decision.active] if isinstance(decision.active, str) else decision.active
        for name in chosen:
            if name not in contest.members:
                raise unknown("member of the pool", name, contest.members)
        if not (lost := [name for name in chosen if contest.score(name) == math.inf]):
            return decision
        note = f"{lost[0]} could not be fitted; "
    if decision := Best().decide(contest):
        return replace(decision, reason=note + decision.reason)
    for member in _STAND_INS:
        contest.enter(member)
        if member.name in contest.models:
            reason = f"no member of the pool could be fitted, so {member.name} stands in"
            return Decision(member.name, reason)
    raise ValueError(f"no model could be fitted and scored: {contest.skipped}")


class _Constant:
    """All that one distinct point allows: its value, in as much doubt as it is large."""

    def fit(self, X: Array, y: Array) -> None:
        self.value, self.loo_residuals_ = y.mean(), y

    def predict(self, X: Array, return_std: bool = False) -> Array | tuple[Array, Array]:
        mean = np.full(len(X), self.value)
        return (mean, abs(mean)) if return_std else mean


_STAND_INS = Member("kriging-noisy", Kriging(nugget="estimate")), Member("constant", _Constant())
