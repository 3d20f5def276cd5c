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


@dataclass(frozen=True)
class Member:
    """A regressor in a pool. It is copied for every fit, and never changed.

    Attributes
    ----------
    regressor : Any scikit-learn regressor. One with no `loo_residuals_` is cross-validated. One
        with a `start` parameter is given the `next_start_` of its last fit.
    rank : How complex and costly it is, from 0. Policies prefer a lower rank, all else being equal.
    transform : A function from the points (n, d) to what the regressor sees; or the name of
        coordinates, such as "physical", which whoever knows them must replace by that function.
    """

    name: str
    regressor: Any
    rank: int = 2
    transform: Callable[[Array], Array] | str | None = None

    def inputs(self, X: Array) -> Array:
        """The points as the regressor sees them."""
        return self.transform(X) if callable(self.transform) else X


Pool = tuple[Member, ...]

MEMBERS = {
    member.name: member
    for member in (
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
}

_USUAL = "linear quadratic cubic pce kriging-linear kriging-matern pck"
POOLS: dict[str, Pool] = {
    "default": tuple(MEMBERS[name] for name in _USUAL.split()),
    "all": tuple(MEMBERS.values()),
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
    if at:
        return tuple(
            replace(m, name=f"{m.name}@{coordinates}", transform=coordinates) for m in members
        )
    return members


def _checked(member: Member) -> Member:
    regressor = member.regressor
    if isinstance(regressor, type):
        raise SettingError(f"a pool holds regressors, not classes; write {regressor.__name__}()")
    if not (hasattr(regressor, "fit") and hasattr(regressor, "predict")):
        raise SettingError(f'member "{member.name}" needs fit and predict, got {regressor!r}')
    if not (isinstance(member.name, str) and member.name):
        raise SettingError(f"a member's name must be text, got {member.name!r}")
    return member
