"""Plain Monte Carlo, in blocks."""

from dataclasses import replace

import numpy as np

from complement.arrays import Function
from complement.estimators.sampling import Rounds, Sampling
from complement.estimators.tally import Tally, blocks


def monte_carlo_rounds(f: Function, dimension: int, rng: np.random.Generator, size: int) -> Rounds:
    """Independent draws, in bounded memory and with the exact binomial interval."""
    tally = Tally(dimension)
    while True:
        for count in blocks(size, dimension):
            points = rng.standard_normal((count, dimension))
            tally.add(points, np.ones(count), f(points))
        sampling = tally.sampling()
        size = yield replace(sampling, trials=tally.drawn, notes=_too_small(sampling))


def _too_small(sampling: Sampling) -> tuple[str, ...]:
    drawn = sampling.population.drawn
    failures = round(sampling.pf * drawn)
    if failures >= 100 or sampling.pf > 0.1:
        return ()
    return (
        f"Pf is too small for plain Monte Carlo of this size: {failures} of {drawn:,} points "
        'fail. The methods "auto", "importance" and "subset" reach smaller probabilities.',
    )
