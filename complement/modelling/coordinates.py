"""The coordinates in which each member of a pool sees the inputs."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from complement.arrays import Array
from complement.problem import InputSpace
from selection import Member
from selection.scaling import LEVELS, Scaling

Transform = Callable[[Array], Array]


def placed(
    pool: Sequence[Member],
    space: InputSpace,
    columns: Sequence[int] | None = None,
    policy: object = None,
) -> list[Member]:
    """The members, ready to fit on standard normal points (n, d).

    Parameters
    ----------
    pool : Members, whose `transform` may name any of `selection.pool.COORDINATES`.
    columns : The inputs that the members are to see, if not all. They still take all d coordinates.
    policy : A member that it fixes is never left out.

    Returns
    -------
    The members with functions for transforms, less any that would only repeat another in this
    space. One that can be told its inputs' marginals is told them.
    """
    chosen = None if columns is None else tuple(columns)
    transforms, is_standard = _transforms(space, chosen)
    marginals = [space.marginals[j] for j in chosen or range(space.dimension)]
    in_standard = [member.regressor for member in pool if member.transform in (None, "standard")]
    members = []
    for member in pool:
        name, regressor = member.transform or "standard", member.regressor
        if callable(name):
            members.append(replace(member, transform=_after(name, transforms["standard"])))
            continue
        is_repeat = name == "scaled" and is_standard and any(regressor is r for r in in_standard)
        if is_repeat and member.name != getattr(policy, "member", None):
            continue
        if name in ("standard", "physical") and vars(regressor).get("marginals", "") is None:
            regressor = copy(regressor)
            regressor.marginals = "normal" if name == "standard" else marginals
        members.append(replace(member, regressor=regressor, transform=transforms[name]))
    return members


@lru_cache(maxsize=16)
def _transforms(
    space: InputSpace, columns: tuple[int, ...] | None
) -> tuple[dict[str, Transform | None], bool]:
    """The map to each of the coordinates, and whether "scaled" is no different from "standard"."""
    seen = list(columns or range(space.dimension))
    scaling = Scaling(np.array([space.marginals[j].from_normal(LEVELS) for j in seen]).T)
    is_standard = scaling.is_normal and space.is_independent
    is_whole = columns is None and not space.discrete.any()
    standard = None if is_whole else partial(space.features, columns=seen)
    physical = space.to_physical if columns is None else partial(_physical, space, seen)
    return {
        "standard": standard,
        "physical": physical,
        "scaled": standard if is_standard else _after(scaling.scaled, physical),
        "logarithmic": _after(scaling.logarithmic, physical),
        "both": _after(scaling.both, physical),
    }, is_standard


def _physical(space: InputSpace, columns: list[int], points: Array) -> Array:
    return space.to_physical(points)[:, columns]


def _after(outer: Transform, inner: Transform | None) -> Transform:
    return outer if inner is None else lambda points: outer(inner(points))
