"""The most probable parameters of a warped process, by Newton steps.

The constant and the overall variance are integrated out. With K the covariance, P its inverse less
the constant's part and h the warped values, minus the log likelihood is

    (n - 1) / 2 log(h' P h) + log|K| / 2 + log(1' inv(K) 1) / 2.

Curvature is the average of observed and expected information, which costs no more than the
gradient. Priors keep a fit to a dozen points from claiming more than they show.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from surrogates._arrays import Array
from surrogates._linalg import cholesky, invert_triangle, solve_lower
from surrogates.gp.covariance import CovarianceTerms
from surrogates.gp.warps import GAPS

_JITTER = 1e-13
_LENGTH_SPREAD = 0.7  # Of one log length about their mean. Its tails are heavy.
_GAIN = 0.05  # A step that promises less log likelihood than this is not taken.


class Factor:
    """A factorised covariance matrix, with an unknown constant beside it."""

    def __init__(self, covariance: Array) -> None:
        size = covariance.trace() / len(covariance)
        lower, jitter = cholesky(covariance / size, _JITTER)
        self.lower, self.jitter = lower * size**0.5, jitter * size
        ones = solve_lower(self.lower, np.ones(len(lower)))
        self.constant_std = float(ones @ ones) ** -0.5
        self.ones = ones * self.constant_std
        self.log_volume = float(np.log(self.lower.diagonal()).sum() - np.log(self.constant_std))

    def whiten(self, values: Array) -> Array:
        """A vector whose squared length is values' P values."""
        white = solve_lower(self.lower, values)
        return white - self.ones * (self.ones @ white)

    @cached_property
    def inverse(self) -> Array:
        return invert_triangle(self.lower, lower=True)

    @cached_property
    def root(self) -> Array:
        """A matrix whose product with itself, root' root, is P."""
        return self.inverse - self.ones[:, None] * (self.ones @ self.inverse)


@dataclass
class Search:
    """The search on given points.

    Attributes
    ----------
    warped : Gives h from the parameters that follow the terms'.
    together : (n, n). Where it is false, two points belong to independent processes.
    """

    terms: CovarianceTerms
    points: Array
    warped: Callable[[Array], Array]
    together: NDArray[np.bool_] | None = None

    @cached_property
    def matrices(self) -> Array:
        matrices = self.terms.matrices(self.points)
        if self.together is not None:
            matrices *= self.together
        return matrices.reshape(-1, len(self.points) ** 2)

    @cached_property
    def variance_prior(self) -> tuple[Array, Array]:
        """Mean and deviation of each log variance, relative to the linear term's."""
        higher = self.terms.n_variances - 4
        means = np.array([0.0, -2.0, *[-4.0] * higher, -1.0, -14.0])
        return means, np.array([1.0, 1.0, *[4.0] * higher, 4.0, 5.0])

    @cached_property
    def usual_length(self) -> float:
        """The prior's mean of the log inverse lengths."""
        return float(-np.log(3 * self.terms.dimension**0.5))

    def first(self, h: Array) -> Array:
        """The prior's centre, with some noise. Learned directions start as the most curved."""
        terms, points = self.terms, self.points
        variances = np.append(self.variance_prior[0][:-1], -7.0 if terms.rank else -10.0)
        lengths = np.full(terms.n_lengths, self.usual_length - bool(terms.rank))
        if not terms.rank:
            return np.append(variances, lengths)
        linear = points @ points.T / terms.dimension
        factor = Factor(100 * linear + linear * linear / 4 + 0.1 * np.eye(len(points)))
        bends, axes = np.linalg.eigh((points.T * (factor.whiten(h) @ factor.root)) @ points)
        most = np.argsort(-abs(bends))[: terms.rank]
        directions = 0.3 * axes[:, most] * np.sqrt(abs(bends[most]) / (abs(bends).max() + 1e-300))
        return np.concatenate([variances, lengths, directions.ravel()])

    def descend(self, parameters: Array, steps: int) -> "Fit":
        """Go toward the nearest minimum of the cost, for at most so many steps."""
        low, high = self._bounds(len(parameters))
        fit, radius = Fit(self, parameters), 1.5
        for _ in range(steps):
            gradient, curvature = fit.derivatives()
            place, self._measured = fit.parameters, (curvature, fit.prior_curvature)
            held = ((place <= low) & (gradient > 0)) | ((place >= high) & (gradient < 0))
            gradient[held] = 0.0
            damping = 1e-3 + 1e9 * held + 1e-9 * curvature.diagonal()
            for _ in range(4):
                step = lapack.dposv(curvature + np.diag(damping), -gradient)[1]
                if not -(gradient @ step) / 2 > _GAIN:
                    return fit
                step *= min(1.0, radius / abs(step).max())
                trial = Fit(self, np.clip(place + step, low, high))
                if trial.cost < fit.cost:
                    break
                radius, damping = radius / 2, damping * 4 + 0.5 * curvature.diagonal()
            else:
                return fit
            fit, gained, radius = trial, fit.cost - trial.cost, min(1.5 * radius, 3.0)
            if gained < 3 * _GAIN:
                break
        return fit

    def tuned(self) -> float:
        """How many of the parameters the data settled, and not the prior, at the last step."""
        curvature, prior = self._measured
        loose = np.linalg.inv(curvature + np.diag(1e-3 + 1e-9 * curvature.diagonal())).diagonal()
        return float(np.clip(1 - loose * prior, 0, 1).sum())

    def _bounds(self, count: int) -> tuple[Array, Array]:
        terms = self.terms
        bounds = [(-36.0, 14.0)] * terms.n_variances + [(-9.0, 2.5)] * terms.n_lengths
        bounds += [(-12.0, 12.0)] * (terms.n_lengths * terms.rank) + [GAPS, (-1e3, 1e3)]
        low, high = np.array(bounds[:count]).T
        return low, high


