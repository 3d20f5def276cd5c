"""The posterior over crash regions: none, one piece of some shape, or several pieces."""

from collections.abc import Iterator

import numpy as np

from complement.arrays import Array, Mask
from complement.modelling.crashes.evidence import Evidence
from complement.modelling.crashes.guesses import Guess, both, either, nowhere
from complement.modelling.crashes.surfaces import surfaces
from complement.modelling.crashes.thresholds import thresholds

_MOST_PIECES = 4
_ANOTHER_PIECE = 0.3
"""The prior odds on one piece more."""


def crash_region(evidence: Evidence) -> Guess:
    """Every shape competes, so simple regions are learnt in few calls and others in more."""
    return either([nowhere(evidence.by_chance), _pieces(evidence, _MOST_PIECES)])


def _pieces(evidence: Evidence, most: int) -> Guess:
    limits = thresholds(evidence)
    whole = _piece(evidence, limits)
    if most == 1 or len(evidence.sites) == 1 or (whole.is_simple and whole.inside.min() > 0.5):
        return whole
    best_limit = max(limits, key=lambda guess: guess.weight)
    splits = []
    for part in _parts(evidence.sites, [best_limit.inside > 0.5, whole.inside > 0.5]):
        first = evidence.only(part)
        splits.append((_piece(first, thresholds(first)), part))
    if not splits:
        return whole
    # What a piece explains, beyond what calling its crashes chance would.
    first_piece, part = max(
        splits, key=lambda split: split[0].weight - split[1].sum() * np.log(0.05)
    )
    union = both(first_piece, _pieces(evidence.only(~part), most - 1), part)
    return either([whole, union.times(_ANOTHER_PIECE)])


def _piece(evidence: Evidence, limits: list[Guess]) -> Guess:
    return either([guess.times(0.5) for guess in limits + surfaces(evidence)])


def _parts(sites: Array, suggested: list[Mask]) -> Iterator[Mask]:
    """Sites that may make a piece: those `suggested`, and those that lie the same way."""
    directions = sites / (np.linalg.norm(sites, axis=1, keepdims=True) + 1e-12)
    centred = directions - directions.mean(axis=0)
    along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
    near = directions @ directions[np.abs(along).argmax()]
    seen = set()
    for part in [*suggested, near > (near.max() + near.min()) / 2, near > 0.7]:
        if 0 < part.sum() < len(part) and part.tobytes() not in seen:
            seen.add(part.tobytes())
            yield part
