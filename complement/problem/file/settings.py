"""The tables of a problem file that are no part of the model: [reference] and [analysis]."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from complement.faults import Faults
from complement.problem.values import Kind, read_values

CrashMeaning = Literal["unknown", "failure", "safe"]

_PUBLISHED = {
    "source": "text", "method": "text",
    "pf": "number", "calls": "number", "error": "number", "scatter": "number",
}  # fmt: skip
_REFERENCE = {"pf": "share", "cov": "number", "method": "text", "published": "tables"}
_ANALYSIS: dict[str, Kind] = {
    "method": "text", "pool": "any", "policy": "any", "score": "text", "tolerance": "share",
    "target_beta": "number", "max_calls": "whole", "batch_size": "count", "seed": "whole",
    "on_crash": get_args(CrashMeaning),
}  # fmt: skip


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
