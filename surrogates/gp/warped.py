"""Kriging of a warped output, with priors made for very few points."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from surrogates import _base
from surrogates._arrays import Array
from surrogates._base import Regressor, Start, require_points
from surrogates._blocks import in_blocks
from surrogates._linalg import squared_norms
from surrogates.gp.covariance import Covariance, CovarianceTerms, as_correlation
from surrogates.gp.kernels import KERNELS
from surrogates.gp.search import Factor, Fit, Search
from surrogates.gp.warps import Identity, Logarithm, Squash, level_logarithm

_STEPS = {"wide": 25, "near": 4, "none": 0}


@dataclass(frozen=True)
class _Guess:
    """Where a search starts. `warp` is None unless the output's logarithm is taken."""

    warp: Logarithm | None
    parameters: Array | None = None


class WarpedKriging(Regressor):
    """A Gaussian process with a random polynomial trend, for a warp of y.

    Unlike the other regressors it expects inputs that are centred and of about unit deviation,
    since its priors are stated in those units.

    Parameters
    ----------
    kernel : "gaussian", "matern", or None for the polynomial alone.
    polynomial : Whether the trend has terms up to degree four, and not only linear ones.
    rank : How many directions, across the axes, may have short length scales of their own.
    warp : None; "squash", which compresses values far from zero; "log", the logarithm of the
        distance to a constant limit; or "margin", where the limit is linear in one input. X then
        has two halves: the inputs for the process, and the same inputs as the limit may use them.
    start : The `next_start_` of an earlier fit, to search from.
    """

    def __init__(
        self,
        kernel: str | None = "gaussian",
        *,
        polynomial: bool = False,
        rank: int = 0,
        warp: Literal["squash", "log", "margin"] | None = None,
        start: Start | None = None,
    ) -> None:
        self.kernel = kernel
        self.polynomial = polynomial
        self.rank = rank
        self.warp = warp
        self.start = start

    def standard_scores(self, X: Array, y: Array | float = 0.0) -> Array:
        """By how many deviations the prediction lies above y, measured on the warped scale."""
        levels = np.broadcast_to((y - self._y_centre) / (self._y_scale or 1e-100), len(X))
        scores = np.empty(len(X))

        def work(rows: slice) -> None:
            points, offsets = self._halves(X[rows])
            mean, variance = self._latent(points, with_variance=True)
            scores[rows] = (mean - self._warp.forward(levels[rows], offsets)) / np.sqrt(variance)

        in_blocks(work, len(X), self._width)
        return scores

    def correlation(self, X: Array) -> Array:
        """(m, m). The correlation between the errors of the predictions at these points."""
        points = self._halves(X)[0]
        used, spare = self._split(points)
        white = self._between(points)[0] @ self._factor.inverse.T
        loose = np.column_stack([self._factor.constant_std - white @ self._factor.ones, spare])
        covariance = Covariance(self._terms, self._parameters, used)(used)[0]
        covariance += np.hstack([loose, white]) @ np.hstack([loose, -white]).T
        return as_correlation(covariance, self._noise)

    def _fit(self, X: Array, y: Array, search: _base.Search) -> Array:
        points, offsets = self._halves(X)
        if self.warp == "margin" and points.shape[1] < 2:
            raise ValueError("a margin between two inputs needs two inputs")
        if self.rank:
            require_points(len(y), 2 * points.shape[1] + 4, "learning directions")
        guesses = [self._stored(y, offsets)] if self.start else []
        if search == "wide" or not guesses:
            guesses.append(_Guess(self._first_warp(points, offsets, y)))
        fits = [self._descend(guess, points, offsets, y, _STEPS[search]) for guess in guesses]
        fit, self._warp = min(fits, key=lambda pair: pair[0].cost)

        self._terms = fit.search.terms
        self._tuned = self._start["tuned"] if search == "none" else round(fit.search.tuned(), 2)
        self._parameters = fit.parameters[: self._terms.n_parameters]
        self._covariance = Covariance(self._terms, self._parameters, fit.search.points)
        self._spare = self._split(points)[1]
        self._factor = fit.factor
        if self._spare.size:
            self._factor = Factor(fit.covariance + self._spare @ self._spare.T)
        self._noise, self._width = fit.variances[-1] + self._factor.jitter, len(y)

        latent, root = self._warp.forward(y, offsets), self._factor.root
        constant = self._factor.ones @ self._factor.inverse * self._factor.constant_std
        self._constant = constant @ latent
        white = self._factor.whiten(latent - self._constant)
        self._weights = white @ root
        self._variance = max(white @ white / (len(y) - 1), 1e-24) * np.exp(self._spent() / len(y))
        left_out = latent - self._weights / np.einsum("ij,ij->j", root, root)
        return y - self._warp.inverse(left_out, offsets)

    def _spent(self) -> float:
        return 2 * self._tuned

    def _descend(
        self, guess: _Guess, points: Array, offsets: Array, y: Array, steps: int
    ) -> tuple[Fit, Identity]:
        log, fixed = guess.warp, self._fixed_warp(y)
        column = log.column if log else None
        free = [] if log is None else [log.gap(y, offsets), log.slope][: 1 + (column is not None)]

        def warped(free: Array) -> Array:
            if log is None:
                return fixed.forward(y, offsets)
            rest = y if column is None else y - free[1] * offsets[:, column]
            return level_logarithm(rest, log.side, free[0])

        used = points if column is None else np.delete(points, column, axis=1)
        latent, kernel = warped(np.array(free)), KERNELS[self.kernel] if self.kernel else None
        slope = _slope(used, latent)
        slope /= np.linalg.norm(slope) + 1e-300
        terms = CovarianceTerms(slope, kernel, self.polynomial, min(self.rank, len(slope)))
        search = Search(terms, used, warped)
        start = search.first(latent) if guess.parameters is None else guess.parameters
        fit = search.descend(np.append(start, free), steps)
        if log is None:
            return fit, fixed
        found = fit.parameters[terms.n_parameters :].tolist()
        return fit, Logarithm.beside(y, offsets, log.side, column, *found)

    def _fixed_warp(self, y: Array) -> Identity:
        if self.warp != "squash" or not self._y_scale:
            return Identity()
        zero = -self._y_centre / self._y_scale
        return Squash(zero, max(float(np.median(abs(y - zero))), 0.05))

    def _first_warp(self, points: Array, offsets: Array, y: Array) -> Logarithm | None:
        """The best of a grid of logarithms, under a process that is nearly linear."""
        if self.warp not in ("log", "margin") or not self._y_scale:
            return None
        slopes, gaps = _slope(offsets, y), np.linspace(-5, 3, 9)
        columns = np.argsort(-abs(slopes))[:5].tolist() if self.warp == "margin" else [None]
        found = []
        for column in columns:
            used = points if column is None else np.delete(points, column, axis=1)
            linear = used @ used.T / used.shape[1]
            factor = Factor(linear + 1e-5 * (linear * linear + np.eye(len(y))))
            tried = np.zeros(1) if column is None else slopes[column] * np.linspace(0.3, 1.7, 15)
            rests = y - tried[:, None] * offsets[:, column or 0]
            for side in (-1, 1):
                white = level_logarithm(rests, side, gaps[:, None, None]) @ factor.root.T
                misfit = (white * white).sum(axis=-1) + 1e-300
                gap, slope = np.unravel_index(misfit.argmin(), misfit.shape)
                cost = (len(y) - 1) / 2 * np.log(misfit.min()) + factor.log_volume
                found.append((cost, side, column, float(gaps[gap]), float(tried[slope])))
        return Logarithm.beside(y, offsets, *min(found)[1:])

    def _stored(self, y: Array, offsets: Array) -> _Guess:
        warp, parameters = self._start["warp"], np.array(self._start["parameters"])
        if warp is None or not self._y_scale:
            return _Guess(self._first_warp(offsets, offsets, y), None if warp else parameters)
        pole, slope = warp["pole"] - self._y_centre, warp["slope"]
        scaled = {"pole": pole / self._y_scale, "slope": slope / self._y_scale}
        return _Guess(Logarithm(**warp | scaled), parameters)

    def _choices(self) -> dict[str, Any]:
        warp, scale, stored = self._warp, self._y_scale, None
        if isinstance(warp, Logarithm):
            pole = warp.pole * scale + self._y_centre
            stored = asdict(replace(warp, pole=pole, slope=warp.slope * scale))
        parameters = self._parameters.round(4).tolist()
        return {"parameters": parameters, "warp": stored, "tuned": self._tuned}

    def _halves(self, X: Array) -> tuple[Array, Array]:
        half = X.shape[1] // 2
        return (X[:, :half], X[:, half:]) if self.warp == "margin" else (X, X)

    def _split(self, points: Array) -> tuple[Array, Array]:
        """The inputs of the process, and the limit's own input, if it has one.

        That one gets a linear term only after the search. The term stands for the error in the
        limit's slope, and the search could not tell the two apart.
        """
        column = getattr(self._warp, "column", None)
        if column is None:
            return points, points[:, :0]
        std = (np.exp(self._parameters[0]) / points.shape[1]) ** 0.5
        return np.delete(points, column, axis=1), points[:, [column]] * std

    def _between(self, points: Array) -> tuple[Array, Array]:
        used, spare = self._split(points)
        between, own = self._covariance(used)
        if spare.size:
            between += spare * self._spare.T
            own += spare[:, 0] ** 2
        return between, own

    def _latent(self, points: Array, with_variance: bool) -> tuple[Array, Array]:
        between, own = self._between(points)
        mean, factor = between @ self._weights + self._constant, self._factor
        if with_variance:
            own -= squared_norms(factor.inverse, between)
            own += (factor.constant_std - between @ (factor.ones @ factor.inverse)) ** 2
        return mean, self._variance * (np.maximum(own, 0) + self._noise)

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        points, offsets = self._halves(X)
        mean, variance = self._latent(points, with_variance)
        if not with_variance:
            return self._warp.inverse(mean, offsets), None
        low, high = (self._warp.inverse(mean + k * np.sqrt(variance), offsets) for k in (-1, 1))
        return self._warp.inverse(mean, offsets), (high - low) ** 2 / 4


def _slope(points: Array, values: Array) -> Array:
    centred = points - points.mean(axis=0)
    return np.linalg.solve(centred.T @ centred + 1e-2 * np.eye(points.shape[1]), values @ centred)
