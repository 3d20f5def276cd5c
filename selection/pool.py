"""The members of a pool, and the built-in ones by name."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from selection.errors import SettingError, unknown
from surrogates import (
    BootstrapPCE,
    Kriging,
    PCKriging,
    PolynomialResponseSurface,
    SparseBayesianRegression,
    SparsePCE,
    SupportVectorRegression,
)
from surrogates._arrays import Array
from surrogates.gp import OrdinalKriging, PiecewiseKriging, SwitchedKriging, WarpedKriging

COORDINATES = ("standard", "physical", "scaled", "logarithmic", "both")
"""Standard normal space, the inputs' own units, and the three maps of `scaling.Scaling`."""


@dataclass(frozen=True)
class Member:
    """A regressor in a pool. It is copied for every fit, and never changed.

    Attributes
    ----------
    regressor : Any scikit-learn regressor. One with no `loo_residuals_` is cross-validated. One
        with a `start` parameter is given the `next_start_` of its last fit.
    rank : How complex and costly it is, from 0. Policies prefer a lower rank, all else being equal.
    transform : A function from the points (n, d) to what the regressor sees; or the name of
        coordinates, such as "physical", which whoever knows the inputs replaces by that function.
    """

    name: str
    regressor: Any
    rank: int = 2
    transform: Callable[[Array], Array] | str | None = None

    def inputs(self, X: Array) -> Array:
        """The points as the regressor sees them."""
        return self.transform(X) if callable(self.transform) else X


Pool = tuple[Member, ...]

_GENERAL = (
    Member("linear", PolynomialResponseSurface(1), 0),
    Member("quadratic", PolynomialResponseSurface(2), 1),
    Member("cubic", PolynomialResponseSurface(3), 1),
    Member("sparse-bayes", SparseBayesianRegression(), 1),
    Member("pce", SparsePCE()),
    Member("bootstrap-pce", BootstrapPCE()),
    Member("kriging", Kriging()),
    Member("kriging-matern", Kriging("matern")),
    Member("kriging-linear", Kriging(trend="linear")),
    Member("kriging-noisy", Kriging(nugget="estimate")),
    Member("pck", PCKriging(), 3),
    Member("pck-optimal", PCKriging(mode="optimal"), 3),
    Member("svr", SupportVectorRegression(), 3),
)
# One object for two members, so that with normal inputs the second is seen to repeat the first.
_SMOOTH, _RIDGE = WarpedKriging(), WarpedKriging("matern", rank=3)
_FOR_FEW_POINTS = (
    Member("gp-smooth", _SMOOTH, 1, "standard"),
    Member("gp-rough", WarpedKriging("matern"), 1, "standard"),
    Member("gp-polynomial", WarpedKriging(None, polynomial=True), 0, "standard"),
    Member("gp-physical", _SMOOTH, 1, "scaled"),
    Member("gp-power", WarpedKriging(warp="log"), 2, "logarithmic"),
    Member("gp-margin", WarpedKriging(warp="margin"), 2, "both"),
    Member("gp-margin-trimmed", WarpedKriging(warp="margin", trimmed=True), 2, "both"),
    Member("gp-squashed", WarpedKriging("matern", warp="squash"), 2, "standard"),
    Member("gp-ridge", _RIDGE, 3, "standard"),
    Member("gp-physical-ridge", _RIDGE, 3, "scaled"),
    Member(
        "gp-margin-ridge", WarpedKriging("matern", rank=2, warp="margin", trimmed=True), 3, "both"
    ),
    Member("gp-piecewise", PiecewiseKriging(), 3, "standard"),
    Member("gp-piecewise-power", PiecewiseKriging(warp="log"), 3, "logarithmic"),
    Member("gp-ordinal", OrdinalKriging(), 3, "logarithmic"),
    Member("gp-switch", SwitchedKriging(), 3, "logarithmic"),
)
MEMBERS = {member.name: member for member in (*_GENERAL, *_FOR_FEW_POINTS)}


def _pool(names: str) -> Pool:
    return tuple(MEMBERS[name] for name in names.split())


_SIX_FAMILIES = (
    *_pool("quadratic cubic"),
    # In the inputs' own distributions; `bootstrap-pce` expands in standard normal space.
    replace(MEMBERS["pce"], transform="physical"),
    *_pool("bootstrap-pce kriging pck sparse-bayes svr"),
)
POOLS: dict[str, Pool] = {
    "auto": (*_FOR_FEW_POINTS, *(MEMBERS[member.name] for member in _SIX_FAMILIES)),
    "complement": _SIX_FAMILIES,
    "default": _pool("linear quadratic cubic pce kriging-linear kriging-matern pck"),
    "all": _GENERAL,
    # Teixeira 2021, Section 3.1. Its surfaces have no products: it fits them from 2 d + 3 points.
    "complement-basis": (
        Member("quadratic", PolynomialResponseSurface(2, interactions=False), 1),
        Member("cubic", PolynomialResponseSurface(3, interactions=False), 1),
        Member("pce", SparsePCE((2, 5), q_norm=1.0)),
        MEMBERS["kriging"],
    ),
}


def as_pool(pool: Any) -> Pool:
    """The members that `pool` stands for.

    It may be the name of a member or a pool, with "@" and coordinates if wanted; names with commas
    between; a `Member`; a regressor; a dict of regressors by name; or a list of any of these.
    """
    members: dict[str, Member] = {}
    for member in _members(pool):
        if members.setdefault(member.name, member).regressor is not member.regressor:
            raise SettingError(
                f'two members of the pool are named "{member.name}"; '
                "name them apart, as in {name: regressor}"
            )
    if not members:
        raise SettingError("the pool is empty; name at least one surrogate")
    return tuple(members.values())


def _members(item: Any) -> Iterator[Member]:
    if isinstance(item, str):
        for name in filter(None, map(str.strip, item.split(","))):
            yield from _named(name)
    elif isinstance(item, Member):
        yield _checked(item)
    elif hasattr(item, "fit"):
        yield _checked(Member(type(item).__name__, item))
    elif isinstance(item, Mapping):
        yield from (_checked(Member(name, regressor)) for name, regressor in item.items())
    elif isinstance(item, Iterable):
        for part in item:
            yield from _members(part)
    else:
        raise SettingError(f"a pool holds names and regressors, got {item!r}")


def _named(text: str) -> Pool:
    name, at, coordinates = text.partition("@")
    if name not in MEMBERS and name not in POOLS:
        raise unknown("surrogate", name, [*MEMBERS, *POOLS])
    members = POOLS.get(name) or (MEMBERS[name],)
    if not at:
        return members
    if own := [member.name for member in members if member.transform not in (None, coordinates)]:
        raise SettingError(
            f'{own[0]} has coordinates of its own; drop "@{coordinates}" from "{text}"'
        )
    return tuple(
        _checked(replace(m, name=f"{m.name}@{coordinates}", transform=coordinates)) for m in members
    )


def _checked(member: Member) -> Member:
    regressor = member.regressor
    if isinstance(regressor, type):
        raise SettingError(f"a pool holds regressors, not classes; write {regressor.__name__}()")
    if not (hasattr(regressor, "fit") and hasattr(regressor, "predict")):
        raise SettingError(f'member "{member.name}" needs fit and predict, got {regressor!r}')
    if not (isinstance(member.name, str) and member.name):
        raise SettingError(f"a member's name must be text, got {member.name!r}")
    if isinstance(member.transform, str) and member.transform not in COORDINATES:
        error = unknown("coordinates", member.transform, COORDINATES)
        raise SettingError(f'surrogate "{member.name}": {error}')
    return member
