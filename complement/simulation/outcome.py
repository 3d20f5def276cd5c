"""What calls gave. A crash is an outcome like any other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from complement.arrays import Array

Ids = NDArray[np.int64]


@dataclass(frozen=True)
class Outcome:
    """Some finished calls.

    Attributes
    ----------
    values : g at each or, for a system, each component by name. NaN where the call crashed.
    seconds : How long each took.
    causes : Why each crashed call did, by id.
    repeated : Points that g was given in vain, in a block on which it raised, and is given again.
    """

    ids: Ids
    values: Array | dict[str, Array]
    seconds: Array
    causes: Mapping[int, str] = field(default_factory=dict)
    repeated: int = 0


class Call(NamedTuple):
    """One finished call. It crashed if it has a `cause`."""

    id: int
    value: float | dict[str, float]
    seconds: float
    cause: str | None = None


def gathered(calls: Iterable[Call]) -> list[Outcome]:
    """`calls` in their order, in as few outcomes as the shapes of their values allow."""
    runs = groupby(calls, lambda call: isinstance(call.value, dict) and tuple(call.value))
    return [_joined(list(run)) for _, run in runs]


def _joined(calls: Sequence[Call]) -> Outcome:
    ids, values, seconds, _ = zip(*calls, strict=True)
    if isinstance(values[0], dict):
        joined: Array | dict[str, Array] = {
            name: np.array([value[name] for value in values]) for name in values[0]
        }
    else:
        joined = np.array(values)
    causes = {call.id: call.cause for call in calls if call.cause}
    return Outcome(np.array(ids, dtype=np.int64), joined, np.array(seconds), causes)
