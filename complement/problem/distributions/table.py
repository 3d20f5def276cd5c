"""From the name of a distribution, as a problem file or a study has it, to the distribution."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from complement.errors import InputError, suggest
from complement.problem.distributions import extremes, families
from complement.problem.distributions.data import read_data
from complement.problem.distributions.fitting import (
    AFTER_THE_FIT,
    Fit,
    best_of,
    refitted,
)
from complement.problem.distributions.marginal import Marginal
from complement.problem.distributions.parametric import FAMILIES, Distribution
from complement.problem.distributions.scipy_families import PREFIX, scipy_distribution
from complement.problem.distributions.tabulated import Tabulated
from complement.problem.distributions.varied import Varied
from complement.problem.values import shown

USUAL = (
    families.Normal, families.Lognormal, extremes.Gumbel, extremes.GumbelMin, extremes.Weibull,
    families.Gamma, extremes.Frechet, extremes.Exponential, extremes.Rayleigh,
)  # fmt: skip
"""The families among which "fit" chooses. None has a fitted bound, which would rule out the very
values that matter."""
_HINTS = {
    "trunc.*": "; name the whole distribution, and truncate it with lower and upper",
    "(const|determ|fixed).*": "; a fixed value goes under [constants]",
    "(gumbel|extremevalue)(type)?(ii|2)": '; the type II law of maxima is "frechet"',
    "shifted.*|.*3p?": "; name the distribution that starts at 0, and give it a shift",
}


def distribution(name: str, /, **parameters: Any) -> Distribution:
    """A distribution by the name and the keys that it has in a problem file.

    Parameters
    ----------
    name : A family or an alias of one, in any letter case and however it is hyphenated;
        "scipy:" and one of SciPy's names; or "fit", to choose the family that suits `data`.

    Examples
    --------
    >>> distribution("scipy:fisk", c=8, scale=3, unit="m")
    scipy:fisk(c=8, scale=3)
    """
    if not isinstance(name, str):
        raise InputError(f'distribution must be a name, such as "normal", got {shown(name)}')
    if name.strip().lower().startswith(PREFIX):
        return scipy_distribution(name.partition(":")[2], parameters)
    if (key := _key(name)) == "fit":
        data = read_data(parameters.pop("data", None), parameters.pop("column", None))
        return best_of(USUAL, parameters, data)
    for kind in FAMILIES.values():
        if key in map(_key, (kind.family, *kind.aliases)):
            return kind(**parameters)
    hints = [hint for pattern, hint in _HINTS.items() if re.fullmatch(pattern, key)]
    hint = hints[0] if hints else suggest(name, [*FAMILIES, "fit"])
    hint += f'; or one of SciPy\'s, as "{PREFIX}fisk"' * hint.startswith("; known")
    raise InputError(f'unknown distribution "{name}"{hint}')


def rebuilt(stored: Mapping[str, Any]) -> Marginal:
    """The marginal whose `to_dict` gave this."""
    entry = dict(stored)
    kind, fit = entry.pop("distribution"), entry.pop("fit", None)
    if kind == "tabulated":
        return Tabulated(**entry)
    if kind == Varied.family:
        return Varied(**entry)
    if "data" in entry:
        raise ValueError("a study holds its fits, and never names a file of data")
    marginal = distribution(kind, **entry)
    marginal.fit = fit and Fit.from_dict(fit)
    return marginal


def rivals(marginal: Marginal) -> list[Distribution]:
    """The close rivals of a fit whose family was chosen, each with a `fit` of its own."""
    found = []
    for entry in map(dict, marginal.fit.rivals or ()):
        fit = replace(marginal.fit, free=entry.pop("free"), aic=entry.pop("aic"), rivals=None)
        found.append(distribution(entry.pop("distribution"), **entry))
        found[-1].fit = fit
    return found


def single(marginal: Any) -> Distribution:
    """What was fitted: one value where it occurs, before `occurs` and `maximum_of`."""
    if not marginal.parameters.keys() & AFTER_THE_FIT:
        return marginal
    kept = {key: value for key, value in marginal.parameters.items() if key not in AFTER_THE_FIT}
    law = distribution(marginal.family, **kept)
    law.fit = marginal.fit
    return law


def refits(marginal: Marginal, count: int, rng: np.random.Generator) -> list[Distribution]:
    """Fits that other data could as well have given, with rival families by their AIC weights."""
    laws = [marginal, *rivals(marginal)]
    weights = np.exp([(marginal.fit.aic - law.fit.aic) / 2 for law in laws])
    return [refitted(laws[k], rng) for k in rng.choice(len(laws), count, p=weights / weights.sum())]


def _key(name: str) -> str:
    return re.sub(r"[\W_]|distribution", "", name.casefold())