class Fit:
    """The likelihood and the prior at one value of the parameters."""

    def __init__(self, search: Search, parameters: Array) -> None:
        self.search, self.parameters = search, parameters
        terms, n = search.terms, len(search.points)
        self.variances = np.exp(parameters[: terms.n_variances])
        self.covariance = (self.variances[:-2] @ search.matrices).reshape(n, n)
        if terms.kernel:
            self._stretched = terms.stretched(search.points, parameters)
            anchors = terms.kernel.anchors(self._stretched)
            self._argument = terms.kernel.argument(self._stretched, anchors)
            self._near = terms.kernel.value(self._argument.copy())
            if search.together is not None:
                self._near *= search.together
            self.covariance += self.variances[-2] * self._near
        self.covariance.ravel()[:: n + 1] += self.variances[-1]
        self.factor = Factor(self.covariance)
        self._warped = search.warped(parameters[terms.n_parameters :])
        self._white = self.factor.whiten(self._warped)
        self._scale = max(float(self._white @ self._white), 1e-300) / (n - 1)
        self.prior_cost, self._prior_gradient, self.prior_curvature = self._prior()
        self.cost = (n - 1) / 2 * np.log(self._scale) + self.factor.log_volume + self.prior_cost

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient of the cost, and its curvature."""
        search, terms, root = self.search, self.search.terms, self.factor.root
        n, weights, precision = len(root), self._white @ root, root.T @ root
        # For each parameter: the trace of P dK, and dK times the weights.
        traces = [self.variances[:-2] * (search.matrices @ precision.ravel()), np.zeros(2)]
        moved = [(search.matrices.reshape(-1, n, n) @ weights).T, np.zeros((n, 2))]
        traces[1][1], moved[1][:, 1] = precision.trace(), weights
        if terms.kernel:
            traces[1][0], moved[1][:, 0] = np.vdot(precision, self._near), self._near @ weights
            trace, columns = self._metric_derivatives(precision, weights)
            traces.append(trace)
            moved.append(columns)
        traces[1] *= self.variances[-2:]
        columns = np.hstack(moved)
        columns[:, : terms.n_variances] *= self.variances

        warp = self.parameters[terms.n_parameters :]
        slopes = [(search.warped(warp + e) - self._warped) / 1e-7 for e in 1e-7 * np.eye(len(warp))]
        columns = np.column_stack([columns * 0.5, *(-slope for slope in slopes)])
        fits, white = weights @ columns / self._scale, root @ columns
        gradient = np.concatenate([*traces, np.zeros(len(warp))]) / 2 - fits
        curvature = white.T @ white / self._scale - fits[:, None] * fits / (n - 1)
        curvature[: terms.n_parameters, : terms.n_parameters] *= 2
        curvature.ravel()[:: len(fits) + 1] += self.prior_curvature
        if terms.kernel:  # The prior on lengths binds their spread, and their mean only loosely.
            lengths = slice(terms.n_variances, terms.n_variances + terms.dimension)
            binding = self.prior_curvature[lengths]
            curvature[lengths, lengths] -= binding[:, None] * binding / (binding.sum() + 0.5)
        return gradient + self._prior_gradient, curvature

    def _metric_derivatives(self, precision: Array, weights: Array) -> tuple[Array, Array]:
        """Each dK is -slope * (a_i - a_j) * (b_i - b_j), for columns a and b of its own."""
        terms, points = self.search.terms, self.search.points
        assert terms.kernel is not None
        slope = -self.variances[-2] * terms.kernel.slope(self._argument, self._near)
        a = b = self._stretched[:, : terms.dimension]
        if terms.rank:
            a = np.hstack([a, np.tile(self._stretched[:, terms.dimension :], terms.dimension)])
            b = np.hstack([b, np.repeat(points, terms.rank, axis=1)])
        both, pulled, bound = a * b, slope * weights, slope * precision
        moved = both * pulled.sum(axis=1)[:, None] - a * (pulled @ b) - b * (pulled @ a)
        traces = 2 * (bound.sum(axis=0) @ both - (a * (bound @ b)).sum(axis=0))
        return traces, moved + pulled @ both

    def _prior(self) -> tuple[float, Array, Array]:
        """Minus the log of the prior, its gradient, and the diagonal of its curvature."""
        terms, place = self.search.terms, self.parameters
        gradient, curvature = np.zeros((2, len(place)))
        first, d = terms.n_variances, terms.n_lengths
        means, spreads = self.search.variance_prior
        offsets = (place[:first] - means) / spreads
        cost = offsets @ offsets / 2
        gradient[:first], curvature[:first] = offsets / spreads, spreads**-2
        if d:
            mean = place[first : first + d].sum() / d
            apart = (place[first : first + d] - mean) / _LENGTH_SPREAD
            soft, off = np.sqrt(1 + apart * apart), (mean - self.search.usual_length) / 1.5
            pull = apart / soft / _LENGTH_SPREAD
            directions = place[first + d : terms.n_parameters]
            cost += soft.sum() - d + off**2 / 2 + d * (directions @ directions) / 2
            gradient[first : first + d] = pull + (off / 1.5 - pull.sum()) / d
            curvature[first : first + d] = 1 / (soft * _LENGTH_SPREAD**2)
            gradient[first + d : terms.n_parameters] = d * directions
            curvature[first + d : terms.n_parameters] = d
        return float(cost), gradient, curvature
