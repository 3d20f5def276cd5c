"""The posterior over crash regions: none, one piece of some shape, or several pieces."""

from collections.abc import Iterator

import numpy as np

from complement.arrays import Array, Mask
from complement.crashes.region.corners import corners
from complement.crashes.region.evidence import CrashEvidence
from complement.crashes.region.hypotheses import Hypothesis, both, either, nowhere
from complement.crashes.region.surfaces import levels, plane, surfaces
from complement.crashes.region.thresholds import thresholds

_MOST_PIECES = 4
_OUT_OF_THE_RACE = 4.0
_ANOTHER_PIECE = 0.3
"""The prior odds on one piece more."""


def crash_region(evidence: CrashEvidence) -> Hypothesis:
    """Every shape competes, so simple regions are learnt in few calls and others in more."""
    return either([nowhere(evidence.by_chance), _pieces(evidence, _MOST_PIECES)])


def _pieces(evidence: CrashEvidence, most: int) -> Hypothesis:
    limits = thresholds(evidence)
    whole = _piece(limits + corners(evidence) + surfaces(evidence) + levels(evidence))
    explains_all = whole.inside.min() > 0.5
    if most == 1 or (whole.is_simple and explains_all):
        return whole

    best_limit = max(limits, key=lambda hypothesis: hypothesis.weight)
    parts = list(_parts(evidence.sites, [best_limit.inside > 0.5, whole.inside > 0.5]))
    weights = [_roughly(evidence.only(part)) + _roughly(evidence.only(~part)) for part in parts]
    if not parts or (explains_all and max(weights) < whole.weight - _OUT_OF_THE_RACE):
        return whole
    first = evidence.only(part := parts[np.argmax(weights)])
    others = _pieces(evidence.only(~part), most - 1)
    union = both(_piece(thresholds(first) + surfaces(first)), others, part)
    return either([whole, union.times(_ANOTHER_PIECE)])


def _piece(hypotheses: list[Hypothesis]) -> Hypothesis:
    """The priors of the thresholds add up to one, as do the surfaces'; the others' to a half."""
    return either(hypotheses).times(1 / 3)


def _roughly(evidence: CrashEvidence) -> float:
    """The weight of one piece, from the shapes that are quick to fit."""
    return _piece([*thresholds(evidence), plane(evidence)]).weight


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
