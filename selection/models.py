"""Fitted members, alone or in an ensemble. They take points as they were given to `select`."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from selection.foreign import LocalError, cross_validate, fit_copy, gives_std
from selection.pool import Member
from surrogates._arrays import Array
from surrogates._base import Regressor


@dataclass(frozen=True)
class FittedMember:
    """A member fitted to points.

    Attributes
    ----------
    regressor : The fitted regressor, which takes `member.inputs(points)`.
    residuals : (n,). Observed minus predicted without that point, or without its fold.
    std : What gives the standard deviation, if the regressor does not.
    """

    member: Member
    regressor: Any
    residuals: Array
    std: Callable[[Array], Array] | None = None

    @classmethod
    def fit(cls, member: Member, X: Array, y: Array, start: Any = None) -> Self:
        """Fit a copy of the member's regressor to its own inputs X, from `start` if given."""
        if isinstance(member.regressor, Regressor):
            regressor = _started(member.regressor, start).fit(X, y)
            return cls(member, regressor, regressor.loo_residuals_)
        regressor = fit_copy(member.regressor, X, y, start)
        residuals = getattr(regressor, "loo_residuals_", None)
        if residuals is None:
            residuals = cross_validate(member.regressor, X, y)
        return cls._foreign(member, regressor, X, np.reshape(residuals, len(y)))

    @classmethod
    def rebuild(cls, member: Member, X: Array, y: Array, start: Any, error: float) -> Self:
        """An earlier model, cheaply: from its choices, and the usual size of its residuals."""
        if isinstance(member.regressor, Regressor):
            regressor = _started(member.regressor, start).refit(X, y)
            return cls(member, regressor, regressor.loo_residuals_)
        regressor = fit_copy(member.regressor, X, y, start)
        return cls._foreign(member, regressor, X, np.full(len(y), error))

    @classmethod
    def _foreign(cls, member: Member, regressor: Any, X: Array, residuals: Array) -> Self:
        std = None if gives_std(regressor) else LocalError(X, residuals)
        return cls(member, regressor, residuals, std)

    def mean(self, points: Array) -> Array:
        """The prediction at points (m, d)."""
        if not len(points):
            return np.empty(0)
        return np.ravel(self.regressor.predict(self.member.inputs(points))).astype(
            float, copy=False
        )

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The prediction and its standard deviation."""
        if not len(points):
            return np.empty(0), np.empty(0)
        if self.std:
            return self.mean(points), self.std(self.member.inputs(points))
        mean, std = self.regressor.predict(self.member.inputs(points), return_std=True)
        return np.ravel(mean), np.ravel(std)

    def replicates(self, points: Array) -> Array:
        """(m, replicates). The predictions of a regressor that has bootstrap replicates."""
        return self.regressor.predict_replicates(self.member.inputs(points))


@dataclass(frozen=True)
class ModelAverage:
    """A weighted mean of models. Its variance holds theirs, and their disagreement."""

    models: tuple[FittedMember, ...]
    weights: Array

    @property
    def residuals(self) -> Array:
        return self.weights @ [model.residuals for model in self.models]

    def mean(self, points: Array) -> Array:
        return self.weights @ [model.mean(points) for model in self.models]

    def predict(self, points: Array) -> tuple[Array, Array]:
        means, stds = np.array([model.predict(points) for model in self.models]).swapaxes(0, 1)
        mean = self.weights @ means
        return mean, np.sqrt(self.weights @ (stds**2 + (means - mean) ** 2))


def _started(regressor: Regressor, start: Any) -> Regressor:
    """A shallow copy, which is safe as a fit only sets attributes, and much faster than `clone`."""
    regressor = copy(regressor)
    regressor.start = start or regressor.start
    return regressor
