"""The options of a study: their defaults, what each may be, and which source wins."""

import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import fields
from numbers import Integral, Real
from statistics import NormalDist
from typing import Any, TypeVar, get_args

from complement.errors import InputError, suggest
from complement.methods import table
from complement.methods.base import Method
from complement.methods.direct.approximating import Approximating
from complement.methods.in_force import name_of
from complement.problem import InputSpace
from complement.state import CrashMeaning, Goal

T = TypeVar("T")
_PARTS = ("pool", "policy", "score")
_FIXED = ("method", "seed", *_PARTS)
_DEFAULTS = {
    "method": "auto", "seed": None, "tolerance": 0.05, "target_beta": None, "max_calls": None,
    "batch_size": 1, "on_crash": "unknown", "pool": None, "policy": None, "score": None,
}  # fmt: skip
NAMES = tuple(_DEFAULTS)


class ChangedStudyError(InputError):
    """A study cannot be resumed, since something that is fixed in it has changed."""


class _Default:
    """Marks a value in a signature, to tell it from the same value given by the caller."""


def _default(value: T) -> T:
    return type("Default", (type(value), _Default), {})(value)


METHOD, TOLERANCE, BATCH_SIZE = _default("auto"), _default(0.05), _default(1)


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `options` that were given, each of the right type and in its range."""
    for name in options:
        if name not in _DEFAULTS:
            raise InputError(f'unknown option "{name}"{suggest(name, _DEFAULTS)}')
    return {
        name: _CHECKS[name](name, value) if name in _CHECKS else value
        for name, value in options.items()
        if value is not None and not isinstance(value, _Default)
    }


def settle(
    given: Mapping[str, Any],
    settings: Mapping[str, Any],
    stored: Mapping[str, Any],
    space: InputSpace,
    has_calls: bool = False,
) -> tuple[Method, dict[str, Any]]:
    """The method, and the options to store.

    First comes what is `given`, then those of the problem's `settings` that are new to the study,
    then what is `stored` from its last opening, then the defaults. Only a study that
    `has_calls` already may be allowed none.
    """
    if given.get("method") not in (None, settings.get("method", "auto")):
        settings = {name: value for name, value in settings.items() if name not in _PARTS}
    wanted = {**settings, **given}
    for name in _FIXED if stored else ():
        if name in wanted and _described(wanted[name]) != stored[name]:
            was = f"no {name}" if stored[name] is None else f"{name} {stored[name]}"
            raise ChangedStudyError(
                f"this study was begun with {was}, and cannot go on with {name} "
                f"{_described(wanted[name])}; leave {name} out to resume it, or choose another "
                "directory"
            )
    if missing := [name for name in stored.get("objects", ()) if name not in wanted]:
        raise InputError(
            f"this study's {missing[0]} ({stored[missing[0]]}) was an object made in Python, "
            "which the journal cannot rebuild; pass it again to go on"
        )

    options = {name: stored.get(name, default) for name, default in _DEFAULTS.items()} | wanted
    method = _resolve(options)
    if isinstance(method, Approximating):
        method.check(space)
    if options["seed"] is None:
        options["seed"] = secrets.randbelow(2**31)
    if options["max_calls"] is None:
        options["max_calls"] = int(method.budget(space.dimension))
    if options["max_calls"] == 0 and not (has_calls or stored.get("max_calls") == 0):
        raise InputError(
            "max_calls must be at least 1, unless there are calls to start from; got 0"
        )
    objects = [name for name in _FIXED if not _is_plain(options[name])]
    described = {name: _described(value) for name, value in options.items()}
    return method, described | ({"objects": objects} if objects else {})


def stored_method(options: Mapping[str, Any]) -> Method | None:
    """The method of a stored study, unless it or a part of it was an object made in Python."""
    return None if options.get("objects") else _resolve(options)


def stored_goal(options: Mapping[str, Any]) -> Goal:
    """The goal of a stored study, whose options must all be there and be sound."""
    sound = checked({name: options[name] for name in _DEFAULTS})
    if not isinstance(sound["method"], str) or "seed" not in sound:
        raise InputError("it has no method or no seed")
    return Goal(**{field.name: sound[field.name] for field in fields(Goal) if field.name in sound})


def whole_number(name: str, value: Any, least: int = 1) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}; got {value!r}")
    return int(value)


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, got {value!r}")
    return float(value)


def _fraction(name: str, value: Any) -> float:
    if not 0 < _number(name, value) < 1:
        raise InputError(f"{name} must lie between 0 and 1 (0.05 for 5 %), got {value!r}")
    return float(value)


def _index(name: str, value: Any) -> float:
    """Any design would meet a probability that was taken for a reliability index."""
    if 0 < _number(name, value) < 0.1:
        raise InputError(
            f"{name} is a reliability index, and {value:g} looks like a probability; for that Pf, "
            f"give {-NormalDist().inv_cdf(value):.2f}"
        )
    return float(value)


def _meaning(name: str, value: Any) -> str:
    known = get_args(CrashMeaning)
    if not isinstance(value, str) or value not in known:
        raise InputError(f'{name} cannot be "{value}"{suggest(str(value), known)}')
    return value


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "method": lambda name, value: value.lower() if isinstance(value, str) else value,
    "seed": lambda name, value: whole_number(name, value, least=0),
    "tolerance": _fraction,
    "target_beta": _index,
    "max_calls": lambda name, value: whole_number(name, value, least=0),
    "batch_size": whole_number,
    "on_crash": _meaning,
}


def _resolve(options: Mapping[str, Any]) -> Method:
    return table.resolve(options["method"], **{name: options[name] for name in _PARTS})


def _is_plain(value: Any) -> bool:
    if isinstance(value, Mapping | list | tuple):
        return all(map(_is_plain, value.values() if isinstance(value, Mapping) else value))
    return value is None or isinstance(value, str | int | float)


def _described(value: Any) -> Any:
    """An option as the journal holds it: plain data as it is, and an object by a name."""
    if isinstance(value, Mapping):
        return {str(key): _described(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    return value if _is_plain(value) else name_of(value)
