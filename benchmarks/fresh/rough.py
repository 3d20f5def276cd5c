"""Families with the traits of real solvers, which smooth formulas lack."""

from itertools import product
from math import factorial

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from complement.arrays import Array

from .exact import normal_grid, system_pf
from .regions import paraboloid
from .shape import Shape, log_uniform, some_beta, some_dimension, some_direction, some_marginal
from .surfaces import Curve, smooth_terms, summed


def switches(rng: Generator) -> Shape:
    """One input picks between two unlike margins, and the far side has 20 to 99 % of Pf."""
    dimension, pf = some_dimension(rng, least=2, most=10), ndtr(-some_beta(rng, least=2.3))
    at = round(rng.uniform(0.3, min(2, -ndtri(pf) - 1)), 3) + 5e-4  # between two nodes
    z, weights = normal_grid()

    def branch(side: Array, share: float) -> Curve:
        across, along, bend = some_direction(rng, dimension - 1), *rng.uniform([-1, -0.1], [1, 0.1])
        rise = along * z[side] + bend * z[side] ** 2
        limit = brentq(lambda t: ndtr(rise - t) @ weights[side] - share * pf, -30, 30)
        scale = log_uniform(rng, 0.6, 1.7)
        return lambda Z: scale * (limit - along * Z[:, 0] - bend * Z[:, 0] ** 2 - Z[:, 1:] @ across)

    share = rng.uniform(0.2, 0.99)
    near, far = branch(z <= at, 1 - share), branch(z > at, share)
    return Shape(lambda Z: np.where(Z[:, 0] <= at, near(Z), far(Z)), dimension, pf, aligned=True)


def bands(rng: Generator) -> Shape:
    """Failure in 2 to 7 stripes across bounded inputs, with Pf above 0.3."""
    dimension = int(rng.integers(2, 5))
    marginals = [some_marginal(rng, "uniform") for _ in range(dimension)]
    lower, upper = np.array([marginal.support for marginal in marginals]).T
    shares = rng.uniform(0.3, 1, dimension)
    shares, signs = shares / shares.sum(), rng.choice([-1, 1], dimension)
    rate, phase, edge = rng.uniform(10, 30), rng.uniform(0, 7), rng.uniform(0.3, 0.55)
    wave = np.cos if rng.random() < 0.5 else lambda t: 2 * abs(np.sin(t / 2)) - 1

    def profile(s: Array) -> Array:
        return np.minimum(wave(rate * s + phase) * (0.5 + abs(s)), rate * (edge - abs(s)) / 2)

    # The distribution of a sum of uniform terms, by inclusion and exclusion of the box's corners.
    ends, corners = np.linspace(0, 1, 20_001), np.array([*product([0, 1], repeat=dimension)])
    volumes = np.maximum(ends[:, None] - corners @ shares, 0) ** dimension
    masses = np.diff(volumes @ (-1.0) ** corners.sum(axis=1)) / factorial(dimension) / shares.prod()
    values = profile((ends[1:] + ends[:-1]) / 2 - 0.5)
    order = values.argsort()
    level = np.interp(rng.uniform(0.32, 0.59), masses[order].cumsum(), values[order])
    return Shape(
        lambda X: profile(((X - lower) / (upper - lower) - 0.5) @ (signs * shares)) - level,
        dimension,
        float(masses[values <= level].sum()),
        marginals,
    )


def pairs(rng: Generator) -> Shape:
    """A second mechanism, with 15 to 60 % of Pf, needs two otherwise minor inputs at once."""
    dimension, beta = some_dimension(rng, least=4), rng.uniform(2.3, 4.75)
    main = some_direction(rng, dimension - 2) / np.arange(1, dimension - 1)
    main, minor = main / np.linalg.norm(main), rng.uniform(-0.12, 0.12, 2)
    shared, steep, share = rng.uniform(0.1, 0.5), log_uniform(rng, 0.7, 2), rng.uniform(0.15, 0.6)

    def onsets(a: Array, b: Array, limit: float) -> tuple[Array, Array]:
        """How far along the main direction each mechanism fails."""
        together = np.logaddexp(0, 3 * a) * np.logaddexp(0, 3 * b) / 9
        return beta - minor[0] * a - minor[1] * b, (limit - together) / shared

    z, weights = normal_grid(401)

    def probability(limit: float) -> float:
        return float(weights @ ndtr(-np.minimum(*onsets(z[:, None], z, limit))) @ weights)

    pf = probability(np.inf) / (1 - share)
    limit = brentq(lambda t: np.log(probability(t) / pf), 0, 40, xtol=1e-3)

    def margin(Z: Array) -> Array:
        first, second = onsets(Z[:, 0], Z[:, 1], limit) - Z[:, 2:] @ main
        return np.minimum(first, steep * shared * second)

    return Shape(margin, dimension, probability(limit), aligned=True)


