"""First designs: where to call the simulator before there is a model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri
from scipy.stats import chi, qmc

from complement.arrays import Array, unit
from complement.learning.base import Design
from complement.settings import Settings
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


@dataclass(frozen=True)
class Simplex:
    """The origin, the d + 1 corners of a randomly turned simplex, then the emptiest places.

    It spans only the coordinates that a call depends on. The others are drawn at random.
    """

    settings: Settings = Settings()

    def size(self, dimension: int) -> int:
        return self.settings.first_calls(dimension)

    def points(self, state: State, count: int) -> Array:
        d, rng = len(state.coordinates), state.rng("design", fixed=True)
        radius = max(self.settings.first_radius, self.settings.bulk_radius * np.sqrt(d))
        frame = np.column_stack([np.ones(d + 1), rng.standard_normal((d + 1, d))])
        points = np.vstack([np.zeros(d), radius * unit(np.linalg.qr(frame)[0][:, 1:])])
        while len(points) < count:
            spare = unit(rng.standard_normal((50, d))) * rng.uniform(0.5, 1.2, (50, 1)) * radius
            points = np.vstack([points, spare[cdist(spare, points).min(axis=1).argmax()]])
        whole = state.rng("unseen", fixed=True).standard_normal((count, state.space.dimension))
        whole[:1], whole[:, state.coordinates] = 0.0, points[:count]
        return whole


@dataclass(frozen=True)
class Screening:
    """With more inputs than calls, only a sparse model can predict, and it needs far fewer."""

    settings: Settings = Settings()

    def size(self, whole: int, state: State) -> int:
        """How many of a design's `whole` calls to make before the first model."""
        s, budget = self.settings, state.goal.max_calls + state.n_imported
        if whole <= min(budget, s.largest_design):
            return whole
        return max(min(int(s.screening_share * budget), s.screening_calls), s.fewest_first_calls)


def unused_points(design: Design, state: State, count: int, pending: Array) -> Array:
    """The next `count` points of a design that are neither called nor pending."""
    taken = np.vstack([state.calls.points, pending])
    points = design.points(state, len(taken) + count)
    return points[cdist(points, taken).min(axis=1, initial=np.inf) > 1e-6][:count]


def in_ball(count: int, dimension: int, radius: float, rng: np.random.Generator) -> Array:
    """The first `count` points of a scrambled Halton sequence that is uniform in a ball."""
    cube = qmc.Halton(dimension + 1, rng=rng).random(count)
    return radius * cube[:, :1] ** (1 / dimension) * unit(ndtri(cube[:, 1:]))
