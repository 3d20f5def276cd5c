"""Failure probabilities by quadrature, for the two forms that every generated problem takes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import chdtrc

from complement.arrays import Array

Term = tuple[Array, Array]  # the values that a random variable takes, and their probabilities


@cache
def normal_grid(size: int = 16001) -> Term:
    z = np.linspace(-8, 8, size)
    density = np.exp(-(z**2) / 2)
    return z, density / density.sum()


def threshold(terms: Iterable[Term], pf: float) -> float:
    """The value that a sum of independent terms exceeds with probability `pf`, by convolution."""
    terms = list(terms)
    means = [values @ weights for values, weights in terms]
    centred = [(values - mean, w) for (values, w), mean in zip(terms, means, strict=True)]
    std = np.sqrt(sum(values**2 @ weights for values, weights in centred))
    below = 8 * std - min(values.min() for values, _ in centred)
    above = 8 * std + max(values.max() for values, _ in centred)
    size = 2**15 if len(terms) <= 20 else 2**16
    step = (below + above) / size

    spectrum = np.ones(size // 2 + 1, dtype=complex)
    for values, weights in centred:  # each value is shared between the two nearest bins
        left, share = np.divmod(values / step, 1)
        bins = np.concatenate([left, left + 1]).astype(int) % size
        masses = np.concatenate([weights * (1 - share), weights * share])
        spectrum *= np.fft.rfft(np.bincount(bins, masses, size))
    origin = int(below / step)
    tail = np.cumsum(np.roll(np.fft.irfft(spectrum), origin)[::-1])
    edges = (np.arange(size)[::-1] - origin - 0.5) * step
    return float(sum(means) + np.interp(pf, np.maximum.accumulate(tail), edges))


@dataclass(frozen=True)
class Quadric:
    """The margin 1 - slope.z + z'Az, which is safe at the origin."""

    slope: Array
    curvature: Array

    def __call__(self, Z: Array) -> Array:
        return 1 - Z @ self.slope + ((Z @ self.curvature) * Z).sum(axis=1)

    def failing(self, rays: Array) -> Array:
        """The radii between which each ray fails, (2, n); infinite where it never does."""
        c, a = rays @ self.slope, ((rays @ self.curvature) * rays).sum(axis=1)
        with np.errstate(all="ignore"):
            root = np.sqrt(c**2 - 4 * a)
            radii = 2 / np.array([c + root, c - root])
        return np.where(radii > 0, radii, np.inf)


def system_pf(cut_sets: Sequence[Sequence[Quadric]]) -> float:
    """The probability that all the margins of any cut set fail, ray by ray, in 1 to 3 inputs."""
    dimension = len(cut_sets[0][0].slope)
    rays = _rays(dimension)
    spans = [np.array([margin.failing(rays) for margin in cut]) for cut in cut_sets]
    starts = np.array([span[:, 0].max(axis=0) for span in spans])
    ends = np.array([span[:, 1].min(axis=0) for span in spans])
    order = starts.argsort(axis=0)
    total, covered = 0.0, np.zeros(len(rays))
    for start, end in zip(*(np.take_along_axis(a, order, 0) for a in (starts, ends)), strict=True):
        start = np.maximum(start, covered)
        new = (start < end) & (start < 9)
        total += (chdtrc(dimension, start[new] ** 2) - chdtrc(dimension, end[new] ** 2)).sum()
        covered[new] = end[new]
    return float(total / len(rays))


@cache
def _rays(dimension: int) -> Array:
    if dimension == 1:
        return np.array([[-1.0], [1.0]])
    if dimension == 2:
        angles = np.linspace(0, 2 * np.pi, 8192, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    steps = np.arange(50_000) + 0.5  # a Fibonacci lattice on the sphere
    heights, angles = 1 - 2 * steps / len(steps), np.pi * (1 + 5**0.5) * steps
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
