"""The covariance of a process: polynomial terms, a stationary term and noise, each with a variance.

Polynomial terms have random coefficients, so a term that the data cannot yet settle shows up as
uncertainty and not as a singular matrix. The stationary term has a length scale for each input
and, along a few learned directions, shorter ones.

Its parameters are the log variances, the logs of the inverse lengths, and the learned directions.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from surrogates._arrays import Array
from surrogates.gp.kernels import Kernel


def _no_features(inputs: Array) -> list[Array]:
    return []


@dataclass
class CovarianceTerms:
    """Which terms there are, for `dimension` inputs of about unit standard deviation.

    Attributes
    ----------
    kernel : That of the stationary term, if there is one.
    features : From inputs (d, m), the functions (k, m) of each polynomial term that lists them.
    powers : The usual weight of all the terms of degree 2, 3 and so on, which are too many to list.
    rank : How many directions the stationary term may learn.
    """

    dimension: int
    kernel: Kernel | None
    features: Callable[[Array], list[Array]] = _no_features
    powers: tuple[float, ...] = ()
    rank: int = 0

    def __post_init__(self) -> None:
        self.sizes = [len(rows) for rows in self.features(np.empty((self.dimension, 0)))]
        self.n_variances = len(self.sizes) + len(self.powers) + 2
        self.n_lengths = self.dimension if self.kernel else 0
        self.n_parameters = self.n_variances + self.n_lengths * (1 + self.rank)
        self.lengths = slice(self.n_variances, self.n_variances + self.n_lengths)
        self.directions = slice(self.lengths.stop, self.n_parameters)

    def matrices(self, points: Array) -> Array:
        """(terms, n, n). Each polynomial term's covariance between the points, at unit variance."""
        listed = [rows.T @ rows for rows in self.features(points.T)]
        listed += [weight * listed[0] ** k for k, weight in enumerate(self.powers, start=2)]
        return np.reshape(listed, (-1, len(points), len(points)))

    def stretched(self, points: Array, parameters: Array) -> Array:
        """(m, d + rank). The points in coordinates where the stationary term has unit lengths."""
        scaled = points * np.exp(parameters[self.lengths])
        if not self.rank:
            return scaled
        return np.vstack(
            [scaled.T, parameters[self.directions].reshape(-1, self.rank).T @ points.T]
        ).T


class Covariance:
    """The covariance of fixed points (n, d) with any others, at given parameters.

    The input `spare`, if there is one, is unknown to `terms`, and has a linear term alone.
    """

    def __init__(
        self, terms: CovarianceTerms, parameters: Array, points: Array, spare: int | None = None
    ) -> None:
        self.terms, self.parameters, self.points, self._spare = terms, parameters, points, spare
        *variances, self._stationary, self.noise = np.exp(parameters[: terms.n_variances])
        listed = len(terms.sizes)
        self._weights = np.repeat(variances[:listed], terms.sizes)
        if spare is not None:
            self._weights = np.append(self._weights, variances[0] / points.shape[1])
        self._powers = np.multiply(variances[listed:], terms.powers)
        self._used, features = self._split(points)
        self._features = features.T * self._weights
        if terms.kernel:
            self._anchors = terms.kernel.anchors(terms.stretched(self._used, parameters))

    def __call__(self, others: Array) -> tuple[Array, Array]:
        """The covariance (n, m) with other points, and their own variance (m,). No noise."""
        # Stored input by input, NumPy's loops run along the points, and are long.
        terms, others = self.terms, np.asfortranarray(others)
        if not terms.sizes:
            return self._near(others), np.full(len(others), self._stationary)
        used, features = self._split(others)
        between, own = self._features @ features, self._weights @ (features * features)
        if terms.kernel:
            between += self._near(used)
            own += self._stationary
        if terms.powers:
            between += self._of_products(self._used / terms.dimension @ used.T)
            own += self._of_products(np.einsum("ij,ij->i", used, used) / terms.dimension)
        return between, own

    def among(self, others: Array) -> Array:
        """(m, m). The covariance of other points with each other. No noise."""
        return Covariance(self.terms, self.parameters, others, self._spare)(others)[0]

    def matrix(self) -> Array:
        """(n, n). The covariance of the fixed points with each other, with noise."""
        matrix, own = self(self.points)
        np.fill_diagonal(matrix, own + self.noise)
        return matrix

    def _near(self, used: Array) -> Array:
        assert self.terms.kernel
        near = self.terms.kernel.between(self.terms.stretched(used, self.parameters), self._anchors)
        return near if self._stationary == 1 else np.multiply(near, self._stationary, out=near)

    def _split(self, points: Array) -> tuple[Array, Array]:
        """The inputs that the terms know, and all the listed functions (k, m)."""
        spare = [] if self._spare is None else [self._spare]
        used = np.delete(points.T, spare[0], axis=0).T if spare else points
        return used, np.concatenate([*self.terms.features(used.T), points.T[spare]])

    def _of_products(self, products: Array) -> Array:
        total = self._powers[-1] * products
        for weight in self._powers[-2::-1]:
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
