"""Importance sampling that follows a changing surrogate from one iteration to the next.

The proposal has a component or more on each region that may fail. It is carried over and corrected
by a step of expectation maximisation, which takes one draw where a fresh search would take dozens.
Wide draws and the failed calls lead it to regions that are new.
"""

import numpy as np
from scipy.special import log_ndtr, softmax

from complement.arrays import Array, Function
from complement.estimators.modes import NARROW
from complement.estimators.population import Population
from complement.estimators.proposal import Proposal
from complement.estimators.resampling import effective_size

# What is drawn.
_WIDE_SHARE = 0.2  # Looks for new regions, a little further out than those that are known...
_BEYOND, _FIRST_REACH = 0.5, 3.5  # ...by this much, or this far while none is known.
_INPUTS_SHARE = 0.05  # From the inputs' own density, which bounds every weight by 20.
_LEAST_SHARE = 0.15  # Relative, so that a small region is sampled well enough to be followed.
_INFLATION = 1.5  # Of the surrogate's error, so that the draws reach past all that is in doubt.

# When to draw again.
_MOST_ROUNDS, _PATIENCE = 8, 5  # In all, and for components that still move.
_ENOUGH = 1 / 50  # The effective share of the draws. Of 2,000, that gives a CoV of 16 %.
_MOVED = 0.7  # A squared step, beyond noise, that about doubles the variance of the weights.
_MAJOR = 0.2  # From this share of the target, a region is worth drawing again for.

# The components.
_MOST, _MOST_SEEDED = 40, 6  # In all, and new ones at failed calls. Each costs time at every draw.
_APART = 4.0  # A squared distance at which a component samples a design point 50 times worse.
_NEGLIGIBLE = 2e-3  # Of the target: far below any tolerance.
_HEAVY = 0.03  # One draw with so much of the target lies in a region that is poorly covered.
_NEIGHBOUR = 8  # A component at that draw reaches so many others: the region may be no larger.
_ELITE = 10  # The fewest draws that place a component.
_REACH = 10.0  # Of the centres: beyond it lies a probability of 1e-23.
_FEW_INPUTS = 8  # In more, one draw is mostly noise: it lies sqrt(d) from its region's centre.
_WIDEST = 2.0  # A variance. What is wider is two regions.

# The final count.
_BLOCK = 10_000
_PATIENT_VARIANCE = 80.0  # Of one draw, over Pf squared: some ten times the usual.
_BLOCKS = 20, 2000  # The least and the most that it is given.


def follow(
    scores: Function, proposal: Proposal, failed: Array, size: int, rng: np.random.Generator
) -> tuple[Population, Array, Proposal]:
    """Draw a population on all that may fail, and correct the proposal.

    The target is the inputs' density times the chance of failure, as in Dubourg 2013.

    Parameters
    ----------
    scores : By how many of the surrogate's standard deviations each point is safe.
    proposal : That of the last iteration. It may have no component.
    failed : (m, d). Points that have been seen to fail since, the likeliest first.
    size : Draws a round.

    Returns
    -------
    population : The last round.
    scores : (size,). At its points.
    proposal : Corrected, for the next iteration.
    """
    known = len(proposal)
    proposal = _seeded(proposal, failed)
    searching = not known or len(proposal) > known
    for rounds in range(1, _MOST_ROUNDS + 1):
        mixture = with_tails(proposal)
        points, weights = mixture.draw(size, rng, stratified=True)
        values = scores(points)
        target = np.log(weights) + log_ndtr(-values / _INFLATION)
        owners = mixture.log_ratios(points)[: len(proposal)] + np.log(weights)
        proposal, moving = _corrected(proposal, points, target, owners, searching)
        proposal = _with_heavy(proposal, points, target)
        effective = effective_size(softmax(target))
        if effective < np.exp(target).sum():  # Plain Monte Carlo does better, as across bands.
            proposal = Proposal.wide(0.0, points.shape[1])
        if effective > _ENOUGH * size and (not moving or rounds >= _PATIENCE):
            break
    # Where most points fail, weights that add up to one are the more accurate.
    weights /= weights.sum() if weights @ (values <= 0) > size / 2 else size
    return Population(points, weights, size), values, proposal


