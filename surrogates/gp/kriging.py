"""Kriging: a Gaussian process about a trend, with a length scale for each input."""

from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from surrogates._arrays import Array, centre_and_scale, scales_to_json
from surrogates._base import Regressor, Search, Start, require_points
from surrogates._linalg import independent_qr
from surrogates.gp.covariance import as_correlation
from surrogates.gp.kernels import KERNELS
from surrogates.gp.likelihood import Likelihood
from surrogates.gp.process import Process

NUGGET = 1e-13
"""Any more blurs a smooth function, whose process has a vast variance. Any less, and rounding error
shows in the deviation."""


class ProcessRegressor(Regressor):
    """A Gaussian process about a trend, whose columns a subclass supplies in `_trend`."""

    kernel: str
    nugget: float | Literal["estimate"]
    _elastic = True

    def predict(self, X: ArrayLike, return_std: bool = False, return_cov: bool = False) -> Any:
        """The prediction at points X (m, d), with its deviation (m,) or covariance (m, m).

        Neither includes the noise of one observation, which is `noise_std_`.
        """
        if not return_cov:
            return super().predict(X, True) if return_std else super().predict(X)
        if return_std:
            raise ValueError("ask for return_std or return_cov, not both")
        points = self._points(X)
        standard = self._standard(points)
        covariance = self._process.covariance(standard, self._trend(points, standard))
        return super().predict(X), self._y_scale**2 * covariance

    def correlation(self, X: Array) -> Array:
        """(m, m). The correlation between the errors of the predictions at these points."""
        standard, process = self._standard(X), self._process
        covariance = process.covariance(standard, self._trend(X, standard))
        return as_correlation(covariance, process.variance * max(process.nugget, NUGGET))

    def _trend(self, X: Array, standard: Array) -> Array:
        """The trend's columns (m, p), given the points as they came and standardised."""
        raise NotImplementedError

    def _interpolates(self) -> bool:
        return self.nugget != "estimate"

    def _spent(self) -> float:
        return 2.0 * (len(self._scale) + (self.nugget == "estimate"))

    def _standardise(self, X: Array) -> Array:
        self._centre, self._scale = centre_and_scale(X)
        return self._standard(X)

    def _standard(self, X: Array) -> Array:
        standard = X - self._centre
        standard *= 1 / self._scale
        return standard

    def _likelihood(self, standard: Array, y: Array, trend: Array) -> Likelihood:
        if self.kernel not in KERNELS:
            raise ValueError(f'kernel must be "gaussian" or "matern", got {self.kernel!r}')
        if self.nugget == "estimate":
            return Likelihood(standard, y, trend, KERNELS[self.kernel], NUGGET, noisy=True)
        if not (isinstance(self.nugget, Real) and 0 <= float(self.nugget) <= 1):
            raise ValueError(f'nugget must be from 0 to 1, or "estimate", got {self.nugget!r}')
        return Likelihood(standard, y, trend, KERNELS[self.kernel], float(self.nugget))

    def _search(self, likelihood: Likelihood, search: Search) -> Process:
        if not self.start:
            return likelihood.search()
        lengths = np.array(self.start["lengths"]) / self._scale
        process = likelihood.at(np.where(lengths > 0, lengths, 1.0), self.start["nugget"])
        if search != "none":
            process = likelihood.descend(process)
        if search == "wide":
            process = min(process, likelihood.search(), key=likelihood.cost)
        return process

    def _adopt(self, process: Process) -> Array:
        """Make this the fitted process, and return its leave-one-out residuals."""
        self._process, self._width = process, len(process.weights)
        self.length_scales_ = process.lengths * self._scale
        self.nugget_ = process.nugget
        self.process_std_ = self._y_scale * process.variance**0.5
        self.noise_std_ = self.process_std_ * process.nugget**0.5
        return process.leave_one_out()[0]

    def _choices(self) -> dict[str, Any]:
        return {"lengths": scales_to_json(self.length_scales_), "nugget": self.nugget_}

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        # Stored input by input, NumPy's loops run along the points, and are long.
        standard = self._standard(np.asfortranarray(X))
        return self._process.predict(standard, self._trend(X, standard), with_variance)


class Kriging(ProcessRegressor):
    """Anisotropic Kriging, which suits smooth functions with local features.

    Length scales maximise the restricted likelihood, under a weak prior that draws them together.

    Parameters
    ----------
    kernel : "gaussian", or "matern" for Matérn 5/2, which copes better with kinks.
    trend : "constant" or "linear".
    nugget : The noise's variance over the process's. It is raised if the correlations cannot be
        factorised. With "estimate" it is fitted, for a solver whose output is noisy.
    start : The `next_start_` of an earlier fit, to search from.

    Attributes
    ----------
    length_scales_ : (d,), in the units of X.
    nugget_ : The nugget that was used.
    process_std_, noise_std_ : The deviations of the process and the noise, in the units of y.
    loo_residuals_ : (n,). Observed minus predicted without that point, at these length scales.

    Examples
    --------
    >>> X = np.linspace(0, 6, 12)[:, None]
    >>> Kriging().fit(X, np.sin(X[:, 0])).predict([[1.0]]).round(3)
    array([0.841])
    """

    def __init__(
        self,
        kernel: str = "gaussian",
        *,
        trend: str = "constant",
        nugget: float | Literal["estimate"] = NUGGET,
        start: Start | None = None,
    ) -> None:
        self.kernel = kernel
        self.trend = trend
        self.nugget = nugget
        self.start = start

    def _fit(self, X: Array, y: Array, search: Search) -> Array:
        if self.trend not in ("constant", "linear"):
            raise ValueError(f'trend must be "constant" or "linear", got {self.trend!r}')
        standard = self._standardise(X)
        self._sloped: list[int] = []
        if self.trend == "linear":
            require_points(len(X), X.shape[1] + 2, "a linear trend")
            columns = independent_qr(np.column_stack([np.ones(len(X)), standard]))[0]
            self._sloped = [column - 1 for column in columns[1:]]
        likelihood = self._likelihood(standard, y, self._trend(X, standard))
        return self._adopt(self._search(likelihood, search))

    def _trend(self, X: Array, standard: Array) -> Array:
        trend = np.ones((len(X), 1 + len(self._sloped)))
        if self._sloped:
            trend[:, 1:] = standard[:, self._sloped]
        return trend
