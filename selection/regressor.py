"""The automatic choice as a plain regressor, for a table of X and y."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from selection.choice import select
from selection.pool import Member, Pool, as_pool
from selection.scaling import LEVELS, Scaling
from surrogates._arrays import Array


class AutoRegressor(RegressorMixin, BaseEstimator):
    """Fits a pool of regressors, and predicts with the one that a policy chooses.

    Parameters
    ----------
    pool, policy, score_by : As `analyze` takes `pool`, `policy` and `score`.

    Attributes
    ----------
    name_, reason_ : Which member was chosen, and why.
    scores_, skipped_ : Each member's score, or why it could not be fitted.
    loo_residuals_ : (n,). Those of the chosen model.

    Examples
    --------
    >>> X = np.random.default_rng(0).uniform(size=(30, 3))
    >>> AutoRegressor().fit(X, X[:, 0] ** 2 - X[:, 1]).name_
    'quadratic'
    """

    def __init__(
        self, pool: Any = "default", *, policy: Any = "best", score_by: Any = "corrected"
    ) -> None:
        self.pool = pool
        self.policy = policy
        self.score_by = score_by

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to points X (n, d) and values y (n,)."""
        points, y = validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2
        )
        selection = select(
            _placed(as_pool(self.pool), points), self.policy, self.score_by, points, y
        )
        self._model, self.name_, self.reason_ = selection.model, selection.name, selection.reason
        self.scores_, self.skipped_ = selection.scores, selection.skipped
        self.loo_residuals_ = selection.model.residuals
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The prediction at points X (m, d) and, if asked, its standard deviation."""
        check_is_fitted(self, "name_")
        points = validate_data(self, X, dtype=np.float64, reset=False)
        return self._model.predict(points) if return_std else self._model.mean(points)


def _placed(pool: Pool, X: Array) -> list[Member]:
    """The members with the coordinates that they name, as far as a table can tell them."""
    scaling = Scaling(np.quantile(X, ndtr(LEVELS), axis=0))
    transforms: dict[Any, Any] = {"physical": None, "standard": scaling.scaled}
    transforms |= {name: getattr(scaling, name) for name in ("scaled", "logarithmic", "both")}
    return [
        replace(m, transform=transforms[m.transform]) if isinstance(m.transform, str) else m
        for m in pool
    ]
