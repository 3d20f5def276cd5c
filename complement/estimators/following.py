"""Importance sampling that follows a changing surrogate from one iteration to the next.

The proposal is a mixture of round Gaussians, one or more on each region that may fail. It is
carried over and corrected, which takes one draw where a fresh search would take dozens. Wide
draws and the failed calls lead it to regions that are new.
"""

import numpy as np
from scipy.special import log_ndtr

from complement.arrays import Array, Function
from complement.estimators.population import Population
from complement.estimators.proposal import Proposal, log_sum

_ROUNDS = 8
_BLOCK = 10_000
_MOST = 12  # Components.
_REACH = 10.0  # Of their centres: beyond it lies a probability of 1e-23.


def follow(
    scores: Function, proposal: Proposal, failed: Array, size: int, rng: np.random.Generator
) -> tuple[Population, Array, Proposal]:
    """A population on all that may fail, the `scores` at its points, and the corrected proposal."""
    known = len(proposal.centres)
    proposal = proposal.seeded(failed)
    searching = not known or len(proposal.centres) > known
    for attempt in range(_ROUNDS):
        points, log_weights, parts = proposal.draw(size, rng)
        values = scores(points)
        target = log_weights + log_ndtr(-values / 1.5)
        shares = np.exp(target - log_sum(target))
        proposal, moving = _corrected(proposal, points, target, parts, searching)
        if 1 / (shares @ shares) > size / 50 and (not moving or attempt > 3):
            break
    weights = np.exp(log_weights)
    if weights @ (values <= 0) > 0.5:  # Then weights that sum to one are the more accurate.
        weights /= weights.sum()
    return Population(points, weights, len(points)), values, proposal


def count_failures(
    g: Function, proposal: Proposal, cov: float, rng: np.random.Generator
) -> tuple[float, float]:
    """P[g <= 0] and its coefficient of variation, from blocks enough to bring that to `cov`.

    It gives up at some ten times the usual number, and the error then says so.
    """
    sums = np.zeros((2, 2))  # Of the weights and their squares: safe, then failing.
    for blocks in range(1, int(np.clip(80 / cov**2 / _BLOCK, 20, 2000)) + 1):
        points, log_weights, _ = proposal.draw(_BLOCK, rng)
        weights, failing = np.exp(log_weights), g(points) <= 0
        sums += np.array([~failing, failing]) @ np.column_stack([weights, weights**2])
        # Where failure is common, the safe part is the smaller and has the smaller error.
        common = sums[1, 0] > max(sums[0, 0], blocks / 2)
        total, squares = sums[int(not common)]
        error = np.sqrt(max(squares - total**2 / (blocks * len(points)), 0.0)) / blocks
        pf = 1 - total / blocks if common else total / blocks
        if blocks > 1 and error <= cov * pf:
            break
    return float(pf), float(error / pf) if pf > 0 else 1.0


def _corrected(
    old: Proposal, points: Array, target: Array, parts: Array, searching: bool
) -> tuple[Proposal, bool]:
    """Each component moved to its part of the target, and whether one that matters moved far."""
    d, shares = points.shape[1], np.exp(target - log_sum(target))
    elite, moving = max(10, min(d, len(points) // 20)), False
    masses = np.exp(parts - log_sum(parts)) @ shares if len(parts) else np.empty(0)
    found = []
    for start, part, mass in zip(old.centres, parts, masses, strict=True):
        centre, std, noise = _moments(points, target + part, elite)
        far = ((centre - start) ** 2).sum() > 0.7 + 2 * noise
        closing = far and centre @ centre < start @ start
        if mass > 2e-3 or closing:
            moving |= bool((far and mass > 0.2) or (closing and searching))
            found.append((centre, std, np.sqrt(mass)))

    new = Proposal.from_rows([], d)
    for centre, std, share in sorted(found, key=lambda item: -item[2])[: _MOST - 1]:
        if new.distance(centre) > 1 + d / elite:
            new = new.joined(centre, std, share)
    # A point with much of the target to itself lies in a region that no component covers.
    for row in np.argsort(-target)[: 3 if d <= 8 else 1]:
        if (shares[row] > 0.03 or not len(new.centres)) and new.distance(points[row]) > 2 + d / 2:
            centre = _moments(points, target, elite)[0]
            centre = centre if d > 8 and new.distance(centre) > 2 else points[row]
            new = new.joined(centre, 1.0, np.sqrt(shares[row]))
    return new, moving


def _moments(points: Array, log_weights: Array, elite: int) -> tuple[Array, float, float]:
    """Centre, deviation and the centre's squared error, with the heaviest weights made equal."""
    d = points.shape[1]
    weights = np.exp(np.minimum(log_weights - np.partition(log_weights, -elite)[-elite], 0))
    weights /= weights.sum()
    centre = weights @ points
    variance = (weights @ np.einsum("ij,ij->i", points, points) - centre @ centre) / d
    # Any narrower, and the weights would have no variance, unless the region is enclosed.
    least = min(0.56 if d > 4 else 0.72, 2 * variance + 0.15)
    std = float(np.sqrt(np.clip(variance, least, 2.0)))
    return centre / max(1.0, np.linalg.norm(centre) / _REACH), std, d * float(weights @ weights)
