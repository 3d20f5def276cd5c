"""Subset simulation checked by a wide sample, for when its estimate is the final answer.

Chains follow the slope of f. If that leads away from the main failure region, they agree on a Pf
that is far too low, and their CoV does not show it. A wide sample follows no slope.
"""

import numpy as np
from scipy.special import ndtri

from complement.arrays import Function
from complement.estimators.importance import CHAIN_REPEATS, FAR, draw, modes_of, rounds_around
from complement.estimators.modes import nearest
from complement.estimators.proposal import Proposal, joined
from complement.estimators.sampling import Rounds, Sampling, noted
from complement.estimators.subset import subset_rounds
from complement.estimators.tally import Tally

_TAKEN_OVER = "The chains of subset simulation missed some failure. Importance sampling took over."


def checked_subset_rounds(
    f: Function, dimension: int, rng: np.random.Generator, size: int
) -> Rounds:
    """Runs of subset simulation, until a wide sample beside them finds what they have missed."""
    rounds, tally, first = subset_rounds(f, dimension, rng, size), Tally(dimension), size
    chains = next(rounds)
    mixture = Proposal.wide(max(-ndtri(chains.pf), 0) if chains.pf else FAR, dimension)
    while not _missed(chains, wide := draw(f, mixture, rng, size, tally)):
        size = yield chains
        if not chains.pf:
            return
        chains = rounds.send(size)

    found = [modes_of(wide), *([modes_of(chains, CHAIN_REPEATS)] if chains.pf else [])]
    yield from noted(rounds_around(f, joined(found), rng, first), _TAKEN_OVER)


def _missed(chains: Sampling, wide: Sampling) -> bool:
    """Whether the wide sample has surely more failure, or some where the chains have none."""
    if not chains.pf or not wide.pf:
        return wide.pf > 0
    if wide.bounds(0.01)[0] > chains.bounds(0.01)[1]:
        return True
    centres = modes_of(chains, CHAIN_REPEATS).centres
    centres = np.vstack([np.zeros(centres.shape[1]), centres])
    seen, unseen = (
        each.population.probability(
            (each.values <= 0) & (nearest(each.population.points, centres) == 0)
        )
        for each in (chains, wide)
    )
    return seen == 0 and unseen > 0.03 * chains.pf
