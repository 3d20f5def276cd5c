"""The running sum of a sampler whose draws are independent, in bounded memory."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from complement.arrays import Array
from complement.estimators.population import Population, Rows
from complement.estimators.sampling import Sampling

_BLOCK = 2**22  # Numbers held at once.
_MOST_KEPT = 50_000
_FEW = 10  # So few draws, in effect, say nothing of the far larger terms not yet drawn.


def blocks(size: int, width: int) -> Iterator[int]:
    """Cut `size` draws of `width` numbers each into blocks that are small enough to hold."""
    most = max(_BLOCK // width, 1)
    return (min(most, size - start) for start in range(0, size, most))


class Tally:
    """Counts every draw, but keeps only the first points of each kind, failing and safe.

    Those kept of a kind stand for all of it, so that Pf is still a sum over the population.
    """

    def __init__(self, dimension: int) -> None:
        self.drawn = 0
        self._room = np.full(2, min(_MOST_KEPT, _BLOCK // dimension))
        self._mass = np.zeros(2)
        self._powers = np.zeros(4)
        self._kept: list[tuple[Array, Array, Array]] = []

    def add(self, points: Array, weights: Array, values: Array, draws: Rows | None = None) -> None:
        """Count a block. If a draw is several points, `draws` numbers the draw of each."""
        terms = weights * (values <= 0)
        terms = terms if draws is None else np.bincount(draws, terms).astype(float)
        self.drawn += len(terms)
        self._powers += np.vander(terms[terms > 0], 5, increasing=True)[:, 1:].sum(axis=0)

        kinds = np.where(values <= 0, 0, 1)
        self._mass += np.bincount(kinds, weights, 2)
        chosen = [np.flatnonzero(kinds == kind)[:room] for kind, room in enumerate(self._room)]
        self._room -= [len(rows) for rows in chosen]
        rows = np.concatenate(chosen)
        self._kept.append((points[rows], weights[rows], values[rows]))

    def sampling(self, least_cov: float = 0.0) -> Sampling:
        """The estimate so far. Its CoV is in doubt when a few draws make most of the variance."""
        points, weights, values = (np.concatenate(part) for part in zip(*self._kept, strict=True))
        self._kept = [(points, weights, values)]
        kinds = np.where(values <= 0, 0, 1)
        kept = np.bincount(kinds, weights, 2)
        scale = np.divide(self._mass, kept, out=np.zeros(2), where=kept > 0) / self.drawn
        population = Population(points, weights * scale[kinds], self.drawn)

        mean = self._powers[0] / self.drawn
        if mean < 1e-70:  # Its fourth power would underflow.
            return Sampling(0.0, np.inf, self.drawn, population, values)
        _, second, third, fourth = self._powers / self.drawn / mean ** np.arange(1, 5)
        variance = max(second - 1, 1e-12)
        kurtosis = (fourth - 4 * third + 6 * second - 3) / variance**2
        cov = float(np.hypot(np.sqrt(variance / max(self.drawn - 1, 1)), least_cov))
        freedom = 2 * self.drawn / np.clip(kurtosis - 1, 2, max(self.drawn, 2))
        sampling = Sampling.of(population, values, cov, freedom)
        if self.drawn / second >= _FEW:
            return sampling
        note = "A few draws make up most of the estimate, so it may be far too low."
        return replace(sampling, trials=min(sampling.trials, self.drawn), notes=(note,))
