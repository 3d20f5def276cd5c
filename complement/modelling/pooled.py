"""The modeller that keeps a pool of regressors, and lets a policy activate one."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError, suggest
from complement.estimators.subset import subset
from complement.modelling.base import Activation, Surrogate
from complement.problem import InputSpace
from complement.state import State
from selection import Member, SettingError, as_policy, as_pool, as_score, select

_COORDINATES = ("standard", "physical")


@dataclass(frozen=True)
class Pooled:
    """Fits a pool to g, which for a system is its components combined.

    Members see standard normal space, unless they are named as in "kriging@physical" or have the
    transform "physical". The active surrogate's `regressor` is the fitted regressor.

    Parameters
    ----------
    pool : Names, regressors or `selection.Member`s.
    policy : A name with any settings, as in "margin:0.3", a table of them, or a `selection.Policy`.
    score : A name, or a function of `selection.Evidence`.
    """

    pool: Any = "default"
    policy: Any = "margin"
    score: Any = "unseen"

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "pool", as_pool(self.pool))
            object.__setattr__(self, "policy", as_policy(self.policy))
            object.__setattr__(self, "score", as_score(self.score))
            self.policy.check(self.pool)
        except SettingError as error:
            raise InputError(str(error)) from None
        for member in self.pool:
            if isinstance(name := member.transform, str) and name not in _COORDINATES:
                raise InputError(
                    f'surrogate "{member.name}": unknown coordinates "{name}"'
                    f"{suggest(name, _COORDINATES)}"
                )

    def activate(self, state: State) -> Activation:
        calls = state.calls.usable
        chosen = select(
            placed(self.pool, state.space),
            self.policy,
            self.score,
            calls.points,
            calls.g,
            state.memory.get("model"),
            estimate=partial(_failure_probabilities, state),
        )
        return Activation(
            chosen.model,
            chosen.name,
            chosen.reason,
            chosen.model.residuals,
            chosen.scores,
            chosen.skipped,
            memory=chosen.memory,
        )


def placed(pool: Sequence[Member], space: InputSpace) -> list[Member]:
    """The members in their coordinates. One that can be told its inputs' marginals is told them."""
    places: dict[Any, tuple[Any, Any]] = {
        None: (None, "normal"),
        "standard": (None, "normal"),
        "physical": (space.to_physical, space.marginals),
    }
    members = []
    for member in pool:
        if not callable(member.transform):
            regressor, (transform, marginals) = member.regressor, places[member.transform]
            if vars(regressor).get("marginals", "none to set") is None:
                regressor = copy(regressor)
                regressor.marginals = marginals
            member = replace(member, regressor=regressor, transform=transform)
        members.append(member)
    return members


def _failure_probabilities(state: State, models: Sequence[Surrogate]) -> list[float]:
    """Each model's Pf, all on one population that leads to where any of them fails."""

    def lowest(points: Array) -> Array:
        return np.min([model.mean(points) for model in models], axis=0)

    sampling = subset(lowest, state.space.dimension, state.rng("hierarchy"), size=4000)
    failing = sampling.values <= 0
    points, weights = sampling.population.points[failing], sampling.population.weights[failing]
    return [float(weights @ (model.mean(points) <= 0)) for model in models]
