"""First designs: where to call the simulator before there is a model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import chi, qmc

from complement.arrays import Array
from complement.state import State


@dataclass(frozen=True)
class RandomSample:
    """`size(dimension)` independent draws of the inputs."""

    size: Callable[[int], int]

    def points(self, state: State, count: int) -> Array:
        return state.rng("design", fixed=True).standard_normal((count, state.space.dimension))


@dataclass(frozen=True)
class LatinHypercube:
    """One point in each of `size(dimension)` equally likely slices of every input.

    Should more points be wanted, further hypercubes follow the first.
    """

    size: Callable[[int], int]

    def points(self, state: State, count: int) -> Array:
        dimension = state.space.dimension
        size = self.size(dimension)
        engine = qmc.LatinHypercube(dimension, rng=state.rng("design", fixed=True))
        return ndtri(np.vstack([engine.random(size) for _ in range(count // size + 1)])[:count])


@dataclass(frozen=True)
class Ball:
    """Low-discrepancy points, uniform in the ball that leaves this probability `outside`."""

    size: Callable[[int], int]
    outside: float = 1e-8

    def points(self, state: State, count: int) -> Array:
        dimension = state.space.dimension
        radius = chi.isf(self.outside, dimension)
        return in_ball(count, dimension, radius, state.rng("design", fixed=True))


def in_ball(count: int, dimension: int, radius: float, rng: np.random.Generator) -> Array:
    """The first `count` points of a scrambled Halton sequence that is uniform in a ball."""
    cube = qmc.Halton(dimension + 1, rng=rng).random(count)
    directions = ndtri(cube[:, 1:])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return radius * cube[:, :1] ** (1 / dimension) * directions
