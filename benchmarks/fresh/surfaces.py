"""Families with one surface: a threshold less a sum of terms, each in one standard normal."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from complement.arrays import Array

from .exact import normal_grid, threshold
from .shape import Shape, log_uniform, some_dimension, some_direction, some_pf

Curve = Callable[[Array], Array]


def curved(rng: Generator) -> Shape:
    """Smooth, convex, concave or a saddle, and seldom a polynomial."""
    return summed(smooth_terms(rng, some_dimension(rng, most=100)), some_pf(rng))


def kinks(rng: Generator) -> Shape:
    """Ridges and valleys near the most likely failure point, and a change of slope on the way."""

    def kink() -> Curve:
        at, size = rng.uniform(-1, 1), rng.uniform(0.2, 0.9) * rng.choice([-1, 1])
        return lambda z: size * abs(z - at)

    curves = smooth_terms(rng, some_dimension(rng))
    count = min(rng.integers(1, 4), len(curves) - 1)
    curves[1 : 1 + count] = [kink() for _ in range(count)]
    if not count or rng.random() < 0.5:
        yields, softer = rng.uniform(0.5, 3), rng.uniform(0.5, 3)
        curves[0] = lambda z: z + softer * np.maximum(z - yields, 0)
    return summed(curves, some_pf(rng))


def plateaus(rng: Generator) -> Shape:
    """g is flat around the mean, or once it has failed, or levels off on both sides."""
    shape = summed(smooth_terms(rng, some_dimension(rng, most=10)), some_pf(rng))
    centre = max(shape.margin(np.zeros((1, shape.dimension)))[0], 1.0)
    level = centre * rng.uniform(0.3, 0.8)
    flatten = [
        lambda g: np.minimum(g, level),
        lambda g: np.maximum(g, -0.05 * level),
        lambda g: np.clip(g, -0.3 * level, level),
        lambda g: np.tanh(2 * g / level),
    ][rng.integers(4)]
    return replace(shape, margin=lambda Z: flatten(shape.margin(Z)))


def jumps(rng: Generator) -> Shape:
    """A step that crosses the surface, a step on the way to it, or a snap at the surface itself."""
    curves, kind = smooth_terms(rng, some_dimension(rng, most=10)), rng.integers(3)
    size = rng.uniform(0.3, 1.2)
    if kind == 0:
        shape = summed(curves, some_pf(rng))
        return replace(shape, margin=lambda Z: (g := shape.margin(Z)) - 2 * size * (g <= 0))
    place = min(kind - 1, len(curves) - 1)
    smooth, at = curves[place], rng.uniform(-0.5, 1.5) if place else rng.uniform(0.5, 2.5)
    curves[place] = lambda z: smooth(z) + size * (z > round(at, 3) + 5e-4)  # between two nodes
    pf = some_pf(rng)
    if len(curves) == 1:
        pf = min(pf, 1e-3)  # beyond the step, where no rounding can put the threshold inside it
    return summed(curves, pf)


def ripples(rng: Generator) -> Shape:
    """Waves of 1.3 to 4 standard deviations in length, in one or two directions."""

    def rippled(curve: Curve) -> Curve:
        height, rate, phase = rng.uniform(0.15, 0.6), rng.uniform(1.5, 5), rng.uniform(0, 7)
        return lambda z: curve(z) + height * np.sin(rate * z + phase)

    curves = smooth_terms(rng, some_dimension(rng, most=10))
    for place in rng.permutation(min(len(curves), 3))[: rng.integers(1, 3)]:
        curves[place] = rippled(curves[place])
    return summed(curves, some_pf(rng))


def noise(rng: Generator) -> Shape:
    """A smooth g with a solver's jitter, worth 0.001 to 0.02 standard deviations of an input."""
    curves, pf = smooth_terms(rng, some_dimension(rng)), some_pf(rng)
    size, rates = log_uniform(rng, 1e-3, 2e-2), 1e6 * some_direction(rng, len(curves))
    z, weights = normal_grid()
    jitter = size * np.sin(np.linspace(0, 2 * np.pi, 64, endpoint=False)), np.full(64, 1 / 64)
    limit = threshold([*((curve(z), weights) for curve in curves), jitter], pf)
    return Shape(lambda Z: limit - _total(curves, Z) - size * np.sin(Z @ rates), len(curves), pf)


def smooth_terms(rng: Generator, dimension: int) -> list[Curve]:
    """A term that rises, and others that bend the surface, each less than the one before."""

    def bend(size: float) -> Curve:
        at, rate = rng.normal(0, 0.5), rng.uniform(0.3, 0.7)
        return [
            lambda z: size * (z - at) ** 2,
            lambda z: size * 2 * (np.sqrt(1 + (z - at) ** 2) - 1),
            lambda z: size * (np.exp(rate * z / 1.5) - rate * z / 1.5) * 3 / rate,
            lambda z: size * 2 * np.sin(1.5 * rate * z + 3 * at) / rate,
            lambda z: size * (z**2 + 0.15 * at * z**3),
        ][rng.integers(5)]

    rate, strength = rng.uniform(-0.15, 0.25), log_uniform(rng, 0.04, 0.25)
    sizes = strength * rng.choice([-1.5, 0.7], dimension - 1) / np.arange(1, dimension)
    return [lambda z: np.expm1(rate * z) / rate, *map(bend, sizes)]


def _total(curves: list[Curve], Z: Array) -> Array:
    return sum(curve(z) for curve, z in zip(curves, Z.T, strict=True))


def summed(curves: list[Curve], pf: float) -> Shape:
    z, weights = normal_grid()
    limit = threshold([(curve(z), weights) for curve in curves], pf)
    return Shape(lambda Z: limit - _total(curves, Z), len(curves), pf)
