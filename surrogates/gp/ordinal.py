"""Kriging of a process of which y is any rising function."""

from typing import Any

import numpy as np

from surrogates._arrays import Array
from surrogates._base import Reach, Regressor, Start, require_points
from surrogates._blocks import in_blocks
from surrogates.gp.covariance import Covariance, CovarianceTerms
from surrogates.gp.kernels import KERNELS
from surrogates.gp.prior import Prior
from surrogates.gp.process import Factor, Process, constant
from surrogates.gp.ranks import Ranks
from surrogates.gp.search import Fit, Search

_ROUNDS = {"wide": 5, "near": 2, "none": 0}  # Of reading the order, and then searching.
_STEPS = 2  # Of the search in a round. After more, the order would read otherwise.
_FIRST = -3.0, -6.0  # The log variances of the stationary term and of noise, to search from.
_LEAST_NOISE = -13.0  # Its log variance. Less is finer than an order can show.
_LEAST_SLOPE = 0.1  # Of the function's mean slope: on a plateau, y is still not known exactly.


def _plane(inputs: Array) -> list[Array]:
    return [inputs * len(inputs) ** -0.5, inputs[:0]]


class OrdinalKriging(Regressor):
    """A Gaussian process that is fitted to the order of the values alone.

    Plateaus, cliffs, runaway and a fixed value after failure change a response's values, and leave
    their order smooth. The function from the process to y is then read off the points. Like
    `WarpedKriging`, it expects inputs that are centred and of about unit variance.

    Parameters
    ----------
    start : The `next_start_` of an earlier fit, to search from.
    """

    def __init__(self, start: Start | None = None) -> None:
        self.start = start

    def standard_scores(self, X: Array) -> Array:
        """(m,). By how many standard deviations y is above zero, on the scale of the process."""
        scores, zero = np.empty(len(X)), _along(self._zero, *self._link[::-1])

        def work(rows: slice) -> None:
            mean, variance = self._process.predict(X[rows], constant(X[rows]), True)
            scores[rows] = (mean - zero) / np.sqrt(self._variance * variance)

        in_blocks(work, len(X), self._width)
        return scores

    def correlation(self, X: Array) -> Array:
        """(m, m). The correlation between the errors of the predictions at these points."""
        return self._process.correlation(X, constant(X))

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        n, d = X.shape
        require_points(n, 2 * d + 6, "a fit to the order")
        if not y.any():
            raise ValueError("equal values have no order")
        self._zero = np.array([-self._y_centre / self._y_scale])
        level = float(self._zero[0])
        if not y.min() <= level < y.max():  # The later points show where y matters.
            level = min(np.median(y[n // 2 :]), y[y < y.max()].max())
        ranks = Ranks(y, level)
        prior = Prior.for_few_points(CovarianceTerms(d, KERNELS["matern"], _plane))
        last = prior.terms.n_variances - 1
        prior.bounds[last, 0], parameters = _LEAST_NOISE, prior.first()
        parameters[last - 1 : last + 1] = _FIRST
        parameters = np.array(self._start.get("parameters", parameters))
        self._tuned = self._start.get("tuned", 0.0)
        for _ in range(_ROUNDS[search]):
            parameters = self._improved(prior, parameters, X, ranks)

        covariance = Covariance(prior.terms, parameters, X)
        values, noise, means = ranks.observed(matrix := covariance.matrix())
        self._process = Process(covariance, Factor(matrix + noise, constant(X)), values)
        self._variance, self._width = np.exp(self._spent() / n), n
        self._link = np.sort(np.append(means, 0.0)), np.sort(np.append(y, level))
        self._least_slope = _LEAST_SLOPE * np.median(abs(y - np.median(y))) / np.ptp(means)
        plain = Process(covariance, Factor(matrix, constant(X)), means)
        return y - _along(means - plain.loo_residuals, *self._link)

    def _improved(self, prior: Prior, parameters: Array, X: Array, ranks: Ranks) -> Array:
        values, noise, _ = ranks.observed(Covariance(prior.terms, parameters, X).matrix())
        search = Search(prior, X, constant(X), lambda _: values, known_noise=noise)
        fit = search.descend(Fit(search, parameters), _STEPS)
        self._tuned = search.tuned()
        return fit.parameters

    def _spent(self) -> float:
        return 2 * self._tuned

    def _choices(self) -> dict[str, Any]:
        return {
            "parameters": self._process.prior.parameters.round(4).tolist(),
            "tuned": self._tuned,
        }

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        mean, variance = self._process.predict(X, constant(X), with_variance)
        if not with_variance:
            return _along(mean, *self._link), None
        std = np.sqrt(self._variance * variance)
        low, middle, high = (_along(mean + k * std, *self._link) for k in (-1, 0, 1))
        return middle, np.maximum((high - low) / 2, self._least_slope * std) ** 2


def _along(at: Array, xs: Array, ys: Array) -> Array:
    """The broken line through these points, which goes on beyond them with their mean slope."""
    return np.interp(at, xs, ys) + (at - at.clip(xs[0], xs[-1])) * (np.ptp(ys) / np.ptp(xs))
