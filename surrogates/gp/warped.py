"""Kriging of a warped output, with priors made for very few points."""

from functools import partial
from typing import Any, Literal

import numpy as np

from surrogates._arrays import Array, centre_and_scale
from surrogates._base import Reach, Regressor, Start, require_points
from surrogates._blocks import in_blocks
from surrogates.gp.covariance import Covariance, CovarianceTerms
from surrogates.gp.kernels import KERNELS
from surrogates.gp.prior import Prior
from surrogates.gp.process import Factor, Process, constant
from surrogates.gp.search import Fit, Search
from surrogates.gp.shared import SharedKernel
from surrogates.gp.warps import (
    Identity,
    Logarithm,
    Squash,
    first_logarithm,
    level_logarithm,
    plane_slopes,
)

_STEPS = {"wide": 25, "near": 4, "none": 0}
_SQUARES, _CUBES = 1 / 8, 1 / 64  # The usual variance of these terms, over the linear term's.
_POWERS = 1 / 4, 1 / 16, 1 / 64  # And of all terms of degree 2, 3 and 4.
_NARROWEST = 0.05  # The least width of the linear part of "squash", in standard deviations of y.
_ROUGH = 100, 0.25, 0.1  # A rough quadratic's variances: of its plane, its curvature and noise.
_FAR = 1.6  # Times the median distance of the points from the centre.
_FIRST_BEND = 0.3  # The inverse length along the most curved direction, where a search starts.


class WarpedKriging(Regressor):
    """A Gaussian process with a random polynomial trend, for a warp of y.

    Unlike the other regressors it expects inputs that are centred and of about unit variance,
    since its priors are stated in those units.

    Parameters
    ----------
    kernel : "gaussian", "matern", or None for the polynomial alone.
    polynomial : Whether the trend has terms up to degree four, and not only linear ones.
    rank : How many directions, across the axes, may have short length scales of their own.
    warp : None; "squash", which compresses values far from zero; "log", the logarithm of the
        distance to a constant limit; or "margin", where the limit is linear in one input. X then
        has two halves: the inputs for the process, and the same inputs as the limit may use them.
    trimmed : Whether to leave out the points that lie far beyond most. A warp that suits g where
        it fails may not where an input is near zero, or a load changes sign.
    companions : (n, k). Other outputs at the same points, such as principal components. The search
        then maximises the sum of all the likelihoods, each with its own variance. It takes no warp.
    start : The `next_start_` of an earlier fit, to search from.
    """

    def __init__(
        self,
        kernel: str | None = "gaussian",
        *,
        polynomial: bool = False,
        rank: int = 0,
        warp: Literal["squash", "log", "margin"] | None = None,
        trimmed: bool = False,
        companions: Array | None = None,
        start: Start | None = None,
    ) -> None:
        self.kernel = kernel
        self.polynomial = polynomial
        self.rank = rank
        self.warp = warp
        self.trimmed = trimmed
        self.companions = companions
        self.start = start

    def standard_scores(self, X: Array, y: Array | float = 0.0) -> Array:
        """(m,). By how many standard deviations the prediction is above y, on the warped scale."""
        levels = np.broadcast_to((y - self._y_centre) / (self._y_scale or 1e-100), len(X))
        scores = np.empty(len(X))

        def work(rows: slice) -> None:
            points, offsets = self._halves(X[rows])
            mean, std = self._latent(points, with_variance=True)
            scores[rows] = (mean - self._warp.forward(levels[rows], offsets)) / std

        in_blocks(work, len(X), self._width)
        return scores

    def correlation(self, X: Array) -> Array:
        """(m, m). The correlation between the errors of the predictions at these points."""
        return self._process.correlation(self._halves(X)[0], constant(X))

    def shared(self, Y: Array) -> SharedKernel:
        """Models of the outputs Y (n, m) at the fitted points, with no search or factorisation.

        Raises
        ------
        ValueError : If this model has a warp, or Y has not one row for each of its points.
        """
        if self.warp or np.ndim(Y) != 2 or len(Y) != len(self._copies):
            raise ValueError(f"sharing needs no warp and {len(self._copies)} rows, one a point")
        return SharedKernel(self._process, Y[self._kept], self._copies, self.optimism_)

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        d = self._halves(X)[0].shape[1]
        if self.rank:
            require_points(len(y), 2 * d + 4, "learning directions")
        radii = np.linalg.norm(X[:, :d], axis=1)
        far = radii > _FAR * np.median(radii)
        if not (self.trimmed and far.any() and (~far).sum() > d + 4 and np.ptp(y[~far])):
            return self._fit_to(X, y, search)
        residuals = np.empty(len(y))
        residuals[~far] = self._fit_to(X[~far], y[~far], search)
        residuals[far] = y[far] - self._predict(X[far], with_variance=False)[0]
        return residuals

    def _fit_to(self, X: Array, y: Array, search: Reach) -> Array:
        points, offsets = self._halves(X)
        if self.warp == "margin" and points.shape[1] < 2:
            raise ValueError("a margin between two inputs needs two inputs")
        if self.warp and self.companions is not None:
            raise ValueError("companions take no warp")
        starts: list[tuple[Logarithm | None, Array | None]] = self._stored()
        if not starts:
            search = "wide"
        if search == "wide":
            margin = self.warp == "margin"
            log = first_logarithm(points, offsets, y, margin=margin) if self._has_log else None
            starts.append((log, None))
        fits = [self._descend(*start, points, offsets, y, _STEPS[search]) for start in starts]
        fit, self._warp = min(fits, key=lambda pair: pair[0].cost)

        # The limit's own input gets a linear term only now. The term stands for the error in the
        # limit's slope, and the search could not tell the two apart.
        terms, spare = fit.search.terms, getattr(self._warp, "column", None)
        prior = Covariance(terms, fit.parameters[: terms.n_parameters], points, spare)
        factor = fit.factor if spare is None else Factor(prior.matrix(), constant(y))
        latent = self._warp.forward(y, offsets)
        self._process, self._width = Process(prior, factor, latent), len(y)
        self._tuned = self._start["tuned"] if search == "none" else fit.search.tuned()
        self._process.variance *= np.exp(self._spent() / len(y))
        return y - self._warp.inverse(latent - self._process.loo_residuals, offsets)

    def _spent(self) -> float:
        return 2 * self._tuned

    @property
    def _has_log(self) -> bool:
        return self.warp in ("log", "margin") and self._y_scale > 0

    def _descend(
        self,
        log: Logarithm | None,
        parameters: Array | None,
        points: Array,
        offsets: Array,
        y: Array,
        steps: int,
    ) -> tuple[Fit, Identity]:
        """The fit that these parameters, or the usual ones, lead to; and its warp."""
        fixed, column = self._fixed_warp(y), log.column if log else None
        free = [] if log is None else [log.gap(y, offsets), log.slope][: 1 + (column is not None)]

        def warped(free: Array) -> Array:
            if log is None:
                return fixed.forward(y, offsets)
            rest = y if column is None else y - free[1] * offsets[:, column]
            return level_logarithm(rest, log.side, free[0])

        used = points if column is None else np.delete(points, column, axis=1)
        latent, d = warped(np.array(free)), used.shape[1]
        slopes = plane_slopes(used, latent)
        features = partial(_features, slopes / (np.linalg.norm(slopes) + 1e-300), self.polynomial)
        kernel, powers = KERNELS[self.kernel] if self.kernel else None, _POWERS * self.polynomial
        prior = Prior.for_few_points(
            CovarianceTerms(d, kernel, features, powers, min(self.rank, d))
        )
        if parameters is None:
            parameters = _first(prior, used, latent)
        search = Search(prior, used, constant(y), warped)
        if self.companions is not None and steps:
            columns = _varying(np.column_stack([y, self.companions[self._kept]]))
            search.values = lambda _: columns
        fit = search.descend(Fit(search, np.append(parameters, free)), steps)
        if log is None:
            return fit, fixed
        found = fit.parameters[len(parameters) :].tolist()
        return fit, Logarithm.beside(y, offsets, log.side, column, *found)

    def _fixed_warp(self, y: Array) -> Identity:
        if self.warp != "squash" or not self._y_scale:
            return Identity()
        zero = -self._y_centre / self._y_scale
        return Squash(zero, max(float(np.median(abs(y - zero))), _NARROWEST))

    def _stored(self) -> list[tuple[Logarithm | None, Array | None]]:
        """The warp and parameters in `start`, unless only one of the two fits has a logarithm."""
        warp = self._start.get("warp")
        if not self.start or bool(warp) != self._has_log:
            return []
        if warp:
            warp = Logarithm.restored(warp, self._y_centre, self._y_scale)
        return [(warp, np.array(self.start["parameters"]))]

    def _choices(self) -> dict[str, Any]:
        stored = self._warp.stored(self._y_centre, self._y_scale)
        parameters = self._process.prior.parameters.round(4).tolist()
        return {"parameters": parameters, "warp": stored, "tuned": self._tuned}

    def _halves(self, X: Array) -> tuple[Array, Array]:
        half = X.shape[1] // 2
        return (X[:, :half], X[:, half:]) if self.warp == "margin" else (X, X)

    def _latent(self, points: Array, with_variance: bool) -> tuple[Array, Array]:
        mean, variance = self._process.predict(points, constant(points), with_variance)
        return mean, np.sqrt(self._process.variance * variance)

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        points, offsets = self._halves(X)
        mean, std = self._latent(points, with_variance)
        if not with_variance:
            return self._warp.inverse(mean, offsets), None
        low, high = (self._warp.inverse(mean + k * std, offsets) for k in (-1, 1))
        return self._warp.inverse(mean, offsets), (high - low) ** 2 / 4


