"""Variables that take separate values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions.family import POSITIVE
from complement.problem.distributions.parameters import MAX_VALUES
from complement.problem.distributions.parametric import Distribution
from complement.problem.distributions.tails import by_tail, from_tails

_ROUNDED_SUM = 0.0011  # Three thirds written as 0.333 are accepted, and scaled to add up to 1.
_NEGLIGIBLE = 1e-30  # A law on the integers is listed until its probabilities fall below this.
_MOST_LEFT_OUT = 1e-11  # Of its probability, if its tail is too long for that.
_SCIPY_REACH = 8.0  # Many of SciPy's discrete quantiles work from 1 - p, which ends near here.


class Discrete(Distribution):
    """`Discrete(values=, probabilities=)`. With no probabilities, the values are equally likely."""

    family, is_discrete = "discrete", True
    aliases: tuple[str, ...] = ("categorical",)
    _native: tuple[str, ...] = ("values", "probabilities")
    _by_moments, _signed = (), _native

    def first_guess(self, data: Array, held: Mapping[str, Any]) -> dict[str, Any]:
        """The frequencies, which are the likeliest probabilities already."""
        values, counts = np.unique(data, return_counts=True)
        return {"values": values.tolist(), "probabilities": (counts / len(data)).tolist()}

    def _state(self, values: Mapping[str, Any]) -> tuple[Any, Any] | None:
        if "values" in values and "probabilities" not in values:
            count = np.size(values["values"])
            values = {**values, "probabilities": np.full(count, 1 / count)}
        return super()._state(values)

    def _set(self, *native: Any) -> None:
        values, probabilities = map(np.atleast_1d, native)
        if len(values) != len(probabilities):
            raise InputError(
                f"there are {len(values)} values and {len(probabilities)} probabilities"
            )
        if probabilities.min() < 0:
            raise InputError(f"probabilities cannot be negative, got {probabilities.min():g}")
        if abs(probabilities.sum() - 1) > _ROUNDED_SUM:
            raise InputError(f"probabilities must add up to 1, got {probabilities.sum():g}")
        distinct, counts = np.unique(values, return_counts=True)
        if counts.max() > 1:
            raise InputError(f"values has {distinct[counts.argmax()]:g} more than once")
        order = np.argsort(values)
        self._list(values[order], probabilities[order])

    def _list(self, values: Array, probabilities: Array) -> None:
        """Keep these values, which are in order, and the z at which each gives way to the next."""
        shares = probabilities[probabilities > 0] / probabilities.sum()
        self.atoms = self._values = values[probabilities > 0]
        steps = from_tails(np.cumsum(shares)[:-1], np.cumsum(shares[::-1])[::-1][1:])
        self._steps = np.concatenate([[-np.inf], steps, [np.inf]])
        self._hair = 1e-6 * np.diff(self._values).min(initial=1.0)  # A shift rounds by less.

    def _quantile(self, z: Array) -> Array:
        return self._values[np.searchsorted(self._steps[1:-1], z)]

    def _score(self, x: Array) -> Array:
        return self._steps[np.searchsorted(self._values, x + self._hair / 10, side="right")]

    def _before(self, x: Array) -> Array:
        return np.minimum(x - self._hair, np.nextafter(x, -np.inf))


class OnIntegers(Discrete):
    """One of SciPy's discrete laws. With numbers for parameters, its values are listed."""

    _hair = 1e-6

    def _take(self, law: Any, *parameters: Any) -> None:
        """`law` is not frozen, and `parameters` are its shapes and then its location."""
        self._unlisted = (law, parameters) if np.ndim(sum(parameters)) else None
        if not self._unlisted:
            self._list(*listed(law(*parameters), self.describe()))

    def _quantile(self, z: Array) -> Array:
        if not self._unlisted:
            return super()._quantile(z)
        law, parameters = self._unlisted
        return by_tail(
            z.clip(-_SCIPY_REACH, _SCIPY_REACH),
            lambda z, *given: law.ppf(ndtr(z), *given),
            lambda z, *given: law.isf(ndtr(z), *given),
            *parameters,
        )

    def _score(self, x: Array) -> Array:
        if not self._unlisted:
            return super()._score(x)
        (law, parameters), x = self._unlisted, x + self._hair / 10
        return from_tails(law.cdf(x, *parameters), law.sf(x, *parameters))


class Poisson(OnIntegers):
    """The number of events: `Poisson(mean=)`."""

    family, aliases, _native, _signed, _range = "poisson", (), ("mean",), (), POSITIVE

    def _state(self, values: Mapping[str, Any]) -> tuple[Any, Any] | None:
        if "mean" in values and "shift" in values:  # The mean is that of the variable itself.
            mean, shift = values["mean"], values["shift"]
            if self._refuses(mean <= shift):
                raise InputError(f"the mean must be above the shift of {shift:g}, got {mean:g}")
            values = {**values, "mean": mean - shift}
        return super()._state(values)

    def first_guess(self, data: Array, held: Mapping[str, Any]) -> dict[str, Any]:
        return {"mean": data.mean()}

    def _set(self, *native: Any) -> None:
        from scipy.stats import poisson

        self._take(poisson, *native)


def listed(law: Any, label: str) -> tuple[Array, Array]:
    """The values and probabilities of one of SciPy's laws on the integers, of either style."""
    reach, middle = 16, law.median()
    if np.ndim(middle) or np.isnan(middle):
        raise InputError(f"{label} must be a single distribution with valid parameters")
    while (
        law.pmf(middle + np.array([-reach, reach])).max() > _NEGLIGIBLE and reach < MAX_VALUES / 2
    ):
        reach *= 2
    values = middle + np.arange(-reach, reach + 1)
    probabilities = law.pmf(values)
    left_out = reach * probabilities[[0, -1]].max()
    if not (left_out < _MOST_LEFT_OUT and abs(probabilities.sum() - 1) < 1e-6):
        raise InputError(f"{label} takes too many values; use a continuous distribution")
    return values[probabilities > _NEGLIGIBLE], probabilities[probabilities > _NEGLIGIBLE]
