"""A distribution as a user states it: a family, its parameters, and what is done to it."""

import math
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions import modifiers
from complement.problem.distributions.data import read_data
from complement.problem.distributions.family import Family
from complement.problem.distributions.fitting import fitted
from complement.problem.distributions.marginal import HUGE, REACH, Marginal
from complement.problem.distributions.parameters import (
    formulas,
    read_count,
    read_label,
    read_parameters,
)
from complement.problem.fingerprint import digest

FAMILIES: dict[str, type["Distribution"]] = {}
"""The table of families, by name. A subclass that sets `family` is entered in it."""
_MOST_LISTED = 12
_NUDGE = 1e-5  # Of a standard deviation, for a derivative.


class Distribution(Family, Marginal):
    """One of a family, stated by its moments, its native parameters, a quantile, or data.

    The parameters state one value, before `lower` and `upper` truncate it, `occurs` makes it zero
    at times, and `maximum_of` takes the greatest of several, in that order. Any may be a formula,
    and the distribution is then known only within a problem. `count` makes a vector.
    """

    _slow = False

    def __init_subclass__(cls) -> None:
        if "family" in vars(cls):
            FAMILIES[cls.family] = cls

    def __init__(self, /, *unnamed: Any, **parameters: Any) -> None:
        if unnamed:  # Libraries disagree on what such numbers mean.
            raise InputError(f"{self.family} takes its parameters by name: {self.forms()}")
        given = {key: value for key, value in parameters.items() if value is not None}
        self.count = read_count(given.pop("count", None))
        self.unit = read_label("unit", given.pop("unit", ""))
        self.description = read_label("description", given.pop("description", ""))
        self.data = read_data(given.pop("data", None), given.pop("column", None))
        self.parameters = read_parameters(
            self.family, given, self.parameter_keys(), self.positive_keys()
        )
        self.has_formulas = bool(formulas(self.parameters))
        if self.has_formulas:
            return
        if self.data is not None:
            self.parameters, self.fit = fitted(self, self.parameters, self.data)
        self.characteristic = self.parameters.get("characteristic")
        try:
            with np.errstate(all="ignore"):
                self._build({key: np.float64(value) for key, value in self.parameters.items()})
                usable = self._is_usable()
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            usable = False
        if not usable:
            small = self.parameters.get("std", HUGE) < 1e-6 * abs(self.parameters.get("mean", 0))
            hint = "; was cov meant?" * small
            raise InputError(f"{self.describe()} is too narrow or too wide to compute with{hint}")

    def restated(self, parameters: Mapping[str, Any], **changes: Any) -> Self:
        """The same variable, with these parameters in place of its own."""
        other = self._blank()
        kept = {key: getattr(self, key) for key in ("count", "unit", "description", "data")}
        Distribution.__init__(other, **kept | changes, **parameters)
        return other

    def at_each(self, parameters: Mapping[str, Any]) -> Self:
        """One law for each member of the parameters' arrays, unchecked: see `invalid`.

        Its two maps take a point for each member, or any number of points if there is one member.
        """
        other, arrays = self._blank(), {k: np.atleast_1d(v) for k, v in parameters.items()}
        other.has_formulas = False
        for key in self.positive_keys() & set(arrays):
            other._refuses(arrays[key] <= 0)
        with np.errstate(all="ignore"):
            other._build(arrays)
        other._slow = False
        return other

    def rates(self, x: Array) -> tuple[Array, Array]:
        """Within its family, if that can be stated by both moments."""
        if "std" not in self._by_moments or self._whole_moments is None:
            return super().rates(x)
        mean, std = self._whole_moments
        own = {"median", "characteristic", "fractile", *self._by_moments, *self._native}
        kept = {key: value for key, value in self.parameters.items() if key not in own}
        z, step = self.to_normal(x), _NUDGE * std
        here, higher, wider = (
            self.at_each(kept | {"mean": mean + a, "std": std + b}).from_normal(z)
            for a, b in [(0, 0), (step, 0), (0, step)]
        )
        return (higher - here) / step, (wider - here) / step

    def describe(self) -> str:
        text = self._listed(self.parameters, ".5g" if self.fit else ".12g")
        text = re.sub(r"(?<==)-?\d+0{6}\b(?!\.)", _with_exponent, text)
        return f"{text}, fitted to {self.fit.describe()}" if self.fit else text

    def fingerprint(self) -> str:
        """Of a fit, it holds the data and not the estimates, whose last digits may vary."""
        if self.fit:
            held = {key: v for key, v in self.parameters.items() if key not in self.fit.free}
            return f"{self._listed(held)} fitted to {self.fit.size} values ({self.fit.digest})"
        lists = [v for v in self.parameters.values() if type(v) is list and len(v) > _MOST_LISTED]
        rounded = [[f"{item:.12g}" for item in items] for items in lists]
        return self._listed(self.parameters) + f" ({digest(rounded)})" * bool(lists)

    def to_dict(self) -> dict[str, Any]:
        more = {"unit": self.unit, "description": self.description}
        more |= {"fit": self.fit.to_dict()} if self.fit else {}
        return {"distribution": self.family, **self.parameters} | {
            key: value for key, value in more.items() if value
        }

    def _listed(self, parameters: Mapping[str, Any], digits: str = ".12g") -> str:
        def text(value: Any) -> str:
            if isinstance(value, list):
                more = [f"... ({len(value)})"] * (len(value) > _MOST_LISTED)
                return f"[{', '.join([*map(text, value[:_MOST_LISTED]), *more])}]"
            return value if isinstance(value, str) else format(value, digits)

        return f"{self.family}({', '.join(f'{k}={text(v)}' for k, v in parameters.items())})"

    def _blank(self) -> Self:
        return object.__new__(type(self))

    def _build(self, values: Mapping[str, Any]) -> None:
        lower, upper = values.get("lower", -math.inf), values.get("upper", math.inf)
        if self._refuses(lower >= upper):
            raise InputError(f"lower must be below upper, got {lower:g} and {upper:g}")
        self._whole_moments = self._state(values)
        shift = values.get("shift", 0.0)
        whole = modifiers.Shifted(self._quantile, self._score, *self._range, shift)
        self._law: modifiers.Law = whole
        least, greatest = self._range[0] + shift, self._range[1] + shift
        lower, upper = np.maximum(lower, least), np.minimum(upper, greatest)
        if np.any(lower > least) or np.any(upper < greatest):
            self._truncate(lower, upper)
        if len(self.atoms):
            atoms = self.atoms + shift
            self.atoms = atoms[(lower <= atoms) & (atoms <= upper)]
            lower, upper = self.atoms[[0, -1]]
        if np.any((occurs := values.get("occurs", 1.0)) != 1):
            self._refuses((occurs < 0) | (occurs > 1))
            self._law = modifiers.Occasional(self._law, np.clip(occurs, 0, 1))
            lower, upper = np.minimum(lower, 0.0), np.maximum(upper, 0.0)
            if len(self.atoms) or not self.is_discrete:  # With arrays, integers are not listed.
                self.atoms = np.union1d(self.atoms, [0.0])
        if np.any((count := values.get("maximum_of", 1.0)) != 1):
            self._refuses(count < 1)
            self._law = modifiers.Greatest(self._law, count)
        self.support = (lower, upper) if np.ndim(lower + upper) else (float(lower), float(upper))
        self._slow = not self.is_discrete and (self._slow or self._law is not whole)

    def _truncate(self, lower: Any, upper: Any) -> None:
        first = self._before(lower) if self.is_discrete else lower
        a, b = (self._law.score(np.atleast_1d(bound)) for bound in (first, upper))
        empty = ~((lower <= upper) & (a < b) & (a < 30) & (b > -30))
        if self._refuses(empty if np.ndim(lower + upper) else empty[0]):
            raise InputError(f"{self.describe()} has no probability between its bounds")
        a, b = np.where(a > -REACH, a, -np.inf), np.where(b < REACH, b, np.inf)
        cut = modifiers.Truncated(self._law, a, b)
        self._law = cut if self.is_discrete else modifiers.Straightened(cut, lower, upper)

    def _is_usable(self) -> bool:
        if self.is_discrete and len(self.atoms) < 2:
            raise InputError(f"{self.describe()} takes one value; that is a constant")
        z = np.array([-1.0, 0.0, 1.0])
        sound = self.has_atoms or np.allclose(self.to_normal(self._exact(z)), z, atol=0.01)
        return bool(sound and 1e-11 * abs(self.mean) < self.std < HUGE)

    def __getattr__(self, name: str) -> Any:
        if name in ("_law", "_whole_moments", "support") and vars(self).get("has_formulas"):
            raise InputError(f"{self.describe()} has formulas, so it is known only in a problem")
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _from_normal(self, z: Array) -> Array:
        return self._law.quantile(z)

    def _to_normal(self, x: Array) -> Array:
        return self._law.score(x)

    @cached_property
    def has_variance(self) -> bool:
        return self._whole_moments is not None or super().has_variance

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if self._whole_moments is None or not isinstance(self._law, modifiers.Shifted):
            return super()._moments
        return float(self._whole_moments[0]), float(self._whole_moments[1])


def _with_exponent(digits: re.Match[str]) -> str:
    return np.format_float_scientific(float(digits[0]), trim="-")