def sparse(rng: Generator) -> Shape:
    """2 to 5 nonlinear inputs among 30 to 300; the rest add a linear term of 1 to 10 % variance."""
    few, dimension = int(rng.integers(2, 6)), round(log_uniform(rng, 30, 300))
    curves, pf = smooth_terms(rng, few), ndtr(-some_beta(rng, least=2.3))
    rotation = np.linalg.qr(rng.standard_normal((few, few)))[0]
    size = np.sqrt(log_uniform(rng, 0.01, 0.1))
    rest = some_direction(rng, dimension - few)
    shape = summed([*curves, lambda z: size * z], pf)
    return Shape(
        lambda Z: shape.margin(np.column_stack([Z[:, :few] @ rotation, Z[:, few:] @ rest])),
        dimension,
        pf,
        aligned=True,
    )


def meshes(rng: Generator) -> Shape:
    """g is rounded, and jumps by 0.02 to 0.15 standard deviations at each remeshing."""
    curves, pf = smooth_terms(rng, some_dimension(rng, 2, 10)), ndtr(-some_beta(rng, least=1.5))
    count = min(len(curves), 3)
    size, digit = log_uniform(rng, 0.02, 0.15) / np.sqrt(count), log_uniform(rng, 1e-3, 1e-2)

    def remeshed(curve: Curve) -> Curve:
        cell, errors = round(log_uniform(rng, 0.01, 0.2), 3), size * rng.standard_normal(4001)
        return lambda z: curve(z) + errors[np.floor((z + 5e-4) / cell).astype(int) % len(errors)]

    shape = summed([*map(remeshed, curves[:count]), *curves[count:]], pf)
    return Shape(lambda Z: digit * np.ceil(shape.margin(Z) / digit), len(curves), pf)


def collapses(rng: Generator) -> Shape:
    """The solver diverges at collapse, which is failure, and comes before g = 0 in most of Pf."""
    dimension, beta = some_dimension(rng, least=2), some_beta(rng, least=2)
    angle = np.radians(rng.uniform(5, 50))
    collapse = paraboloid(rng, np.array([beta, 0.0]))
    far = -ndtri(ndtr(-beta) * log_uniform(rng, 0.05, 0.7))
    service = paraboloid(rng, far * np.array([np.cos(angle), np.sin(angle)]))
    softening = rng.uniform(0.2, 0.7)

    def margin(Z: Array) -> Array:
        reserve = collapse(Z[:, :2])
        stiffness = 1 - softening + softening * np.sqrt(np.tanh(abs(reserve)))
        return np.where(reserve > 0, stiffness * service(Z[:, :2]), np.nan)

    return Shape(margin, dimension, system_pf([[collapse], [service]]))


def maxima(rng: Generator) -> Shape:
    """The greatest of 8 to 60 correlated terms, many of which govern; in half, of either sign."""
    count, pf = round(log_uniform(rng, 8, 60)), ndtr(-some_beta(rng, least=2))
    correlation, two_sided = rng.uniform(0.3, 0.95), rng.random() < 0.5
    sizes = np.exp(-rng.exponential(log_uniform(rng, 0.03, 0.3), count))
    common, own = sizes * np.sqrt(correlation), sizes * np.sqrt(1 - correlation)
    z, weights = normal_grid(801)

    def probability(limit: float) -> float:  # the terms are independent, given the common input
        shifts = np.outer(z, common)
        each = ndtr((shifts - limit) / own) + two_sided * ndtr((-shifts - limit) / own)
        return float(weights @ -np.expm1(np.log1p(-each.clip(max=1 - 1e-15)).sum(axis=1)))

    limit = brentq(lambda t: probability(t) / pf - 1, 0.1, 9)

    def margin(Z: Array) -> Array:
        terms = common * Z[:, :1] + own * Z[:, 1:]
        return limit - (abs(terms) if two_sided else terms).max(axis=1)

    return Shape(margin, count + 1, pf)
