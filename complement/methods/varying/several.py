"""Working on several slices at once: which to assess again, and where to call next."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.methods.repeats import Propose
from complement.methods.varying.slicer import Slicer
from complement.methods.varying.slices import Slice
from complement.settings import Settings
from complement.state import Memory
from complement.stopping.base import Verdict

_STALE = 2.0  # An interval that was this many times wider than another is now may still be wider.


@dataclass(frozen=True)
class Progress:
    """What a sweep or a design makes of one step.

    Attributes
    ----------
    verdict : Its `calls` are all that is to be proposed.
    leading : The slice whose measures are recorded.
    details : The answer so far, as JSON.
    """

    verdict: Verdict
    leading: Slice
    details: Mapping[str, Any]


def refreshed(
    slicer: Slicer, keys: Iterable[str], cut: Callable[[str], Slice], memory: Mapping[str, Memory]
) -> dict[str, Slice]:
    """Slices by key, the widest first: all of them, unless some are so wide that others wait."""
    before = {key: memory.get(key, {}).get("width", np.inf) for key in keys}
    fresh: dict[str, Slice] = {}
    for key in sorted(before, key=lambda key: -before[key]):
        ahead = sum(is_wide(it) and _STALE * it.width >= before[key] for it in fresh.values())
        if ahead < slicer.state.goal.batch_size or slicer.is_spent:
            fresh[key] = cut(key)
    return _widest_first(fresh)


def refined(slicer: Slicer, slices: dict[str, Slice]) -> dict[str, Slice]:
    """The same, with little sampling error if the study may end on them."""
    if any(it.is_running for it in slices.values()) and not slicer.is_spent:
        return slices
    return _widest_first({key: it.refined() for key, it in slices.items()})


def is_wide(it: Slice) -> bool:
    return it.is_running and it.width > Settings.slack


def next_calls(slices: Sequence[Slice], explores: bool, count: int, pending: Array) -> Array:
    """The calls that the stopping rules want, if it `explores`; then one for each slice in turn."""
    running = [it for it in slices if it.is_running] or list(slices)
    wide = list(filter(is_wide, running))
    explorers = sorted(running, key=lambda it: it.borrows) if explores else []
    points = in_turn(*(it.wanted for it in explorers if not (it.borrows and wide)))(count, pending)
    left, takers = count - len(points), wide or running
    for place, it in enumerate(takers[:left]):
        share = len(range(place, left, len(takers)))
        points = np.vstack([points, it.informative(share, np.vstack([pending, points]))])
    return points


def in_turn(*sources: Propose) -> Propose:
    """Each source of calls is asked for those that the ones before it did not give."""

    def propose(count: int, pending: Array) -> Array:
        points = pending[:0]
        for source in sources:
            if len(points) < count:
                more = source(count - len(points), np.vstack([pending, points]))
                points = np.vstack([points, more])
        return points

    return propose


def _widest_first(slices: dict[str, Slice]) -> dict[str, Slice]:
    return dict(sorted(slices.items(), key=lambda item: (not item[1].is_running, -item[1].width)))