def _features(direction: Array, polynomial: bool, inputs: Array) -> list[Array]:
    """The plane, and a square along the steepest `direction`, where a model must extrapolate."""
    d = len(inputs)
    rows = [inputs * d**-0.5, (direction @ inputs)[None] ** 2 * (_SQUARES / d) ** 0.5]
    if polynomial:
        squares = inputs * inputs
        cubes = squares * inputs * (_CUBES / d) ** 0.5
        squares = (squares - 1) * (_SQUARES / d) ** 0.5
        rows += [squares.sum(axis=0, keepdims=True), squares, cubes]
    return rows


def _varying(columns: Array) -> Array:
    """Those that are not constant, standardised: a constant has no likelihood. At least one."""
    centres, scales = centre_and_scale(columns)
    return ((columns - centres) / scales)[:, (scales < np.inf) | (scales.min() == np.inf)]


def _first(prior: Prior, points: Array, h: Array) -> Array:
    """Where a search starts. Learned directions are the most curved ones of a rough quadratic."""
    terms, parameters = prior.terms, prior.first()
    if terms.rank:
        linear = points @ points.T / terms.dimension
        plane, bend, noise = _ROUGH
        factor = Factor(plane * linear + bend * linear**2 + noise * np.eye(len(h)), constant(h))
        bends, axes = np.linalg.eigh((points.T * factor.weights(h)) @ points)
        most = np.argsort(-abs(bends))[: terms.rank]
        shares = np.sqrt(abs(bends[most]) / (abs(bends).max() + 1e-300))
        parameters[terms.directions] = (_FIRST_BEND * axes[:, most] * shares).ravel()
    return parameters
