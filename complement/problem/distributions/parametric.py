"""What our families of distributions share: reading parameters, and truncation."""

import math
import re
from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from complement.arrays import Array
from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.distributions.marginal import HUGE, REACH, Marginal
from complement.problem.distributions.truncation import Truncation
from complement.problem.values import number, shown

MAX_INPUTS = 2000

_POSITIVE = {"std", "cov", "log_std", "scale", "shape", "rate", "alpha", "beta"}
_OTHER_WORDS = {
    "mean": ["mu", "average", "avg"],
    "std": ["sd", "sigma", "stdev", "stddev", "std_dev", "standard_deviation"],
    "cov": ["cv", "coefficient_of_variation"],
    "lower": ["min", "minimum", "low", "a"],
    "upper": ["max", "maximum", "high", "b"],
    "location": ["loc", "mode"],
    "count": ["n", "size"],
}


class Distribution(Marginal):
    """A family with named parameters: either its moments or its native ones, never a mixture.

    `lower` and `upper` truncate, and the parameters are those before truncation.
    `count` makes a vector of that many such variables.
    """

    family: ClassVar[str]
    _native: ClassVar[tuple[str, ...]] = ()
    _by_moments: ClassVar[tuple[str, ...]] = ("mean", "std", "cov")
    _range = (-math.inf, math.inf)
    _slow = False

    def __init__(self, /, *unnamed: Any, **parameters: Any) -> None:
        if unnamed:  # Libraries disagree on what such numbers mean.
            raise InputError(f"{self.family} takes its parameters by name: {self._forms()}")
        given = {key: value for key, value in parameters.items() if value is not None}
        self.count = read_count(given.pop("count", None))
        self.parameters = self._read(given)
        self._truncation: Truncation | None = None
        try:
            with np.errstate(all="ignore"):
                self._fit()
                self._truncate()
                z = np.array([-1.0, 0.0, 1.0])
                usable = np.allclose(self.to_normal(self._exact(z)), z, atol=0.01)
                usable = usable and 1e-11 * abs(self.mean) < self.std < HUGE
        except ArithmeticError:
            usable = False
        if not usable:
            small = self.parameters.get("std", HUGE) < 1e-6 * abs(self.parameters.get("mean", 0))
            hint = "; was cov meant?" * small
            raise InputError(f"{self.describe()} is too narrow or too wide to compute with{hint}")

    @abstractmethod
    def _set(self, *native: Any) -> tuple[float, float]:
        """Keep the native parameters, and return the mean and std that they give."""

    def _solve(self, mean: float, std: float) -> tuple[float, ...]:
        """The native parameters that give these moments."""
        return mean, std

    @abstractmethod
    def _quantile(self, z: Array) -> Array:
        """`from_normal` before truncation."""

    @abstractmethod
    def _score(self, x: Array) -> Array:
        """`to_normal` before truncation."""

    def describe(self) -> str:
        return re.sub(r"(?<==)-?\d+0{6}\b(?!\.)", _with_exponent, self.fingerprint())

    def fingerprint(self) -> str:
        listed = ", ".join(f"{key}={value:.12g}" for key, value in self.parameters.items())
        return f"{self.family}({listed})"

    def to_dict(self) -> dict[str, Any]:
        return {"distribution": self.family, **self.parameters}

    def _from_normal(self, z: Array) -> Array:
        return self._truncation.from_normal(z) if self._truncation else self._quantile(z)

    def _to_normal(self, x: Array) -> Array:
        return self._truncation.to_normal(x) if self._truncation else self._score(x)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return super()._moments if self._truncation else self.whole_moments

    def _read(self, given: dict[str, Any]) -> dict[str, float]:
        keys = (*self._by_moments, *self._native, "lower", "upper")
        faults, values = Faults(), {}
        for key in (key for key in given if key not in keys):
            faults.add("", f'unknown key "{key}"{self._hint(key, (*keys, "count"))}')
        for key in (key for key in keys if key in given):
            with faults.at():
                bound = key in ("lower", "upper")
                value = number(given[key], key, percent=key == "cov", infinite=bound)
                if key in _POSITIVE and value <= 0:
                    hint = "; for a negative mean, give cov instead" * (key == "std" and value < 0)
                    hint += "; a value that does not vary is a constant" * (value == 0)
                    raise InputError(f"{key} must be positive, got {value:g}{hint}")
                values[key] = value
        faults.check()
        lower, upper = values.get("lower", -math.inf), values.get("upper", math.inf)
        if lower >= upper:
            raise InputError(f"lower must be below upper, got {lower:g} and {upper:g}")
        return {key: value for key, value in values.items() if math.isfinite(value)}

    def _hint(self, key: str, keys: tuple[str, ...]) -> str:
        if self.family == "lognormal" and key.lower() in ("mu", "sigma", "lambda", "zeta"):
            return "; give mean and std for the variable, or log_mean and log_std for its logarithm"
        meant = [ours for ours in keys if key.lower() in _OTHER_WORDS.get(ours, ())]
        return suggest(meant[0] if meant else key, keys)

    def _forms(self) -> str:
        moments = "mean with std or cov" if "std" in self._by_moments else "mean"
        return ", or else ".join(filter(None, [moments, " and ".join(self._native)]))

    def _fit(self) -> None:
        values = self.parameters
        given = set(values) - {"lower", "upper"}
        moments = set(self._by_moments)
        if given == set(self._native) and (self._native or not moments):
            self.whole_moments = self._set(*(values[key] for key in self._native))
            return
        if given not in ({"mean", "std"} & moments, {"mean", "cov"} & moments):
            got = ", ".join(key for key in values if key in given) or "neither"
            raise InputError(f"{self.family} takes {self._forms()}; got {got}")
        mean = values["mean"]
        lower, upper = self._range
        if not lower < mean < upper:
            where = "positive" if upper == math.inf else f"between {lower:g} and {upper:g}"
            raise InputError(f"the mean of {self.family} must be {where}, got {mean:g}")
        if mean == 0 and "cov" in values:
            raise InputError("cov means nothing when the mean is 0; give std instead")
        self.whole_moments = mean, values.get("std", abs(mean) * values.get("cov", 1.0))
        self._set(*self._solve(*self.whole_moments))

    def _truncate(self) -> None:
        least, greatest = self._range
        lower = max(self.parameters.get("lower", least), least)
        upper = min(self.parameters.get("upper", greatest), greatest)
        self.support = lower, upper
        if self.support == self._range:
            return
        bounds = np.array(self.support)
        a, b = np.where(bounds == self._range, [-np.inf, np.inf], self._score(bounds))
        if not (lower < upper and a < b and a < 30 and b > -30):
            raise InputError(f"{self.describe()} has no probability between its bounds")
        a, b = (a if a > -REACH else -np.inf), (b if b < REACH else np.inf)
        self._truncation = Truncation(self._quantile, self._score, bounds, a, b)
        self._slow = True


def _with_exponent(digits: re.Match[str]) -> str:
    return np.format_float_scientific(float(digits[0]), trim="-")


def read_count(count: Any) -> int | None:
    """The length of a vector of variables, or None for a single one."""
    if count is None:
        return None
    value = number(count, "count")
    if not value.is_integer() or not 1 <= value <= MAX_INPUTS:
        raise InputError(f"count must be a whole number from 1 to {MAX_INPUTS}, got {shown(count)}")
    return int(value)
