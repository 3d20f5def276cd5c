"""The pool that `auto` keeps, and the coordinates that its members see."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.modelling.pooled import placed
from complement.problem import InputSpace
from selection import Member
from surrogates._base import Regressor
from surrogates._piecewise import PiecewiseKriging
from surrogates._warped import WarpedKriging

_LOG_FLOOR = 0.04  # Below this share of the median, the logarithm turns into a straight line.


class Coordinates:
    """Views of standard normal points, each centred and of about unit deviation."""

    def __init__(self, space: InputSpace) -> None:
        self._space = space
        levels = np.array([-3.0, -1.0, 0.0, 1.0, 3.0])
        quantiles = np.array([marginal.from_normal(levels) for marginal in space.marginals]).T
        lowest, low, self._median, high, highest = quantiles
        self._std = (high - low) / 2
        self._signed = np.sign(lowest) == np.sign(highest)
        self._log_std = np.log(high[self._signed] / low[self._signed]) / 2
        linear = np.allclose((quantiles - self._median) / self._std, levels[:, None], atol=0.05)
        self.is_standard = linear and space.cholesky is None

    def scaled(self, points: Array) -> Array:
        """The inputs in their own units."""
        return (self._space.to_physical(points) - self._median) / self._std

    def logarithmic(self, points: Array) -> Array:
        """The same, but the logarithm of each input that keeps one sign."""
        return self._logarithms(self.scaled(points))

    def both(self, points: Array) -> Array:
        scaled = self.scaled(points)
        return np.hstack([self._logarithms(scaled.copy()), scaled])

    def _logarithms(self, scaled: Array) -> Array:
        signed = self._signed
        ratios = 1 + scaled[:, signed] * (self._std[signed] / self._median[signed])
        logs = np.arcsinh(ratios / _LOG_FLOOR) - np.arcsinh(1 / _LOG_FLOOR)
        scaled[:, signed] = logs / self._log_std
        return scaled


def _member(name: str, view: str | None, rank: int, regressor: Regressor) -> tuple[Member, Any]:
    return Member(name, regressor, rank), view


_OWN = (
    _member("gp-smooth", None, 1, WarpedKriging()),
    _member("gp-rough", None, 1, WarpedKriging("matern")),
    _member("gp-polynomial", None, 0, WarpedKriging(None, polynomial=True)),
    _member("gp-physical", "scaled", 1, WarpedKriging()),
    _member("gp-power", "logarithmic", 2, WarpedKriging(warp="log")),
    _member("gp-margin", "both", 2, WarpedKriging(warp="margin")),
    _member("gp-squashed", None, 2, WarpedKriging("matern", warp="squash")),
    _member("gp-ridge", None, 3, WarpedKriging("matern", rank=3)),
    _member("gp-margin-ridge", "both", 3, WarpedKriging("matern", rank=2, warp="margin")),
    _member("gp-piecewise", None, 3, PiecewiseKriging()),
)
MEMBERS = {member.name: member for member, _ in _OWN}
POOL = (*MEMBERS, "pce")
_VIEWS = {member.name: view for member, view in _OWN}


def with_own_names(pool: Any) -> Any:
    """`pool`, with the names "auto" and "gp-..." replaced by the members that they stand for."""
    if isinstance(pool, str):
        names = [name.strip() for name in pool.split(",")]
        names = [each for name in names for each in (POOL if name == "auto" else [name])]
        return [MEMBERS.get(name, name) for name in names]
    return [with_own_names(item) for item in pool] if isinstance(pool, list | tuple) else pool


def in_coordinates(pool: Sequence[Member], space: InputSpace) -> list[Member]:
    """The members ready to fit, less one that would only repeat another in this space."""
    views = _views(space)
    members = [
        replace(member, transform=views.get(_VIEWS[member.name]))
        if member is MEMBERS.get(member.name)
        else placed([member], space)[0]
        for member in pool
    ]
    if "scaled" not in views and any(member.name == "gp-smooth" for member in pool):
        return [member for member in members if member.name != "gp-physical"]
    return members


@lru_cache(maxsize=4)
def _views(space: InputSpace) -> dict[str | None, Callable[[Array], Array]]:
    coordinates = Coordinates(space)
    names = ["logarithmic", "both"] + ["scaled"] * (not coordinates.is_standard)
    return {name: getattr(coordinates, name) for name in names}
