"""The tables of a problem file that are no part of the model: [reference] and [analysis]."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from complement.errors import InputError, suggest
from complement.problem.faults import Faults, number, shown

_PUBLISHED = {
    "source": "text", "method": "text",
    "pf": "number", "calls": "number", "error": "number", "scatter": "number",
}  # fmt: skip
_REFERENCE = {"pf": "share", "cov": "number", "method": "text", "published": "tables"}
_ANALYSIS = {
    "method": "text", "pool": "any", "policy": "any", "score": "text", "tolerance": "share",
    "target_beta": "number", "max_calls": "count", "batch_size": "count", "seed": "whole",
    "on_crash": "meaning",
}  # fmt: skip
_MEANINGS = ("unknown", "failure", "safe")


@dataclass(frozen=True)
class Reference:
    """A known answer, for benchmarks.

    Attributes
    ----------
    pf, cov, method : The failure probability, its own uncertainty, and how it was found.
    published : What papers report: `source`, `method`, `pf`, `calls`, `error`, `scatter`.
    """

    pf: float
    cov: float = 0.0
    method: str = ""
    published: list[dict[str, Any]] = field(default_factory=list)


def read_reference(table: Mapping[str, Any], faults: Faults) -> Reference | None:
    values = read_values("reference", table, _REFERENCE, faults)
    if "pf" not in table:
        faults.add("reference", "pf is missing")
    rows = values.pop("published", [])
    published = [read_values("reference.published", row, _PUBLISHED, faults) for row in rows]
    return Reference(**values, published=published) if "pf" in values else None


def read_settings(table: Mapping[str, Any], faults: Faults) -> dict[str, Any]:
    return read_values("analysis", table, _ANALYSIS, faults)


def read_values(
    key: str, table: Mapping[str, Any], kinds: Mapping[str, str], faults: Faults
) -> dict[str, Any]:
    """The entries of a table that are known and of the right kind."""
    values = {}
    for name, value in faults.known(key, table, kinds).items():
        with faults.at(key):
            values[name] = _read(name, value, kinds[name])
    return values


def _read(name: str, value: Any, kind: str) -> Any:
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
    if kind == "meaning" and value not in _MEANINGS:
        raise InputError(f"unknown {name} {shown(value)}{suggest(str(value), _MEANINGS)}")
    outer, inner, words = _SHAPES.get(kind, _SHAPES["any"])
    if not isinstance(value, outer) or (inner and not all(isinstance(v, inner) for v in value)):
        raise InputError(f"{name} must be {words}, got {shown(value)}")
    return value


_SHAPES: dict[str, tuple[Any, Any, str]] = {
    "any": (object, None, ""),
    "text": (str, None, "text in quotes"),
    "flag": (bool, None, "true or false"),
    "table": (dict, None, "a table"),
    "list": (list, None, "a list"),
    "tables": (list, dict, "a list of tables"),
}
