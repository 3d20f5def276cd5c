"""Kriging: a Gaussian process about a trend, with a length scale for each input."""

from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from surrogates._arrays import Array, centre_and_scale, scales_to_json
from surrogates._base import Reach, Regressor, Start, require_points
from surrogates._linalg import independent_qr
from surrogates.gp.covariance import CovarianceTerms
from surrogates.gp.kernels import KERNELS
from surrogates.gp.prior import Prior
from surrogates.gp.process import JITTER, Process, constant
from surrogates.gp.search import Fit, Search

STEPS = 60  # Newton steps, at most.
_WEAK = {"length": 1.5, "spread": 1.5, "vagueness": 3.0, "tails": 1e3}  # A wide, normal `Prior`.
_LENGTHS = -9.2, 4.6  # From 1e4 standard deviations to 1e-2, as logs of the inverse.
_NOISES = np.log([JITTER, 10.0])  # Bounds on an estimated nugget.
NO_NOISE = -100.0  # The log variance of a noise that is left to the jitter.
_FIRST_LENGTHS = 1.0, 0.15, 0.4, 3.0  # Over the usual one.
_FIRST_NUGGETS = 1e-6, 1e-2


class ProcessRegressor(Regressor):
    """A stationary `_process` of standardised inputs, about the trend columns of `_trend`."""

    _process: Process
    _elastic = True

    def correlation(self, X: Array) -> Array:
        """(m, m). The correlation between the errors of the predictions at points X (m, d)."""
        return self._process.correlation(*self._seen(X))

    def _trend(self, X: Array, standard: Array) -> Array:
        """The trend's columns (m, p), given the points as they came and standardised."""
        return constant(X)

    def _seen(self, X: Array) -> tuple[Array, Array]:
        standard = np.subtract(X, self._centre, order="F")
        standard *= 1 / self._scale
        return standard, self._trend(X, standard)

    def _adopt(self, process: Process) -> Array:
        """Make this the fitted process, and return its leave-one-out residuals."""
        self._process, self._width, prior = process, len(process.weights), process.prior
        self.length_scales_ = np.exp(-prior.parameters[prior.terms.lengths]) * self._scale
        return process.loo_residuals

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        mean, variance = self._process.predict(*self._seen(X), with_variance)
        return mean, self._process.variance * variance if with_variance else None


class LikelihoodRegressor(ProcessRegressor):
    """One whose length scales, and perhaps its nugget, maximise the likelihood."""

    kernel: str
    nugget: float | Literal["estimate"]

    def predict(self, X: ArrayLike, return_std: bool = False, return_cov: bool = False) -> Any:
        """The prediction at points X (m, d), with its standard deviation (m,) or covariance (m, m).

        Neither includes the noise of one observation, which is `noise_std_`.
        """
        if not return_cov:
            return super().predict(X, True) if return_std else super().predict(X)
        if return_std:
            raise ValueError("ask for return_std or return_cov, not both")
        covariance = self._process.covariance(*self._seen(self._points(X)))
        return super().predict(X), self.process_std_**2 * (covariance + covariance.T) / 2

    def _interpolates(self) -> bool:
        return self.nugget != "estimate"

    def _spent(self) -> float:
        return 2.0 * (len(self._scale) + (self.nugget == "estimate"))

    def _most_likely(self, X: Array, y: Array, trend: Array, reach: Reach) -> Fit:
        """The fit about these trend columns, searched from `start` as far as `reach` says."""
        if self.kernel not in KERNELS:
            raise ValueError(f'kernel must be "gaussian" or "matern", got {self.kernel!r}')
        noisy = self.nugget == "estimate"
        if not (noisy or (isinstance(self.nugget, Real) and 0 <= float(self.nugget) <= 1)):
            raise ValueError(f'nugget must be from 0 to 1, or "estimate", got {self.nugget!r}')
        noise, jitter = (_NOISES, 0.0) if noisy else ([NO_NOISE] * 2, float(self.nugget))
        variances = np.array([(0, np.inf, 0, 0), (0, np.inf, *noise)]).T
        terms = CovarianceTerms(X.shape[1], KERNELS[self.kernel])
        prior = Prior(terms, variances, **_WEAK, lengths=_LENGTHS)
        search = Search(prior, (X - self._centre) / self._scale, trend, lambda _: y, jitter=jitter)
        if not self.start:
            return from_nothing(search)
        lengths = np.array(self.start["lengths"]) / self._scale
        nugget = np.clip(np.log(self.start["nugget"] or JITTER), *noise)
        fit = Fit(search, np.append([0.0, nugget], -np.log(np.where(lengths > 0, lengths, 1.0))))
        fit = search.descend(fit, 0 if reach == "none" else STEPS)
        return min(fit, from_nothing(search), key=_cost) if reach == "wide" else fit

    def _adopt(self, process: Process) -> Array:
        self.nugget_ = float(process.noise)
        self.process_std_ = self._y_scale * float(process.variance) ** 0.5
        self.noise_std_ = self.process_std_ * self.nugget_**0.5
        # At a known point the variance is about the nugget; anything far lower is rounding error.
        process.noise = min(self.nugget_ / 10, JITTER)
        return super()._adopt(process)

    def _choices(self) -> dict[str, Any]:
        return {"lengths": scales_to_json(self.length_scales_), "nugget": self.nugget_}


def from_nothing(search: Search) -> Fit:
    """Descend from the best of a few length scales that are the same for every input."""
    prior, ends = search.prior, []
    for nugget in np.unique(np.clip(np.log(_FIRST_NUGGETS), *prior.bounds[1])):
        lengths = prior.centre[prior.terms.lengths] - np.log(_FIRST_LENGTHS)[:, None]
        starts = (Fit(search, np.append([0.0, nugget], each)) for each in lengths)
        ends.append(search.descend(min(starts, key=_cost), STEPS))
    return min(ends, key=_cost)


def _cost(fit: Fit) -> float:
    return fit.cost


class Kriging(LikelihoodRegressor):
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
    process_std_, noise_std_ : Those of the process and of the noise, in the units of y.
    loo_residuals_ : (n,). Observed minus predicted without that point, at these length scales.

    References
    ----------
    Santner, Williams and Notz 2003, The Design and Analysis of Computer Experiments.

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
        nugget: float | Literal["estimate"] = JITTER,
        start: Start | None = None,
    ) -> None:
        self.kernel = kernel
        self.trend = trend
        self.nugget = nugget
        self.start = start

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        if self.trend not in ("constant", "linear"):
            raise ValueError(f'trend must be "constant" or "linear", got {self.trend!r}')
        self._centre, self._scale = centre_and_scale(X)
        self._sloped: list[int] = []
        if self.trend == "linear":
            require_points(len(X), X.shape[1] + 2, "a linear trend")
            columns = independent_qr(np.hstack([constant(X), self._seen(X)[0]]))[0]
            self._sloped = [column - 1 for column in columns[1:]]
        return self._adopt(self._most_likely(X, y, self._seen(X)[1], search).process())

    def _trend(self, X: Array, standard: Array) -> Array:
        return np.hstack([constant(X), standard[:, self._sloped]]) if self._sloped else constant(X)
