"""How the failures of components make the failure of a system."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from complement.arrays import Array
from complement.errors import InputError, mistyped, suggest
from complement.problem.values import shown

CutSets = tuple[tuple[int, ...], ...]
_KINDS = ("series", "parallel")
_WAYS = 'give "series", "parallel" or a list of cut sets such as [["a", "b"], ["c"]]'
_GROUP = list | tuple | set | frozenset


@dataclass(frozen=True)
class System:
    """In series, in parallel, or by cut sets: the system fails when all of any one set do.

    A cut set lists components by name or, from Python, by their position from 0.
    """

    layout: str | tuple[tuple[str | int, ...], ...]

    @classmethod
    def of(cls, given: Any) -> "System":
        if isinstance(given, str):
            if given.strip().lower() not in _KINDS:
                hint = suggest(given, _KINDS) if mistyped(given, _KINDS) else f"; {_WAYS}"
                raise InputError(f'unknown system "{given}"{hint}')
            return cls(given.strip().lower())
        if not (isinstance(given, _GROUP) and given and all(map(_is_cut_set, given))):
            raise InputError(f"{_WAYS}, got {shown(given)}")
        return cls(tuple(sorted((tuple(sorted(set(cut), key=repr)) for cut in given), key=repr)))

    def cut_sets(self, component_names: Sequence[str]) -> CutSets:
        """The cut sets, as positions in `component_names`."""
        every = range(len(component_names))
        if isinstance(self.layout, str):
            return (tuple(every),) if self.layout == "parallel" else tuple((i,) for i in every)
        places: dict[str | int, int] = {i: i for i in every}
        places.update(zip(component_names, every, strict=True))
        for member in (member for cut in self.layout for member in cut):
            if member not in places:
                hint = suggest(member, component_names) if isinstance(member, str) else ""
                hint = hint or f"; positions run from 0 to {len(every) - 1}"
                raise InputError(f'a cut set names "{member}", which is no component{hint}')
        return tuple(tuple(sorted({places[member] for member in cut})) for cut in self.layout)

    def to_json(self) -> str | list[list[str | int]]:
        """What `System.of` reads."""
        return self.layout if isinstance(self.layout, str) else [list(cut) for cut in self.layout]


def _is_cut_set(cut: Any) -> bool:
    return isinstance(cut, _GROUP) and bool(cut) and all(type(name) in (str, int) for name in cut)


def combine(components: ArrayLike, cut_sets: CutSets) -> Array:
    """The system's g, (n,), from its components', (n, m). NaN in any of them gives NaN."""
    components = np.asarray(components, dtype=float)
    g = np.min([components[..., list(cut)].max(axis=-1) for cut in cut_sets], axis=0)
    return np.where(np.isnan(components).any(axis=-1), np.nan, g)
