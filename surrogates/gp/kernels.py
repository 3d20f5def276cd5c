"""Stationary correlations between points that are already divided by their length scales.

Each is a function of `factor` times the squared distance, which one matrix product gives.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from surrogates._arrays import Array


@dataclass(frozen=True)
class Kernel:
    """A correlation function.

    Attributes
    ----------
    value : The correlation, from `factor * distance**2`, which it may overwrite.
    slope : From the same and the correlation, S such that the derivative of the correlation by
        the log of length scale k is `S * (a[k] - b[k])**2`.
    """

    factor: float
    value: Callable[[Array], Array]
    slope: Callable[[Array, Array], Array]

    def anchors(self, points: Array) -> Array:
        """(n, d + 2). The side of the product that stays the same from one block to the next."""
        anchors = np.empty((len(points), points.shape[1] + 2))
        np.multiply(points, -2 * self.factor, out=anchors[:, :-2])
        anchors[:, -2] = self.factor
        anchors[:, -1] = self.factor * np.einsum("ij,ij->i", points, points)
        return anchors

    def argument(self, points: Array, anchors: Array) -> Array:
        """(n, m). `factor` times the squared distance from each anchor to each point."""
        lifted = np.empty((anchors.shape[1], len(points)))
        lifted[:-2], lifted[-2], lifted[-1] = points.T, np.einsum("ij,ij->i", points, points), 1.0
        return anchors @ lifted

    def between(self, points: Array, anchors: Array) -> Array:
        """(n, m). The correlation of each anchor with each point."""
        return self.value(self.argument(points, anchors))


def _gaussian(argument: Array) -> Array:
    return np.exp(argument, out=argument)


def _gaussian_slope(argument: Array, correlation: Array) -> Array:
    return correlation


def _matern(argument: Array) -> Array:
    """(1 + s + s^2 / 3) exp(-s), from s^2 / 3."""
    try:
        with np.errstate(invalid="raise"):
            root = np.sqrt(argument)
    except FloatingPointError:  # Rounding took a square below zero: too rare to spend a pass on.
        root = np.sqrt(np.abs(argument))
    minus_s = np.multiply(root, -(3**0.5), out=root)
    argument -= minus_s
    argument += 1.0
    argument *= np.exp(minus_s, out=minus_s)
    return argument


def _matern_slope(argument: Array, correlation: Array) -> Array:
    linear = 1 + np.sqrt(3 * np.abs(argument))
    return 5 / 3 * correlation * linear / (linear + argument)


KERNELS = {
    "gaussian": Kernel(-0.5, _gaussian, _gaussian_slope),
    "matern": Kernel(5 / 3, _matern, _matern_slope),
}
