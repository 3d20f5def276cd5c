"""Whether a clearly cheaper design may be as safe, and the calls that would tell."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from complement.arrays import Array
from complement.methods.repeats import Propose
from complement.methods.varying.search import Found, Search
from complement.methods.varying.slicer import Slicer

_OPTIMISM = 2.5  # Standard deviations: about the end of a 95 % interval with Student's tails.
_MOST_LIMITS = 3  # Those that a rival misses most are looked at.
_NARROW = 0.5  # Of the tolerance. So narrow an interval is believed, whatever it holds.
_AGREE = 1.3  # Within this factor of a slice's Pf, the search's own is the more precise.


@dataclass(frozen=True)
class Rival:
    """A design that is not ruled out, and the calls that would best settle it."""

    z: Array
    is_feasible: bool
    calls: Propose


def find_rival(
    slicer: Slicer, search: Search, ceiling: float, z: Array, last: Array | None
) -> Rival | None:
    """A design that costs at most `ceiling`, and may be within the limits; None if none is likely.

    Candidates are the safest such designs under an optimistic bound on g: first near the `last`
    rival, then near the design z and over the whole box. The bound ignores that errors cancel, so
    each is put to the interval of its own slice.
    """
    optimistic = replace(search.components, optimism=_OPTIMISM)
    hopeful = replace(search, components=optimistic, ceiling=ceiling)

    def candidates() -> Iterator[Found]:
        yield from [] if last is None else [hopeful.near(last)]
        yield from hopeful.anywhere([z])

    for found in candidates():
        is_possible = found.is_feasible and hopeful.is_affordable(found)
        if is_possible and (rival := _not_ruled_out(slicer, search, found.z)):
            return rival
    return None


def _not_ruled_out(slicer: Slicer, search: Search, z: Array) -> Rival | None:
    found, tolerance = search.at(z), _NARROW * slicer.state.goal.tolerance
    margins, limits, doubts = found.margins(z), list(search.limits.values()), []
    for place in np.argsort(margins)[: np.clip((margins < 0).sum(), 1, _MOST_LIMITS)]:
        cut_sets, aim = limits[place]
        it = slicer.cut(z, cut_sets, {}, tolerance=tolerance)
        seen, pf = it.assessment, found.sampled.probability(z, cut_sets)
        lower = (seen.attainable or seen.interval)[0]
        lower *= pf / seen.pf if seen.pf / _AGREE < pf < seen.pf * _AGREE else 1.0
        if not found.is_feasible and (lower > aim or 0 < it.width <= 1):
            return None
        doubts.append((lower / aim, it))
    return Rival(z, found.is_feasible, max(doubts, key=lambda doubt: doubt[0])[1].informative)
