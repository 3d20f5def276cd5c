"""Reading the keys of a distribution: numbers, formulas and labels."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.expressions.syntax import parse
from complement.problem.values import number, shown

MAX_INPUTS = 2000
MAX_VALUES = 1_000_000
"""The most values in a discrete distribution, or in the data of a fit."""
_MAX_LABEL = {"unit": 40, "description": 1000}

LISTS = ("values", "probabilities")
_SHARES = ("cov", "fractile", "occurs", "probabilities")
_OTHER_WORDS = {
    "mean": ["mu", "average", "avg"],
    "std": ["sd", "sigma", "stdev", "stddev", "std_dev", "standard_deviation"],
    "cov": ["cv", "coefficient_of_variation"],
    "lower": ["min", "minimum", "low", "a"],
    "upper": ["max", "maximum", "high", "b"],
    "location": ["loc", "mode"],
    "mode": ["peak", "most_likely"],
    "probabilities": ["p", "probs", "weights"],
    "unit": ["units"],
    "count": ["n", "size"],
}


def read_parameters(
    family: str, given: Mapping[str, Any], keys: Collection[str], positive: Collection[str]
) -> dict[str, Any]:
    """The values of `given` in the order of `keys`: each a number, a formula, or a list of them."""
    faults, values = Faults(), dict[str, Any]()
    for key in (key for key in given if key not in keys):
        faults.add("", f'unknown key "{key}"{_hint(family, key, keys)}')
    for key in (key for key in keys if key in given):
        with faults.at():
            if key in LISTS and not isinstance(given[key], str):
                values[key] = [_read(key, item) for item in _listed(key, given[key])]
            elif (value := _read(key, given[key])) not in (-math.inf, math.inf):
                values[key] = value
                if not isinstance(value, str):
                    _check(key, value, positive)
    faults.check()
    return values


def formulas(parameters: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each formula among the parameters, with its key."""
    pairs = ((k, item) for k, v in parameters.items() for item in (v if type(v) is list else [v]))
    return [(key, item) for key, item in pairs if isinstance(item, str)]


def read_count(count: Any) -> int | None:
    """The length of a vector of variables, or None for a single one."""
    if count is None:
        return None
    value = number(count, "count")
    if not value.is_integer() or not 1 <= value <= MAX_INPUTS:
        raise InputError(f"count must be a whole number from 1 to {MAX_INPUTS}, got {shown(count)}")
    return int(value)


def read_label(key: str, text: Any) -> str:
    """A `unit` or a `description`, on one line."""
    if not isinstance(text, str) or len(text) > _MAX_LABEL[key]:
        raise InputError(
            f"{key} must be text of up to {_MAX_LABEL[key]} letters, got {shown(text)}"
        )
    text = " ".join(text.split())
    if not text.isprintable():
        raise InputError(f"{key} must be printable text, got {shown(text)}")
    if key == "unit":  # A table's heading holds it in square brackets.
        inner = text[1:-1] if text[:1] + text[-1:] == "[]" else text
        return inner.replace("[", "(").replace("]", ")")
    return text


def _listed(key: str, value: Any) -> list[Any]:
    is_list = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
    if not is_list or not 0 < len(value) <= MAX_VALUES:
        raise InputError(f"{key} must be a list of numbers, got {shown(value)}")
    return list(value)


def _read(key: str, value: Any) -> float | str:
    try:
        return number(value, key, percent=key in _SHARES, infinite=key in ("lower", "upper"))
    except InputError:
        if not isinstance(value, str):
            raise
    try:
        parse(value)
    except InputError as error:
        raise InputError(
            f"{key} must be a finite number or a formula, got {shown(value)}: {error}"
        ) from None
    return " ".join(line.partition("#")[0].strip() for line in value.splitlines()).strip()


def _check(key: str, value: float, positive: Collection[str]) -> None:
    if key in positive and value <= 0:
        hint = "; for a negative mean, give cov instead" * (key == "std" and value < 0)
        hint += "; a value that does not vary is a constant" * (value == 0)
        raise InputError(f"{key} must be positive, got {value:g}{hint}")
    if key in ("fractile", "occurs") and not (0 < value < 1 or (key, value) == ("occurs", 1)):
        raise InputError(f'{key} must be between 0 and 1, as 0.05 or "5%", got {value:g}')
    if key == "maximum_of" and (value < 1 or value != np.round(value)):
        raise InputError(f"maximum_of must be a whole number from 1 up, got {value:g}")


def _hint(family: str, key: str, keys: Collection[str]) -> str:
    word = key.lower()
    if family == "lognormal" and word in ("mu", "sigma", "lambda", "zeta"):
        return "; give mean and std for the variable, or log_mean and log_std for its logarithm"
    if word == "shift":
        return f"; {family} does not start at 0, so its own parameters place it"
    known = [*keys, "unit", "description", "count"]
    meant = [ours for ours in known if word in _OTHER_WORDS.get(ours, ())]
    return suggest(meant[0] if meant else key, [*known, "data", "column"])
