"""Residuals and a standard deviation for a regressor that brings none."""

import inspect
import warnings
from copy import deepcopy
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from surrogates._arrays import Array, centre_and_scale
from surrogates._blocks import in_blocks

_FOLDS = 5


def fit_copy(regressor: Any, X: Array, y: Array, start: Any = None) -> Any:
    """Fit a copy, quietly. Seeds that were left open are fixed, so that a study can be repeated."""
    if hasattr(regressor, "get_params"):
        regressor = clone(regressor)
        settings = regressor.get_params().items()
        unset = [key for key, value in settings if key.endswith("random_state") and value is None]
        regressor.set_params(**dict.fromkeys(unset, 0))
    else:
        regressor = deepcopy(regressor)
    if start is not None:
        regressor.start = start
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        regressor.fit(X.copy(), y.copy())
    return regressor


def gives_std(regressor: Any) -> bool:
    return "return_std" in inspect.signature(regressor.predict).parameters


def cross_validate(regressor: Any, X: Array, y: Array) -> Array:
    """Each point's residual from a fit without its fold. Copies of a point share a fold."""
    _, first, group = np.unique(X, axis=0, return_index=True, return_inverse=True)
    folds = first.argsort().argsort()[group.ravel()] % _FOLDS
    residuals = np.empty(len(y))
    for fold in np.unique(folds):
        out = folds == fold
        residuals[out] = y[out] - np.ravel(fit_copy(regressor, X[~out], y[~out]).predict(X[out]))
    return residuals


class LocalError:
    """A standard deviation from residuals: their size nearby, which grows away from the points."""

    def __init__(self, X: Array, residuals: Array) -> None:
        self._scale = centre_and_scale(X)[1]
        self._points, self._squares = X / self._scale, residuals**2
        distances = cdist(self._points, self._points, "sqeuclidean")
        nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
        self._spacing = min(float(nearest.mean()), 1e100)

    def __call__(self, X: Array) -> Array:
        variance = np.empty(len(X))

        def work(rows: slice) -> None:
            distances = cdist(X[rows] / self._scale, self._points, "sqeuclidean") / self._spacing
            weights = (2 + distances) ** -2
            local = weights @ self._squares / weights.sum(axis=1)
            variance[rows] = local * np.maximum(distances.min(axis=1), 1.0)

        in_blocks(work, len(X), len(self._points))
        return np.sqrt(variance)
