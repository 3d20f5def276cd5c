"""Fitting a distribution to data by maximum likelihood, and how far the fit could be off."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.special import entr

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions.data import Data
from complement.problem.distributions.parameters import LISTS
from complement.problem.distributions.tails import log_between
from complement.problem.fingerprint import digest

CLOSE = 4.0
"""A family whose AIC is within this of the best is a close rival: it is at least 1/7 as likely."""
_MOST_KEPT = 1000  # Of the data, for plots; more are thinned, but for those at both ends.
_MOST_REDRAWN = 300  # A larger sample's refit is that of this many, moved nearer by the root law.
AFTER_THE_FIT = ("occurs", "maximum_of")  # The data are single values, where they occur.
_HELD = ("shift", "lower", "upper", *AFTER_THE_FIT)


@dataclass(frozen=True)
class Fit:
    """What a study keeps of a fit.

    Attributes
    ----------
    source, size, digest : Where the data came from, how many there are, and what tells a change.
    ranks, values : Some or all of the data in order, each with its place among them, from 1.
    free : The parameters that were fitted.
    aic : Akaike's information criterion.
    rivals : If the family was chosen, the close rivals: each one's `to_dict`, `free` and `aic`.
    """

    source: str
    size: int
    digest: str
    ranks: list[int]
    values: list[float]
    free: list[str]
    aic: float
    rivals: list[dict[str, Any]] | None = None

    def describe(self) -> str:
        return f"{self.size} values{' of ' * bool(self.source)}{self.source}"

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Fit":
        return cls(**data)


def fitted(family: Any, held: Mapping[str, Any], data: Data) -> tuple[dict[str, Any], Fit]:
    """The parameters of `family`, a `Distribution`, that make the data likeliest, with `held`."""
    x = data.values
    if wrong := [key for key in held if key not in (*_HELD, *family._native) or key in LISTS]:
        raise InputError(f"with data, {wrong[0]} comes from the fit; leave it out")
    with np.errstate(all="ignore"):
        start = {k: v for k, v in family.first_guess(x, held).items() if k not in held}
    if not start:
        raise InputError("every parameter is given, so there is nothing to fit; leave out data")
    if "values" in start:
        found, cost = start, len(x) * float(entr(start["probabilities"]).sum())
    else:
        found, cost = _likeliest(family, held, x, start, 1e-9)
    if not math.isfinite(cost):
        raise InputError(
            f"{family.family}{' with these parameters' * bool(held)} cannot give the data, "
            f"which run from {x[0]:g} to {x[-1]:g}"
        )
    ends = np.arange(min(len(x), _MOST_KEPT // 4))
    middle = np.linspace(0, len(x) - 1, _MOST_KEPT - 2 * len(ends)).round().astype(int)
    rows = np.unique(np.concatenate([ends, middle, len(x) - 1 - ends]))
    mark, aic = digest([f"{value:.12g}" for value in x]), 2 * len(found) + 2 * cost
    fit = Fit(data.source, len(x), mark, (rows + 1).tolist(), x[rows].tolist(), list(found), aic)
    both = {**held, **found}
    return {key: both[key] for key in family.parameter_keys() if key in both}, fit


def best_of(
    families: Sequence[Callable[..., Any]], parameters: Mapping[str, Any], data: Data | None
) -> Any:
    """The fit with the lowest AIC (Akaike's criterion), which knows its close rivals."""
    if data is None:
        raise InputError('distribution = "fit" needs data')
    if wrong := [key for key in parameters if key not in (*_HELD, "unit", "description", "count")]:
        raise InputError(f'with distribution = "fit", {wrong[0]} cannot be given; name a family')
    fits, faults = [], []
    for family in families:
        try:
            fits.append(family(data=data, **parameters))
        except InputError as error:
            faults.append(error)
    if not fits:
        raise faults["shift" in parameters]  # The first family takes no shift.
    if fits[0].has_formulas:
        raise InputError('with distribution = "fit", the parameters must be numbers')
    best, *others = sorted(fits, key=lambda other: other.fit.aic)
    rivals = [
        {"distribution": other.family, **other.parameters}
        | {"free": other.fit.free, "aic": other.fit.aic}
        for other in others
        if other.fit.aic < best.fit.aic + CLOSE
    ]
    best.fit = replace(best.fit, rivals=rivals)
    return best


def refitted(law: Any, rng: np.random.Generator) -> Any:
    """`law` fitted again, to as many values drawn from it: one draw of the parametric bootstrap."""
    free, size = law.fit.free, law.fit.size
    held = {key: value for key, value in law.parameters.items() if key not in free}
    start = {key: law.parameters[key] for key in free}
    if "values" in free:
        counts = rng.multinomial(
            size, np.divide(start["probabilities"], sum(start["probabilities"]))
        )
        with suppress(InputError):  # All may be one value.
            return law.restated(law.parameters | {"probabilities": counts / size}, data=None)
        return law
    single = {key: value for key, value in law.parameters.items() if key not in AFTER_THE_FIT}
    x = law.at_each(single).from_normal(rng.normal(size=min(size, _MOST_REDRAWN)))
    found, _ = _likeliest(law, held, x, start, 1e-3)
    nearer = math.sqrt(len(x) / size)
    for key in free:
        if key in law.positive_keys():
            found[key] = start[key] * (found[key] / start[key]) ** nearer
        else:
            found[key] = start[key] + (found[key] - start[key]) * nearer
    return law.at_each(held | found)


def _likeliest(
    family: Any, held: Mapping[str, Any], x: Array, start: Mapping[str, Any], tolerance: float
) -> tuple[dict[str, Any], float]:
    """The parameters, and minus the log likelihood there; infinite if nothing can give the data."""
    from scipy.optimize import minimize

    held = {key: value for key, value in held.items() if key not in AFTER_THE_FIT}
    positive, spread = family.positive_keys(), x.std() or 1.0
    distinct, counts = np.unique(x, return_counts=True)  # Long records repeat their values.
    lengths = {
        "location": spread,
        "loc": spread,
        "mean": spread,
        "log_mean": start.get("log_std", 1),
    }

    def parameters(steps: Array) -> dict[str, Any]:
        return {
            key: float(
                value * np.exp(step) if key in positive else value + step * lengths.get(key, 1)
            )
            for (key, value), step in zip(start.items(), steps, strict=True)
        }

    def cost(steps: Array) -> float:
        law = family.at_each(held | parameters(steps))
        total = float(-counts @ _log_density(law, distinct, spread))
        return total if np.isfinite(total) and not np.any(law.invalid) else math.inf

    steps = np.zeros(len(start))
    with np.errstate(all="ignore"):
        for size in (0.1, 0.01) if tolerance < 1e-6 else (0.1,):  # A simplex may collapse early.
            simplex = steps + size * np.eye(len(start) + 1, len(start), -1)
            if not np.isfinite(list(map(cost, simplex))).any():
                return dict(start), math.inf
            options = {
                "initial_simplex": simplex,
                "xatol": tolerance**0.7,
                "fatol": tolerance * len(x),
            }
            steps = minimize(cost, steps, method="Nelder-Mead", options=options).x
        return parameters(steps), cost(steps)


def _log_density(law: Any, x: Array, spread: float) -> Array:
    """From the law's own distribution function, so that no family needs a density of its own."""
    if law.is_discrete:
        return log_between(*law._step(x))
    lower, upper = law.support
    room = np.where((x == lower) | (x == upper), spread * 1e-3, np.minimum(x - lower, upper - x))
    step = 1e-4 * np.minimum(spread, room)
    low, high = np.maximum(x - step, lower), np.minimum(x + step, upper)
    return log_between(law._to_normal(low), law._to_normal(high)) - np.log(high - low)
