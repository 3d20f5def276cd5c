"""Line sampling (Koutsourelakis 2004), with one direction for each mode of failure.

Each direction owns the cone of points that lie further along it than along any other, so no
region is counted twice.
"""

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array, Function, unit
from complement.estimators.design_points import basis_across
from complement.estimators.importance import adapted, surveyed
from complement.estimators.modes import nearest
from complement.estimators.proposal import Proposal
from complement.estimators.rays import ROOT_COV, Rays, nodes, scan
from complement.estimators.sampling import Rounds, Sampling, until
from complement.estimators.tally import Tally, blocks

_SAME_DIRECTION = 0.9  # A cosine.


def line(
    f: Function,
    dimension: int,
    rng: np.random.Generator,
    *,
    cov: float = 0.05,
    size: int = 1000,
    limit: int = 1_000_000,
) -> Sampling:
    """Find the modes as `importance` does, then add lines until Pf has this `cov`.

    The search draws `size` points at a time, and the first round has a fifth as many lines
    for each of up to three directions.
    """
    return until(lambda f: line_rounds(f, dimension, rng, size), f, cov, limit)


def line_rounds(f: Function, dimension: int, rng: np.random.Generator, size: int) -> Rounds:
    return surveyed(_rounds_toward, f, dimension, rng, size)


def _rounds_toward(f: Function, modes: Proposal, rng: np.random.Generator, size: int) -> Rounds:
    modes, small = adapted(f, modes, rng, size)
    modes, dimension = modes + small, modes.centres.shape[1]
    directions = _directions(modes, rng)
    mixture = modes.defensive()
    reach = np.hypot(modes.radius, 4.5)
    # Few lines hit a small region, and if none did the variance would not show it.
    tally, size = Tally(dimension), max(size // 5, 10) * min(len(directions), 3)
    while True:
        for count in blocks(size, 25 * dimension):
            rays, ratios = _lines(mixture, directions, count, rng)
            rows, points, masses, values = scan(f, rays, nodes(count, -reach, reach, rng))
            tally.add(points, masses * ratios[rows], values, rows)
        size = yield tally.sampling(ROOT_COV)


def _directions(modes: Proposal, rng: np.random.Generator) -> Array:
    """Unit vectors to the modes, the largest first, without those that repeat another."""
    centres = modes.centres[np.argsort(-modes.shares, kind="stable")]
    centres = centres + 1e-6 * rng.standard_normal(centres.shape)  # A centre may be the origin.
    kept: list[Array] = []
    for direction in unit(centres):
        if all(direction @ other < _SAME_DIRECTION for other in kept):
            kept.append(direction)
    return np.array(kept)


def _lines(
    mixture: Proposal, directions: Array, count: int, rng: np.random.Generator
) -> tuple[Rays, Array]:
    """Lines through draws from the parts of the mixture nearest each direction, and their ratios.

    Every direction also takes the mixture's last part, the wide one.
    """
    owners = nearest(mixture.centres[:-1], directions)
    shares = np.bincount(owners, mixture.shares[:-1], len(directions)) + 0.01
    shares /= shares.sum()
    chosen = rng.choice(len(directions), count, p=shares)
    origins, ratios = np.empty((count, directions.shape[1])), np.empty(count)
    for number, direction in enumerate(directions):
        across = basis_across(direction)
        parts, rows = np.r_[owners == number, True], chosen == number
        weights = mixture.shares[parts] * np.r_[np.ones(parts.sum() - 1), shares[number]]
        own = Proposal(mixture.centres[parts] @ across.T, mixture.stds[parts], weights)
        feet, ratios[rows] = own.draw(int(rows.sum()), rng)
        origins[rows] = feet @ across

    gains = 1 - directions[chosen] @ directions.T
    gains[np.arange(count), chosen] = np.nan
    starts = np.fmax.reduce(origins @ directions.T / gains, axis=1, initial=-np.inf)
    return Rays(origins, directions[chosen], starts, _normal_mass), ratios / shares[chosen]


def _normal_mass(low: Array, high: Array) -> Array:
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
