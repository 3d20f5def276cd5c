"""Plain Monte Carlo, in blocks."""

from dataclasses import replace

import numpy as np

from complement.arrays import Function
from complement.estimators.sampling import Rounds, Sampling, until
from complement.estimators.tally import Tally, blocks


def monte_carlo(
    f: Function,
    dimension: int,
    rng: np.random.Generator,
    *,
    cov: float = 0.05,
    size: int = 10_000,
    limit: int = 10_000_000,
    margin: float = 0.0,
) -> Sampling:
    """Draw `size` points, then more until Pf has this `cov` or `limit` points are drawn.

    Memory is bounded. The population keeps points that fail, points with f up to `margin`, and
    the rest, up to some tens of thousands of each. The interval is exact.
    """
    size = min(size, limit)
    return until(lambda f: monte_carlo_rounds(f, dimension, rng, size, margin), f, cov, limit)


def monte_carlo_rounds(
    f: Function, dimension: int, rng: np.random.Generator, size: int, margin: float = 0.0
) -> Rounds:
    tally = Tally(dimension, margin)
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
