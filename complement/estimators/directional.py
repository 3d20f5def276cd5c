"""Directional sampling (Bjerager 1988): rays from the origin, in uniformly random directions."""

import numpy as np
from scipy.special import chdtrc, chdtri, gammaincinv

from complement.arrays import Array, Function, unit
from complement.estimators.rays import ROOT_COV, SPACING, Rays, nodes, scan
from complement.estimators.sampling import Rounds, Sampling, until
from complement.estimators.tally import Tally, blocks

_LEAST_PF = 1e-13
_NEGLECTED = 1e-4  # The part of Pf that may lie beyond the ends of the rays.


def directional(
    f: Function,
    dimension: int,
    rng: np.random.Generator,
    *,
    cov: float = 0.05,
    size: int = 1000,
    limit: int = 1_000_000,
) -> Sampling:
    """Begin with a fifth of `size` rays, and add more until Pf has this `cov`.

    It needs no search for modes and misses none, but the rays it takes soar with the dimension.
    """
    return until(lambda f: directional_rounds(f, dimension, rng, size), f, cov, limit)


def directional_rounds(f: Function, dimension: int, rng: np.random.Generator, size: int) -> Rounds:
    def mass(low: Array, high: Array) -> Array:
        return chdtrc(dimension, low**2) - chdtrc(dimension, high**2)

    tally, size, pf = Tally(dimension), max(size // 5, 10), _LEAST_PF
    while True:
        inner = np.floor(np.sqrt(2 * gammaincinv(dimension / 2, _NEGLECTED * pf)))
        outer = np.sqrt(chdtri(dimension, _NEGLECTED * pf)) + SPACING
        for count in blocks(size, 25 * dimension):
            directions = unit(rng.standard_normal((count, dimension)))
            rays = Rays(np.zeros_like(directions), directions, np.zeros(count), mass)
            # One node more at the inner end, or a root before the first would be missed.
            grid = np.column_stack([np.full(count, inner), nodes(count, inner, outer, rng)])
            rows, points, masses, values = scan(f, rays, grid)
            tally.add(points, masses, values, rows)
        sampling = tally.sampling(ROOT_COV)
        size, pf = (yield sampling), max(sampling.interval[0], _LEAST_PF)
