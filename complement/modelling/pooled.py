"""The modeller that keeps a pool of regressors, and lets a policy activate one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError
from complement.estimators.subset import subset
from complement.modelling.base import Activation, Surrogate
from complement.modelling.coordinates import placed
from complement.state import State
from selection import SettingError, as_policy, as_pool, as_score, select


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

    def activate(self, state: State) -> Activation:
        calls = state.calls.usable
        chosen = select(
            placed(self.pool, state.space, policy=self.policy),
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


def _failure_probabilities(state: State, models: Sequence[Surrogate]) -> list[float]:
    """Each model's Pf, all on one population that leads to where any of them fails."""

    def lowest(points: Array) -> Array:
        return np.min([model.mean(points) for model in models], axis=0)

    sampling = subset(lowest, state.space.dimension, state.rng("hierarchy"), size=4000)
    failing = sampling.values <= 0
    points, weights = sampling.population.points[failing], sampling.population.weights[failing]
    return [float(weights @ (model.mean(points) <= 0)) for model in models]
