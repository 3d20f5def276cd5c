"""What the regressors share: checks, units of y, repeated points, warm starts and blocks."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from surrogates._arrays import Array, centre_and_scale
from surrogates._blocks import in_blocks, serial_blas

Start = Mapping[str, Any]
"""What a fit chose, such as length scales or terms, as strict JSON."""
Reach = Literal["wide", "near", "none"]
"""How far from its start a fit looks. With no start, the search is always wide."""

_GROWTH = 1.3  # A search is wide again once there are this many times the points.


class Regressor(RegressorMixin, BaseEstimator):
    """A regressor with a standard deviation, leave-one-out residuals and a warm start.

    A subclass sees distinct points and a standardised y. It supplies `_fit`, `_choices` and
    `_predict`, and sets `_width` to the numbers that predicting at one point takes.

    Attributes
    ----------
    loo_residuals_ : (n,). Observed minus predicted without that point and its copies, with the
        fit's choices (length scales, terms) held.
    optimism_ : By what factor errors at new points are expected to exceed those residuals,
        because the choices were made with every point's help.
    next_start_ : Those choices as strict JSON. Give it as `start` to a fit on more points.
    """

    start: Start | None
    _width: int
    _elastic = False  # See `in_blocks`.

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to points X (n, d) and values y (n,), searching from `start` if there is one."""
        return self._learn(X, y, hold=False)

    def refit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit with the choices in `start` held, which takes one factorisation and no search."""
        return self._learn(X, y, hold=True)

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Array: ...
    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Array, Array]: ...
    def predict(self, X: ArrayLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The prediction at points X (m, d) and, if asked, its standard deviation."""
        points = self._points(X)
        mean, std = np.empty(len(points)), np.empty(len(points) if return_std else 0)

        def work(rows: slice) -> None:
            mean[rows], variance = self._predict(np.asarray(points[rows], float), return_std)
            if variance is not None:
                std[rows] = np.sqrt(np.maximum(variance, 0.0))

        in_blocks(work, len(points), self._width, elastic=self._elastic)
        mean *= self._y_scale
        mean += self._y_centre
        std *= self._y_scale
        return (mean, std) if return_std else mean

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        """Fit, and return the leave-one-out residuals."""
        raise NotImplementedError

    def _choices(self) -> dict[str, Any]:
        """What `_fit` needs in `start` to arrive at this model with no search."""
        raise NotImplementedError

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        """The mean and, if asked, the variance at one block of points."""
        raise NotImplementedError

    def _spent(self) -> float:
        """n log of the squared optimism. By Akaike's argument, 2 for each parameter tuned."""
        return 0.0

    def _interpolates(self) -> bool:
        return False

    @property
    def _start(self) -> Start:
        return self.start or {}

    def _learn(self, X: Any, y: Any, hold: bool) -> Self:
        if _is_plain(X, 2) and _is_plain(y, 1) and len(X) == len(y) > 1:
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
        else:
            X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2)
            y = y.astype(float)
        if self.start and self.start.get("inputs") != X.shape[1]:
            raise ValueError(f"start must be the next_start_ of a fit to {X.shape[1]} inputs")
        kept, copies = distinct_rows(X, y, refuse_conflicts=self._interpolates())
        X, y, self._kept, self._copies = X[kept], y[kept], kept, copies
        require_points(len(y), 2, "a fit")

        searched = self._start.get("searched", 0)
        search: Reach = "none" if hold and self.start else "near"
        if search == "near" and not searched <= len(y) < _GROWTH * searched:
            search, searched = "wide", len(y)
        centre, scale = centre_and_scale(y)
        self._y_centre, self._y_scale = float(centre), float(scale) if scale < np.inf else 0.0
        with serial_blas:
            residuals = self._fit(X, (y - centre) / scale, search)
        self.loo_residuals_ = self._y_scale * residuals[copies]
        self.optimism_ = float(np.exp(min(self._spent() / (2 * len(y)), 5.0)))
        self.next_start_ = {"inputs": X.shape[1], "searched": searched, **self._choices()}
        return self

    def _points(self, X: Any) -> Array:
        known = vars(self)
        if "next_start_" not in known:
            check_is_fitted(self, "next_start_")
        plain = _is_plain(X, 2) and X.shape[1] == self.n_features_in_
        if plain and "feature_names_in_" not in known:
            return X
        # Single precision is widened a block at a time, so that a large X is not copied.
        kinds = [np.float64, np.float32]
        return validate_data(self, X, dtype=kinds, reset=False, ensure_min_samples=0)


def is_count(value: Any) -> bool:
    """Whether a setting is a whole number, and 1 or more."""
    return isinstance(value, Integral) and int(value) >= 1


def require_points(count: int, needed: int, what: str) -> None:
    """Refuse a design that is too small, saying what it is too small for."""
    if count < needed:
        raise ValueError(f"{what} needs {needed} distinct points, and there are {count}")


def distinct_rows(
    X: Array, y: Array, *, refuse_conflicts: bool = False
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows that repeat no earlier one, and for every row its place among those."""
    if len(set(X[:, 0].tolist())) == len(X):
        return np.arange(len(X)), np.arange(len(X))
    rounding = 1e-12 * np.ptp(y)
    earlier: dict[bytes, list[int]] = {}
    original = np.arange(len(X))
    for row, point in enumerate(X + 0.0):  # Adding zero makes -0.0 and 0.0 one point.
        same_point = earlier.setdefault(point.tobytes(), [])
        original[row] = next((i for i in same_point if abs(y[i] - y[row]) <= rounding), row)
        if original[row] != row:
            continue
        if same_point and refuse_conflicts:
            first = same_point[0]
            raise ValueError(
                f"rows {first} and {row} (counting from 0) are the same point with different "
                f"values, {float(y[first])} and {float(y[row])}; remove one or, if the values "
                'are noisy, use nugget="estimate"'
            )
        same_point.append(row)
    return np.unique(original, return_inverse=True)


def _is_plain(values: Any, dimensions: int) -> bool:
    """Whether scikit-learn's checks, which take longer than a small fit, would change nothing."""
    return (
        type(values) is np.ndarray
        and values.dtype == np.float64
        and values.ndim == dimensions
        and values.size > 0
        and bool(np.isfinite(values.sum()))
    )
