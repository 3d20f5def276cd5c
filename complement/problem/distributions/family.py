"""What defines a family of distributions, and the ways in which one of it may be stated."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions.roots import solve

POSITIVE = (0.0, math.inf)
_BY_QUANTILE = ("median", "characteristic", "fractile")
_MODIFIERS = ("shift", "lower", "upper", "occurs", "maximum_of")


class Family(ABC):
    """The mathematics of a family. Parameters are numbers, or arrays with a member for each point.

    Attributes
    ----------
    family, aliases : Its name in a problem file, and the others by which people know it.
    _native : Its own parameters, in the order that `_set` takes them.
    _by_moments : The keys that may stand for those, if `_solve` can find them.
    _place : The native parameter for which a median or a characteristic value may stand.
    _signed : Native parameters that need not be positive.
    _range : The least and greatest values. A family that starts at 0 takes a `shift`.
    invalid : With arrays, where the parameters make no distribution.
    """

    family: str
    aliases: tuple[str, ...] = ()
    _native: tuple[str, ...] = ()
    _by_moments: tuple[str, ...] = ("mean", "std", "cov")
    _place: str | None = None
    _signed: tuple[str, ...] = ("location", "log_mean", "lower", "mode", "upper")
    _range: tuple[Any, Any] = (-math.inf, math.inf)
    invalid: Any = False

    @abstractmethod
    def _set(self, *native: Any) -> tuple[Any, Any] | None:
        """Keep the native parameters. Return the mean and std, or None to integrate them."""

    def _solve(self, mean: Any, std: Any) -> tuple[Any, ...]:
        """The native parameters that give these moments, or else a first guess for a fit."""
        return mean, std

    @abstractmethod
    def _quantile(self, z: Array) -> Array:
        """The value below which lies the probability Phi(z)."""

    @abstractmethod
    def _score(self, x: Array) -> Array:
        """The z at which Phi(z) is the probability of x or less."""

    def parameter_keys(self) -> list[str]:
        """Every parameter that it takes."""
        quantiles = _BY_QUANTILE if self._by_moments or self._place else ()
        shifts = type(self)._range == POSITIVE
        modifiers = [key for key in _MODIFIERS if key != "shift" or shifts]
        return list(dict.fromkeys([*quantiles, *self._by_moments, *self._native, *modifiers]))

    def positive_keys(self) -> set[str]:
        return {"std", "cov", *self._native} - set(self._signed)

    def forms(self) -> str:
        """The sets of parameters that state it, in words."""
        moments = "mean with std or cov" if "std" in self._by_moments else "".join(self._by_moments)
        return ", or else ".join(filter(None, [moments, " and ".join(self._native)]))

    def first_guess(self, data: Array, held: Mapping[str, Any]) -> dict[str, Any]:
        """Parameters from which to start a fit: by default, those that give the data's moments."""
        if not self._native:
            return {"mean": data.mean(), "std": data.std()}
        native = self._solve(data.mean() - held.get("shift", 0.0), data.std())
        return dict(zip(self._native, native, strict=True))

    def _refuses(self, fault: Any) -> bool:
        """Whether to raise an error now. With arrays, the fault is only noted in `invalid`."""
        self.invalid = self.invalid | fault if np.ndim(fault) else self.invalid
        return not np.ndim(fault) and bool(fault)

    def _state(self, values: Mapping[str, Any]) -> tuple[Any, Any] | None:
        """Set the native parameters from any of the forms. Returns as `_set` does, with `shift`."""
        given = [key for key in values if key in self._native or key not in _MODIFIERS]
        quantile = {key for key in given if key in _BY_QUANTILE}
        rest = set(given) - quantile
        free = [key for key in ("mean", self._place) if key and self._is_form([*rest, key])]
        if not quantile and self._is_form(rest):
            return self._from_form(values)
        if quantile in ({"median"}, {"characteristic", "fractile"}) and free:
            return self._from_form({**values, free[0]: self._placed(free[0], values)})
        hint = " or ".join(filter(None, ["mean" * bool(self._by_moments), self._place]))
        hint = f"; median, or characteristic with fractile, takes the place of {hint}"
        got = ", ".join(given) or "neither"
        raise InputError(f"{self.family} takes {self.forms()}; got {got}{hint * bool(quantile)}")

    def _is_form(self, keys: Collection[str]) -> bool:
        moments = set(self._by_moments)
        forms = [set(self._native), {"mean", "std"} & moments, {"mean", "cov"} & moments]
        return len(keys) == len(set(keys)) > 0 and set(keys) in forms

    def _from_form(self, values: Mapping[str, Any]) -> tuple[Any, Any] | None:
        shift = values.get("shift", 0.0)
        if "mean" not in values or "mean" in self._native:
            moments = self._set(*(values[key] for key in self._native))
            return moments and (moments[0] + shift, moments[1])
        mean, (lower, upper) = values["mean"], (end + shift for end in self._limits())
        if self._refuses((mean <= lower) | (mean >= upper)):
            where = f"above the shift of {lower:g}" if shift else "positive"
            where = where if upper == math.inf else f"between {lower:g} and {upper:g}"
            raise InputError(f"the mean of {self.family} must be {where}, got {mean:g}")
        if "cov" in values and self._refuses(mean == 0):
            raise InputError("cov means nothing when the mean is 0; give std instead")
        std = values.get("std", abs(mean) * values.get("cov", 1.0))
        moments = self._set(*self._solve(mean - shift, std))
        return (mean, std) if "std" in self._by_moments or not moments else (mean, moments[1])

    def _limits(self) -> tuple[Any, Any]:
        """Where the mean may lie, before any shift."""
        return type(self)._range

    def _placed(self, key: str, values: Mapping[str, Any]) -> Any:
        """The value of the parameter `key` that gives the median or the characteristic value."""
        name = "median" if "median" in values else "characteristic"
        target, shift = values[name], values.get("shift", 0.0)
        z, x, spread = np.broadcast_arrays(
            np.atleast_1d(ndtri(values.get("fractile", 0.5))),
            target - shift,
            values.get("std", values.get("scale", abs(target - shift))),
            *values.values(),
        )[:3]

        def error(guess: Array) -> Array:
            self.invalid = False
            self._from_form({**values, key: guess})
            fault = self.invalid | (key in self.positive_keys()) & (guess <= 0)
            return np.where(fault, np.nan, (self._quantile(z) - x) / spread)

        start = {"mean": x + shift, "log_mean": np.log(x) - z * values.get("log_std", 0)}.get(
            key, x
        )
        lower, upper = self._limits()
        start = np.where(np.isfinite(upper - lower), (lower + upper) / 2, start)
        before = self.invalid
        found = solve(error, start, 0.01 * (1.0 if key == "log_mean" else spread))
        self.invalid = before
        found = found if any(map(np.ndim, values.values())) else found[0]
        if self._refuses(np.isnan(found)):
            at = f" at the fractile {values['fractile']:g}" if "fractile" in values else ""
            raise InputError(f"no {self.family} with these parameters has {name} = {target:g}{at}")
        return found
