"""Subset simulation (Au and Beck 2001), with adaptive conditional sampling (Papaioannou 2015).

Each threshold is the first value left out, and seeds lie strictly below it, which keeps the
estimate unbiased when values tie (Brehier 2016). Of equal values, the point further from the
origin counts as lower, so that the chains cross a plateau outwards.
"""

from dataclasses import dataclass, replace

import numpy as np

from complement.arrays import Array, Function, Mask
from complement.errors import InputError
from complement.estimators.population import Population, Rows
from complement.estimators.sampling import Rounds, Sampling, until

_FLOOR = 1e-16  # No level is less likely than this.
_ACCEPTANCE = 0.44  # The share of moves taken, to which the chains' stride is steered.
_LEAST_SIZE = 20  # Two chains of ten.


def subset(
    f: Function,
    dimension: int,
    rng: np.random.Generator,
    *,
    size: int = 2000,
    fraction: float = 0.1,
    cov: float = np.inf,
    limit: int = 10_000_000,
) -> Sampling:
    """One run of `size` points a level, and more runs while Pf has a CoV above `cov`.

    Each level keeps this `fraction` of the last, and calls f about `1 / fraction` times.

    Returns
    -------
    The estimate. Its population has the distinct points of all levels, with weights that add up
    to one.
    """
    if size < _LEAST_SIZE or not 2 / size <= fraction <= 0.5:
        raise InputError(
            f"subset simulation needs {_LEAST_SIZE} points a level or more, and a fraction that "
            f"keeps from 2 to half of them; got size {size} and fraction {fraction}"
        )
    return until(lambda f: subset_rounds(f, dimension, rng, size, fraction), f, cov, limit)


def subset_rounds(
    f: Function, dimension: int, rng: np.random.Generator, size: int, fraction: float = 0.1
) -> Rounds:
    """Independent runs, each weighted by its size. A first with no failure is also the last."""
    runs = [_run(f, dimension, rng, size, fraction)]
    if not (runs[0].values <= 0).any():
        note = (
            f"No failure was met on the way down to a probability of {runs[0].depth:.0e}. The "
            "bound is that of the independent draws alone, which holds whatever the shape of g."
        )
        yield replace(_pooled(runs), notes=(note,))
        return
    while True:
        size = yield _pooled(runs)
        runs.append(_run(f, dimension, rng, size, fraction))


@dataclass(frozen=True)
class _Run:
    """`variance` is that of its Pf. `families` is how many first draws, in effect, led there."""

    population: Population
    values: Array
    variance: float
    families: float
    depth: float


def _pooled(runs: list[_Run]) -> Sampling:
    drawn = sum(run.population.drawn for run in runs)
    shares = np.array([run.population.drawn / drawn for run in runs])
    weights = [share * run.population.weights for share, run in zip(shares, runs, strict=True)]
    points = np.concatenate([run.population.points for run in runs])
    population = Population(points, np.concatenate(weights), drawn)
    values = np.concatenate([run.values for run in runs])
    pf = population.probability(values <= 0)
    std = np.sqrt(shares**2 @ [run.variance for run in runs])
    cov = float(std / pf) if pf else np.inf
    return Sampling.of(population, values, cov, freedom=2 * sum(run.families for run in runs))


def _run(f: Function, dimension: int, rng: np.random.Generator, size: int, fraction: float) -> _Run:
    """Descend level by level.

    The variance is taken between the families of the first draws, which are independent, so it
    holds the correlation within chains and between levels (Chan and Lai 2013). Few families last
    to a deep level, so the sum of the levels' own variances, between chains, is its floor.
    """
    walk = _MarkovChains(f, rng.standard_normal((size, dimension)), rng)
    n_chains = max(round(fraction * size), 1)
    level = chains = families = np.arange(size)
    mass, within_levels, settled = 1.0, 0.0, []
    while True:
        values = walk.values[level]
        edge = level[np.lexsort((-walk.radii[level], values))[min(n_chains, len(level) - 1)]]
        inside = walk.below(values, walk.radii[level], edge)
        if walk.values[edge] <= 0 or not inside.any() or mass * inside.mean() < _FLOOR:
            break
        settled.append((level[~inside], mass / len(level)))
        mass *= inside.mean()
        within_levels += _spread(chains, inside)
        seeds = np.resize(rng.permutation(np.flatnonzero(inside)), n_chains)
        length = max(round(size / n_chains), 2)
        chains, families = np.tile(level[seeds], length), np.tile(families[seeds], length)
        level = walk.chains(level[seeds], length, edge)
    settled.append((level, mass / len(level)))

    weights = sum(
        weight * np.bincount(rows, minlength=len(walk.values)) for rows, weight in settled
    )
    population = Population(np.concatenate(walk.points), np.asarray(weights), size)
    failed = values <= 0
    if not failed.any():
        return _Run(population, walk.values, 0.0, 0.0, mass)
    concentration = np.sum((np.bincount(families, failed) / failed.sum()) ** 2)
    squared_cov = max(concentration - 1 / size, within_levels + _spread(chains, failed))
    variance = squared_cov * (mass * failed.mean()) ** 2
    return _Run(population, walk.values, variance, 1 / concentration, mass)


def _spread(groups: Rows, hits: Mask) -> float:
    """The squared CoV of the rate of `hits`, if the groups are independent of each other."""
    excess = np.bincount(groups, hits / hits.sum() - 1 / len(hits))
    return float(excess @ excess)


class _MarkovChains:
    """Every point that a chain has stood on. A level is a list of rows here, with repeats."""

    def __init__(self, f: Function, points: Array, rng: np.random.Generator) -> None:
        self._f, self._rng = f, rng
        self.points, self.values, self.radii = [points], f(points), _squares(points)
        self._stride = 0.6

    def below(self, values: Array, radii: Array, edge: int) -> Mask:
        threshold = self.values[edge]
        return (values < threshold) | ((values == threshold) & (radii > self.radii[edge]))

    def chains(self, seeds: Rows, length: int, edge: int) -> Rows:
        """Step all chains together, by moves that leave the normal density as it is."""
        current, states = self._at(seeds), [seeds]
        values, radii, count = [self.values], [self.radii], len(self.values)
        for step in range(1, length):
            moves = self._rng.standard_normal(current.shape)
            moves *= self._stride
            moves += np.sqrt(1 - self._stride**2) * current
            new_values, new_radii = self._f(moves), _squares(moves)
            taken = np.flatnonzero(self.below(new_values, new_radii, edge))
            self.points.append(moves[taken])
            values.append(new_values[taken])
            radii.append(new_radii[taken])
            current[taken] = self.points[-1]
            states.append(states[-1].copy())
            states[-1][taken] = count + np.arange(len(taken))
            count += len(taken)
            change = np.exp((len(taken) / len(seeds) - _ACCEPTANCE) / np.sqrt(step))
            self._stride = min(max(self._stride * change, 1e-3), 1.0)
        self.values, self.radii = np.concatenate(values), np.concatenate(radii)
        return np.concatenate(states)

    def _at(self, rows: Rows) -> Array:
        """The points of these rows. They are all recent, so older blocks are not copied."""
        first, start = len(self.points), len(self.values)
        while start > rows.min():
            first -= 1
            start -= len(self.points[first])
        return np.concatenate(self.points[first:])[rows - start]


def _squares(points: Array) -> Array:
    return np.einsum("ij,ij->i", points, points)
