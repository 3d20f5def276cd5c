"""Any of SciPy's families by its name and its own parameters, as "scipy:fisk"."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.errors import InputError, suggest
from complement.problem.distributions.discrete import Discrete, OnIntegers, listed
from complement.problem.distributions.libraries import Foreign
from complement.problem.distributions.marginal import Marginal
from complement.problem.distributions.parametric import Distribution
from complement.problem.distributions.tails import by_tail, from_tails
from complement.problem.values import shown

PREFIX = "scipy:"


def scipy_distribution(name: str, parameters: Mapping[str, Any]) -> Distribution:
    """One of the family that `scipy.stats` has under this name."""
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    known = [key for key, value in vars(stats).items() if isinstance(value, kinds)]
    if (name := name.strip().lower().removeprefix("stats.")) not in known:
        raise InputError(f'SciPy has no distribution "{name}"{suggest(name, known)}')
    is_discrete = isinstance(getattr(stats, name), stats.rv_discrete)
    distribution = object.__new__(_Discrete if is_discrete else _Continuous)._named(name)
    Distribution.__init__(distribution, **parameters)
    return distribution


class _FromSciPy(Distribution):
    _by_moments = ()

    def _named(self, name: str) -> Self:
        self.family = PREFIX + name
        shapes = (self._family.shapes or "").replace(",", " ").split()
        self._signed = (*shapes, "loc")
        self._native = self._signed if self.is_discrete else (*self._signed, "scale")
        return self

    @property
    def _family(self) -> Any:
        from scipy import stats

        return getattr(stats, self.family.removeprefix(PREFIX))

    def _blank(self) -> Self:
        return super()._blank()._named(self.family.removeprefix(PREFIX))

    def forms(self) -> str:
        shapes, optional = self._signed[:-1], self._native[len(self._signed) - 1 :]
        return f"{', '.join(shapes)}{', and ' * bool(shapes)}optionally {' and '.join(optional)}"

    def _state(self, values: Mapping[str, Any]) -> tuple[Any, Any] | None:
        if missing := [key for key in self._signed[:-1] if key not in values]:
            raise InputError(f"{self.family} takes {self.forms()}; {missing[0]} is missing")
        values = {"loc": 0.0} | ({} if self.is_discrete else {"scale": 1.0}) | dict(values)
        self._range = self._family.support(*(values[key] for key in self._native))
        if self._refuses(np.isnan(self._range[0])):
            raise InputError(f"SciPy does not allow the parameters of {self.describe()}")
        return self._from_form(values)


class _Continuous(_FromSciPy):
    """With numbers for parameters, its tails are checked and carried on as any `Foreign`'s are."""

    _slow = True

    def first_guess(self, data: Array, held: Mapping[str, Any]) -> dict[str, Any]:
        fixed = {f"f{key}": value for key, value in held.items() if key in self._native}
        return dict(zip(self._native, self._family.fit(data, **fixed), strict=True))

    def _set(self, *native: Any) -> None:
        self._given, self._checked = native, None
        if not np.ndim(sum(native)):
            self._checked = Foreign(self._family(*native))
            self._range = self._checked.support

    def _quantile(self, z: Array) -> Array:
        if self._checked:
            return self._checked._exact(z)
        return by_tail(
            z,
            lambda z, *given: self._family.ppf(ndtr(z), *given),
            lambda z, *given: self._family.isf(ndtr(z), *given),
            *self._given,
        )

    def _score(self, x: Array) -> Array:
        if self._checked:
            return self._checked.to_normal(x)
        return from_tails(self._family.cdf(x, *self._given), self._family.sf(x, *self._given))


class _Discrete(_FromSciPy, OnIntegers):
    def first_guess(self, data: Array, held: Mapping[str, Any]) -> dict[str, Any]:
        raise InputError(f'{self.family} cannot be fitted; "poisson" and "discrete" can')

    def _set(self, *native: Any) -> None:
        self._take(self._family, *native)


def from_library(law: Any) -> Marginal:
    """The marginal of an object of SciPy's or chaospy's."""
    family = getattr(law, "dist", law)
    if not {kind.__name__ for kind in type(family).__mro__} & {
        "rv_discrete",
        "DiscreteDistribution",
    }:
        return Foreign(law)
    if hasattr(family, "xk"):  # made from a list of values
        values = family.xk + (law.support()[0] - family.xk[0])
        return Discrete(values=values, probabilities=family.pk)
    if type(family).__module__ == "scipy.stats._discrete_distns":
        names = [*(family.shapes or "").replace(",", " ").split(), "loc"]
        given = dict(zip(names, getattr(law, "args", ()), strict=False)) | getattr(law, "kwds", {})
        return scipy_distribution(family.name, given)
    values, probabilities = listed(law, shown(law))
    return Discrete(values=values, probabilities=probabilities)