def count_failures(
    g: Function, proposal: Proposal, cov: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Estimate P[g <= 0] precisely, from the proposal that `follow` gave.

    If a draw shows a region that the proposal covers poorly, that gets a component. If it is a
    major one, the count begins anew, as that draw would spoil it for long.

    Returns
    -------
    pf, cov : The estimate and its coefficient of variation, which is above the `cov` asked for
        only if the count gave up.
    """
    sums, drawn = np.zeros((2, 2)), 0  # Of the weights and their squares: safe, then failing.
    for _ in range(int(np.clip(_PATIENT_VARIANCE / cov**2 / _BLOCK, *_BLOCKS))):
        points, weights = with_tails(proposal).draw(_BLOCK, rng, stratified=True)
        failing, drawn = g(points) <= 0, drawn + _BLOCK
        sums += np.array([~failing, failing]) @ np.column_stack([weights, weights**2])
        # Where failure is common, the safe part is the smaller and has the smaller error.
        common = sums[1, 0] > max(sums[0, 0], drawn / 2)
        total, squares = sums[int(not common)]
        error = np.sqrt(max(squares - total**2 / drawn, 0.0)) / drawn
        pf = 1 - total / drawn if common else total / drawn
        if drawn > _BLOCK and error <= cov * pf:
            break
        known, heaviest = len(proposal), (weights * failing).max() / _BLOCK
        if known < 2 * _MOST and heaviest > _HEAVY * pf:
            proposal = _with_heavy(proposal, points, np.where(failing, np.log(weights), -1e6))
        if len(proposal) > known and heaviest > _MAJOR * pf:
            sums, drawn = np.zeros((2, 2)), 0
    return float(pf), float(error / pf) if pf > 0 else 1.0


def with_tails(proposal: Proposal) -> Proposal:
    """What is drawn from: the proposal, a wide density, and the inputs' own."""
    dimension = proposal.centres.shape[1]
    reach = proposal.radius + _BEYOND if len(proposal) else _FIRST_REACH
    return (
        proposal.scaled(1 - _WIDE_SHARE - _INPUTS_SHARE)
        + Proposal.wide(reach, dimension).scaled(_WIDE_SHARE)
        + Proposal.wide(0.0, dimension).scaled(_INPUTS_SHARE)
    )


def with_design_points(proposal: Proposal, points: Array) -> Proposal:
    """With a component at each of the likeliest of these points (k, d) that has none near it.

    Unlike a failed call, such a point has no scatter, so a small gap already tells of a new region.
    """
    most = len(proposal) + _MOST
    for point in points[np.argsort(np.linalg.norm(points, axis=1))]:
        if len(proposal) < most and np.all(_gaps(proposal, point) > _APART):
            proposal += _component(point, 1.0, 0.0)
    return proposal


def _seeded(proposal: Proposal, failed: Array) -> Proposal:
    """With a component at each failed point that is further from all than their draws mostly are.

    The squared distance of a draw has a mean of d and a variance of 2 d, less the one direction
    in which the limit state confines it.
    """
    d, most = failed.shape[1], len(proposal) + _MOST_SEEDED
    for point in failed:
        if len(proposal) < most and np.all(_gaps(proposal, point) > d - 2 + 2 * np.sqrt(2 * d)):
            proposal += _component(point, 1.0, 0.0)
    return proposal


def _corrected(
    old: Proposal, points: Array, target: Array, owners: Array, searching: bool
) -> tuple[Proposal, bool]:
    """Move each component to its part of the target, and say whether one that matters moved far.

    `target` is the log of the mass at each point, and `owners` (k, n) that of each component's
    part in it. A component of no mass is kept while it nears the origin, where it may gain some.
    """
    d, masses = points.shape[1], softmax(owners, axis=0) @ softmax(target) if len(old) else []
    new, moving = Proposal.from_rows([], d), False
    for row in np.argsort(masses)[::-1]:
        start, mass = old.centres[row], masses[row]
        centre, std, noise = _moments(points, target + owners[row])
        far = np.sum((centre - start) ** 2) > _MOVED + 2 * noise
        closing = far and centre @ centre < start @ start
        if mass > _NEGLIGIBLE or closing:
            moving |= bool((far and mass > _MAJOR) or (closing and searching))
            if len(new) < _MOST - 1 and not _has(new, centre, std, 1 + d / _elite(points)):
                new += _component(centre, std, mass)
    return new, moving


def _with_heavy(proposal: Proposal, points: Array, target: Array) -> Proposal:
    """With a component at each of the few draws that hold much of the target on their own."""
    d, shares = points.shape[1], softmax(target)
    for row in np.argsort(-target)[: 3 if d <= _FEW_INPUTS else 1]:
        if (is_heavy := shares[row] > _HEAVY) or not len(proposal):
            gaps = np.sum((points - points[row]) ** 2, axis=1)
            std = np.sqrt(np.partition(gaps, _NEIGHBOUR)[_NEIGHBOUR])
            std = std if is_heavy and std < NARROW else 1.0
            if not _has(proposal, points[row], std, 2 + d / 2):
                mean = _moments(points, target)[0]
                is_new = d > _FEW_INPUTS and not _has(proposal, mean, std, 2)
                proposal += _component(mean if is_new else points[row], std, shares[row])
    return proposal


def _moments(points: Array, log_weights: Array) -> tuple[Array, float, float]:
    """The centre and standard deviation that suit some weighted points, and the centre's variance.

    The heaviest weights are made equal, so that a component on no region still moves toward one.
    """
    d, elite = points.shape[1], _elite(points)
    weights = softmax(np.minimum(log_weights, np.partition(log_weights, -elite)[-elite]))
    centre = weights @ points
    variance = (weights @ np.einsum("ij,ij->i", points, points) - centre @ centre) / d
    # Below a variance of 1/2, weights on an open region have none. A margin costs less in few
    # inputs. A region that is far narrower is closed, and twice its width is enough.
    least = min(0.56 if d > 4 else 0.72, 4 * variance + 1e-6)
    std = float(np.sqrt(np.clip(variance, least, _WIDEST)))
    return centre / max(1.0, np.linalg.norm(centre) / _REACH), std, d * float(weights @ weights)


def _elite(points: Array) -> int:
    """One for each input, up to a twentieth of the draws."""
    return max(_ELITE, min(points.shape[1], len(points) // 20))


def _component(centre: Array, std: float, mass: float) -> Proposal:
    """Its share is the root of its mass, between what suits the estimate and what suits itself."""
    return Proposal.at(centre[None], std, max(np.sqrt(mass), _LEAST_SHARE))


def _has(proposal: Proposal, centre: Array, std: float, gap: float) -> bool:
    """Whether a component of about this width lies within this squared distance, in its units."""
    alike = (proposal.stds < 2 * std) & (std < 2 * proposal.stds)
    return bool(np.any(alike & (_gaps(proposal, centre) <= gap * min(2 * std, 1.0) ** 2)))


def _gaps(proposal: Proposal, point: Array) -> Array:
    return np.sum((proposal.centres - point) ** 2, axis=1)
