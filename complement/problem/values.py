"""Reading what a user wrote as a value of the kind that is wanted."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.reading import parse_number

Kind = str | tuple[str, ...]
"""Either "number", "share", "count", "whole" or a key of `_SHAPES`, or words to choose from."""

_SHAPES: dict[str, tuple[Any, Any, str]] = {
    "any": (object, None, ""),
    "text": (str, None, "text in quotes"),
    "flag": (bool, None, "true or false"),
    "table": (dict, None, "a table"),
    "list": (list, None, "a list"),
    "tables": (list, dict, "a list of tables"),
}


def shown(value: Any) -> str:
    """A user's value, short enough for a message."""
    return reprlib.repr(value)


def number(value: Any, name: str, *, percent: bool = False, infinite: bool = False) -> float:
    """`value` as a float. Text is read too, as "2.1e11" or, if `percent`, as "10%"."""
    found = math.nan
    if isinstance(value, str):
        text = value.strip()
        if percent and text.endswith("%"):
            return number(text[:-1], name) / 100
        found = parse_number(text)
    elif not isinstance(value, bool | np.bool_ | complex) and getattr(value, "ndim", 0) == 0:
        try:
            found = float(value)
        except (TypeError, ValueError, OverflowError):
            found = math.nan
    if math.isnan(found) or (math.isinf(found) and not infinite):
        raise InputError(f"{name} must be a finite number, got {shown(value)}")
    return found


def read_values(
    key: str, table: Mapping[str, Any], kinds: Mapping[str, Kind], faults: Faults
) -> dict[str, Any]:
    """The entries of a table that are known and of the right kind."""
    values = {}
    for name, value in faults.known(key, table, kinds).items():
        with faults.at(key):
            values[name] = _read(name, value, kinds[name])
    return values


def _read(name: str, value: Any, kind: Kind) -> Any:
    if kind in ("number", "share"):
        found = number(value, name, percent=True)
        if kind == "share" and not 0 < found < 1:
            raise InputError(f'{name} must be between 0 and 1, as 0.05 or "5%", got {found:g}')
        return found
    if kind in ("count", "whole"):
        found, least = number(value, name), int(kind == "count")
        if not found.is_integer() or found < least:
            raise InputError(f"{name} must be a whole number from {least} up, got {found:g}")
        return value if isinstance(value, int) else int(found)
    if isinstance(kind, tuple):
        if value not in kind:
            raise InputError(f"unknown {name} {shown(value)}{suggest(str(value), kind)}")
        return value
    outer, inner, words = _SHAPES[kind]
    if not isinstance(value, outer) or (inner and not all(isinstance(v, inner) for v in value)):
        raise InputError(f"{name} must be {words}, got {shown(value)}")
    return value
