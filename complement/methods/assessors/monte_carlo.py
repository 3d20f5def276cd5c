"""One fixed Monte Carlo population of up to ten million points, in bounded memory.

Nearly all of such a population is far on the safe side. It is therefore walked through in
doublings. After each, the points of high G are set aside, with the weight that they have so far,
and only new points of lower G are kept. Every failing point is kept, so Pf is the plain count.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from complement.arrays import Array
from complement.assessment import Assessment
from complement.estimators.population import Population
from complement.methods.assessors.bounded import UNBOUNDED, bounded
from complement.modelling.base import Activation, Surrogate
from complement.state import State

_FIRST = 2500
_GLANCE = _FIRST * 2**8  # How far a quick look goes without meeting a failure.
_LARGEST = _FIRST * 2**12
_LARGEST_COUNT = 4 * _LARGEST  # In the end, these many are counted if need be.
_MOST_KEPT = 100_000
_BLOCK = 2**21  # Numbers drawn at once.
_HELD = 30_000_000  # Numbers that stay in memory between iterations, roughly.

Screen = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class MonteCarlo:
    """Plain Monte Carlo on the surrogate, on the same points at every iteration.

    While learning, the surrogate is spared the points that lie nearer the origin, or further
    back, than any of low G so far. Before a study ends, it sees every point.

    Parameters
    ----------
    cov : The population is doubled until the estimate has this coefficient of variation.
    size : The least population.
    deviations : In the end, points within this many standard deviations of failing are kept too.
    """

    cov: float = 0.05
    size: int = 10_000
    deviations: float = 0.0

    def assess(self, state: State, activation: Activation) -> Assessment:
        memory = state.memory.get("assessment", {})
        size, screening = memory.get("size", 0), memory.get("screening", True)
        walk = _Walk(state, activation.surrogate, deviations=0.0, screening=screening)
        while self._wants_more(walk, size) and walk.size < max(size, walk.quick_size):
            walk.double()
        return self._assessment(state, activation, walk, screening, walk.size)

    def refine(self, assessment: Assessment) -> Assessment:
        state, size = assessment.state, assessment.population.drawn
        walk = _Walk(state, assessment.surrogate, self.deviations, screening=False)
        while self._wants_more(walk, size):
            walk.double()
        misled = walk.size == size and walk.failures > 1.005 * assessment.pf * size
        screening = assessment.memory["screening"] and not misled
        worthwhile = walk.size == _LARGEST and walk.failures >= 25
        most = _LARGEST_COUNT if worthwhile else walk.size
        return self._assessment(state, assessment.activation, walk, bool(screening), most)

    def _wants_more(self, walk: "_Walk", earlier_size: int) -> bool:
        """An earlier size is kept unless it is far too large, as a change of size moves Pf."""
        wanted = (1 - walk.failures / walk.size) / self.cov**2
        if walk.size < earlier_size:
            wanted *= 3
        return (walk.failures < wanted or walk.size < self.size) and not walk.is_full

    def _assessment(
        self, state: State, activation: Activation, walk: "_Walk", screening: bool, most: int
    ) -> Assessment:
        """Points beyond the population, up to `most`, sharpen Pf and are seen by nothing else."""
        population, mean = walk.population()
        own = walk.failures / walk.size
        walk.screening = screening
        while walk.size < most and walk.failures < self.cov**-2:
            walk.double()
        pf = walk.failures / walk.size
        if own != pf:
            population = replace(population, weights=population.weights * pf / own)

        measures: dict[str, float] = {"population": walk.size}
        if before := state.memory.get("assessment", {}).get("pf"):
            measures["pf_ratio"] = own / before
        notes: tuple[str, ...] = ()
        if walk.size >= _LARGEST and walk.failures < 100:
            notes = (
                f"Pf is too small for plain Monte Carlo: {walk.failures} of {walk.size:,} points "
                'fail. Use the method "auto", "pbalc1" or "alr".',
            )
        memory = {"size": population.drawn, "screening": screening, "pf": own}
        draft = Assessment(
            state, activation, population, mean, pf, UNBOUNDED, measures, notes, memory
        )
        cov = float(np.sqrt((1 - pf) / max(walk.failures, 1)))
        return bounded(draft, cov, unseen=3.7 / walk.size)


class _Walk:
    """The first `size` points of the population. Rows hold a point's level, its G, and itself."""

    def __init__(
        self, state: State, surrogate: Surrogate, deviations: float, screening: bool
    ) -> None:
        self.surrogate, self.deviations, self.screening = surrogate, deviations, screening
        self.seed = int(state.rng("population", fixed=True).integers(2**63))
        self.dimension = state.space.dimension
        self.size = _FIRST
        self.ceiling = np.inf
        self.kept = np.vstack([self._rows(points) for points, _ in self._blocks(0, _FIRST)])
        self.aside: list[tuple[Array, int]] = []

    @property
    def failures(self) -> int:
        return int(np.count_nonzero(self.kept[:, 1] <= 0))

    @property
    def quick_size(self) -> int:
        """How far to go while learning. An early Pf is often far too small."""
        return min(_HELD // (2 * self.dimension), _LARGEST if self.failures else _GLANCE)

    @property
    def is_full(self) -> bool:
        return self.size >= _LARGEST or len(self.kept) > _MOST_KEPT

    def double(self) -> None:
        levels = self.kept[:, 0]
        count = max(300, 3 * int(np.count_nonzero(levels <= 0)))
        if count < len(levels):
            self.ceiling = np.partition(levels, count)[count]
            self.aside.append((self.kept[levels >= self.ceiling], self.size))
            self.kept = self.kept[levels < self.ceiling]

        screen = _screen(self.kept[:, 2:]) if self.screening and len(self.kept) else None
        blocks = self._blocks(self.size, 2 * self.size)
        new = [self._rows(screen(u, radii) if screen else u) for u, radii in blocks]
        self.kept = np.vstack([self.kept, *new])
        self.size *= 2

    def population(self) -> tuple[Population, Array]:
        parts = [(self.kept, self.size), *self.aside]
        rows = np.vstack([part for part, _ in parts])
        weights = np.concatenate([np.full(len(part), 1 / size) for part, size in parts])
        return Population(rows[:, 2:].copy(), weights, self.size, is_fixed=True), rows[:, 1].copy()

    def _rows(self, points: Array) -> Array:
        points = points.astype(float)
        if not len(points):
            return np.empty((0, self.dimension + 2))
        if self.deviations:
            mean, std = self.surrogate.predict(points)
            level = mean - self.deviations * std
        else:
            level = mean = self.surrogate.mean(points)
        low = level < self.ceiling
        return np.column_stack([level[low], mean[low], points[low]])

    def _blocks(self, start: int, stop: int) -> Iterator[tuple[Array, Array]]:
        step = _BLOCK // self.dimension
        for first in range(start, stop, step):
            yield _block(self.seed, first, min(step, stop - first), self.dimension)


@lru_cache(maxsize=26)
def _block(seed: int, first: int, count: int, dimension: int) -> tuple[Array, Array]:
    """Points of the population, in single precision, and their distances from the origin."""
    points = np.random.default_rng([seed, first]).standard_normal((count, dimension), np.float32)
    return points, np.sqrt(np.einsum("ij,ij->i", points, points))  # type: ignore[return-value]


def _screen(points: Array) -> Screen:
    """What keeps points like these, with room to spare: outside a ball, and beyond a plane."""
    direction = points.mean(axis=0)
    direction = (direction / np.linalg.norm(direction)).astype(np.float32)
    plane = float((points @ direction).min()) - 0.1
    ball = float(np.linalg.norm(points, axis=1).min()) - 0.1

    def screen(new: Array, radii: Array) -> Array:
        outside = radii > ball
        if np.count_nonzero(outside) < len(new) / 8:
            new = new.compress(outside, axis=0)
            return new.compress(new @ direction > plane, axis=0)
        return new.compress(outside & (new @ direction > plane), axis=0)

    return screen
