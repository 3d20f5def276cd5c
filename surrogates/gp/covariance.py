"""The covariance of `WarpedKriging`: a sum of terms, each with a variance of its own.

Polynomial terms have random coefficients, so a term that the data cannot yet settle shows up as
uncertainty and not as a singular matrix. The stationary term has a length scale for each input
and, along a few learned directions, shorter ones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogates._arrays import Array
from surrogates.gp.kernels import Kernel

_POWERS = {2: 1 / 4, 3: 1 / 16, 4: 1 / 64}  # All terms of that degree, and their usual weight.


@dataclass(frozen=True)
class CovarianceTerms:
    """Which terms there are, for inputs of about unit deviation.

    Attributes
    ----------
    direction : (d,). That of steepest slope. Curvature along it is always allowed for, since that
        is where a model is asked to extrapolate.
    polynomial : Whether there are terms up to degree four, besides the linear one.
    rank : How many directions the stationary term may learn.
    """

    direction: Array
    kernel: Kernel | None
    polynomial: bool
    rank: int

    @property
    def dimension(self) -> int:
        return len(self.direction)

    def features(self, points: Array) -> list[Array]:
        """Columns for each term that has few enough to list."""
        d = self.dimension
        columns = [points * d**-0.5, (points @ self.direction)[:, None] ** 2 * (8 * d) ** -0.5]
        if self.polynomial:
            squares = points * points
            cubes = squares * points * (64 * d) ** -0.5
            squares = (squares - 1) * (8 * d) ** -0.5
            columns += [squares.sum(axis=1, keepdims=True), squares, cubes]
        return columns

    @property
    def powers(self) -> dict[int, float]:
        return _POWERS if self.polynomial else {}

    def matrices(self, points: Array) -> Array:
        """(terms, n, n). Each polynomial term's covariance between the points, at unit variance."""
        listed = [columns @ columns.T for columns in self.features(points)]
        return np.array(listed + [weight * listed[0] ** k for k, weight in self.powers.items()])

    @cached_property
    def n_variances(self) -> int:
        """The polynomial terms, then the stationary one, then noise."""
        return (8 if self.polynomial else 2) + 2

    @property
    def n_lengths(self) -> int:
        return self.dimension if self.kernel else 0

    @property
    def n_parameters(self) -> int:
        """Log variances, then logs of inverse lengths, then the learned directions."""
        return self.n_variances + self.n_lengths * (1 + self.rank)

    def stretched(self, points: Array, parameters: Array) -> Array:
        """The points in the coordinates where the stationary term has unit lengths."""
        metric = parameters[self.n_variances : self.n_parameters]
        scaled = points * np.exp(metric[: self.dimension])
        if not self.rank:
            return scaled
        return np.hstack([scaled, points @ metric[self.dimension :].reshape(-1, self.rank)])


class Covariance:
    """The covariance with fixed points, at given parameters, of any other points. No noise."""

    def __init__(self, terms: CovarianceTerms, parameters: Array, points: Array) -> None:
        self._terms, self._parameters, self._points = terms, parameters, points
        variances = np.exp(parameters[: terms.n_variances])
        features = terms.features(points)
        self._weights = np.repeat(variances[: len(features)], [f.shape[1] for f in features])
        self._features = (np.hstack(features) * self._weights).T
        self._powers = variances[len(features) : -2] * list(terms.powers.values())
        self._stationary = variances[-2] if terms.kernel else 0.0
        if terms.kernel:
            self._anchors = terms.kernel.anchors(terms.stretched(points, parameters))

    def __call__(self, others: Array) -> tuple[Array, Array]:
        """The covariance (m, n) of the other points with these, and their own variance (m,)."""
        terms = self._terms
        features = np.hstack(terms.features(others))
        between, own = features @ self._features, (features * features) @ self._weights
        if terms.polynomial:
            between += self._of_products(others @ (self._points.T / terms.dimension))
            own += self._of_products(np.einsum("ij,ij->i", others, others) / terms.dimension)
        if terms.kernel:
            near = terms.kernel.between(terms.stretched(others, self._parameters), self._anchors)
            near *= self._stationary
            between += near
        return between, own + self._stationary

    def _of_products(self, products: Array) -> Array:
        total = np.zeros_like(products)
        for weight in self._powers[::-1]:
            total += weight
            total *= products
        total *= products
        return total


def as_correlation(covariance: Array, noise: float) -> Array:
    """The correlation, in place, once each point has this much variance of its own besides."""
    scale = (np.maximum(covariance.diagonal(), 0) + noise) ** -0.5
    covariance *= scale
    covariance *= scale[:, None]
    np.fill_diagonal(covariance, 1.0)
    return np.clip(covariance, -1, 1, out=covariance)
