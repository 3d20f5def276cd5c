"""The most probable parameters of a covariance, by Newton steps on the restricted likelihood.

The trend and the overall variance are integrated out. With P as in `process` and h the values,
which may be warped, minus the log likelihood is

    (n - p) / 2 log(h' P h) + log|K| / 2 + log|F' inv(K) F| / 2,

summed over the columns of h if it has several. The curvature is the average of the observed and the
expected information. It is never negative, and costs no more than the gradient.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from surrogates._arrays import Array
from surrogates.gp.covariance import Covariance
from surrogates.gp.prior import Prior
from surrogates.gp.process import EXACT, JITTER, Factor, Process
from surrogates.gp.warps import WARP_BOUNDS

_GAIN = 0.05  # A step that promises less log likelihood than this is not taken.
_LAST_GAIN = 0.15  # One that gained less than this is the last.
_RADIUS, _WIDEST = 1.5, 3.0  # The most that a step changes a parameter: at first, and ever.
_TRIES = 4  # Ever shorter and more damped, at each step.
_DAMPING, _ROUNDING = 1e-3, 1e-9  # Added to the curvature's diagonal: outright, and as a share.
_NUDGE = 1e-7  # The finite difference for a warp's parameters.


@dataclass
class Search:
    """The search at points (n, d) with trend columns (n, p).

    Attributes
    ----------
    values : Gives h, (n,) or (n, k), from the warp's parameters, which follow the covariance's.
    together : (n, n). Where it is false, two points belong to independent processes.
    known_noise : (n, n). A further covariance of h. The overall variance is then taken as one.
    """

    prior: Prior
    points: Array
    trend: Array
    values: Callable[[Array], Array]
    together: NDArray[np.bool_] | None = None
    jitter: float = JITTER
    known_noise: Array | None = None

    def __post_init__(self) -> None:
        self.terms, self._measured = self.prior.terms, (np.eye(0), np.empty(0))
        self.matrices = self.terms.matrices(self.points)
        if self.together is not None:
            self.matrices *= self.together

    def descend(self, fit: "Fit", steps: int) -> "Fit":
        """Go from `fit` toward the nearest minimum of the cost, for at most so many steps."""
        low, high = np.vstack([self.prior.bounds, WARP_BOUNDS])[: len(fit.parameters)].T
        radius = _RADIUS
        for _ in range(0 if fit.is_exact else steps):
            gradient, curvature = fit.derivatives()
            place, self._measured = fit.parameters, (curvature, fit.prior_curvature)
            held = ((place <= low) & (gradient >= 0)) | ((place >= high) & (gradient <= 0))
            gradient[held] = 0.0
            damping = _DAMPING + held / _ROUNDING + _ROUNDING * curvature.diagonal()
            for _ in range(_TRIES):
                step = lapack.dposv(curvature + np.diag(damping), -gradient)[1]
                if not -(gradient @ step) / 2 > _GAIN:
                    return fit
                step *= min(1.0, radius / abs(step).max())
                trial = Fit(self, np.minimum(np.maximum(place + step, low), high))
                if trial.cost < fit.cost:
                    break
                radius, damping = radius / 2, damping * 4 + curvature.diagonal() / 2
            else:
                return fit
            fit, gained, radius = trial, fit.cost - trial.cost, min(1.5 * radius, _WIDEST)
            if gained < _LAST_GAIN:
                break
        return fit

    def tuned(self) -> float:
        """How many of the parameters the data settled, and not the prior, at the last step."""
        curvature, prior = self._measured
        damped = curvature + np.diag(_DAMPING + _ROUNDING * curvature.diagonal())
        loose = np.linalg.inv(damped).diagonal()[: len(prior)]
        settled = np.clip(1 - loose * prior, 0, 1).sum() + len(curvature) - len(prior)
        return round(float(settled), 2)


class Fit:
    """The `cost`, minus the log of the likelihood times the prior, at given parameters."""

    def __init__(self, search: Search, parameters: Array) -> None:
        self.search, self.parameters = search, parameters
        terms, n = search.terms, len(search.points)
        self._variances = np.exp(parameters[: terms.n_variances])
        covariance = (self._variances[:-2] @ search.matrices.reshape(-1, n * n)).reshape(n, n)
        if kernel := terms.kernel:
            self._stretched = terms.stretched(search.points, parameters)
            self._argument = kernel.argument(self._stretched, kernel.anchors(self._stretched))
            self._argument.ravel()[:: n + 1] = 0.0
            self._near = self._variances[-2] * kernel.value(self._argument.copy())
            if search.together is not None:
                self._near *= search.together
            covariance += self._near
        covariance.ravel()[:: n + 1] += self._variances[-1]
        if search.known_noise is not None:
            covariance += search.known_noise
        self.factor = factor = Factor(covariance, search.trend, search.jitter)
        self._values = search.values(parameters[terms.n_parameters :])
        self._white = factor.whiten(self._values).T.reshape(-1, n)
        self.scales = [max(float(row @ row) / factor.freedom, EXACT) for row in self._white]
        self.is_exact = max(self.scales) <= EXACT  # The trend alone fits the data.
        self.prior_cost, self._pull, self.prior_curvature = search.prior(
            parameters[: terms.n_parameters]
        )
        costs = (factor.freedom / 2 * np.log(scale) + factor.log_volume for scale in self.scales)
        self.cost = float(sum(costs)) + self.prior_cost
        if search.known_noise is not None:
            self.cost = float(np.sum(self._white**2) / 2 + factor.log_volume) + self.prior_cost
            self.scales = [1.0]

    def process(self) -> Process:
        """The process at these parameters, conditioned on h."""
        prior = Covariance(self.search.terms, self.parameters, self.search.points)
        return Process(prior, self.factor, self._values)

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient of the cost, and its curvature."""
        search, root, own = self.search, self.factor.root, self.search.terms.n_parameters
        weights, warp = self._white @ root, self.parameters[own:]
        traces, moved = self._changes(root.T @ root, weights)
        for k, nudge in enumerate(_NUDGE * np.eye(len(warp))):
            moved[:, own + k] = 2 * (self._values - search.values(warp + nudge)).T / _NUDGE
        gradient, curvature = len(weights) * traces / 2, np.zeros((len(traces), len(traces)))
        for rows, weight, scale in zip(moved, weights, self.scales, strict=True):
            fits, white = rows @ weight / (2 * scale), rows @ root.T
            gradient -= fits
            curvature += white @ white.T / (4 * scale)
            if search.known_noise is None:
                curvature -= fits[:, None] * fits / self.factor.freedom
        curvature[:own, :own] *= 2
        gradient[:own] += self._pull
        curvature.ravel()[:: len(traces) + 1][:own] += self.prior_curvature
        search.prior.loosen(curvature, self.prior_curvature)
        return gradient, curvature

    def _changes(self, precision: Array, weights: Array) -> tuple[Array, Array]:
        """For each parameter's dK, the trace of P dK, and dK times each row of weights (k, n)."""
        search, terms, variances = self.search, self.search.terms, self._variances
        (k, n), noise = weights.shape, terms.n_variances - 1
        traces, moved = np.zeros(len(self.parameters)), np.zeros((k, len(self.parameters), n))
        if terms.sizes:
            each = search.matrices.reshape(-1, n * n) @ precision.ravel()
            traces[: noise - 1] = variances[:-2] * each
            moved[:, : noise - 1] = (search.matrices @ weights.T).transpose(2, 0, 1)
            moved[:, : noise - 1] *= variances[:-2, None]
        traces[noise], moved[:, noise] = variances[-1] * precision.trace(), variances[-1] * weights
        if not terms.kernel:
            return traces, moved
        traces[noise - 1] = np.vdot(precision, self._near)
        moved[:, noise - 1] = weights @ self._near

        # For a length or a direction, dK is slope * (a_i - a_j) * (b_i - b_j), for some a and b.
        slope = -terms.kernel.slope(self._argument, self._near)
        slope.ravel()[:: n + 1] = 0.0
        a = b = self._stretched.T[: terms.dimension]
        if terms.rank:
            a = np.vstack([a, np.tile(self._stretched.T[terms.dimension :], (terms.dimension, 1))])
            b = np.vstack([b, np.repeat(search.points.T, terms.rank, axis=0)])
        both, metric = a * b, slice(noise + 1, terms.n_parameters)
        precision *= slope
        traces[metric] = 2 * (both @ precision.sum(axis=0) - (a * (b @ precision)).sum(axis=1))
        for rows, weight in zip(moved, weights, strict=True):
            cross = a * (b * weight @ slope)
            cross += cross if a is b else b * (a * weight @ slope)
            rows[metric] = both * (weight @ slope) + both * weight @ slope - cross
        return traces, moved
