"""Trying each placeholder's format on the values that its inputs may take, before any call."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from complement.solver.formats import width_of
from complement.solver.outputs.lines import solver_number
from complement.solver.template import Field, Values

NORMAL_SCORES = tuple(sorted((step / 7 for step in range(-42, 43)), key=abs))
"""Where inputs are tried, from the median outward. Beyond 6 lies a probability of 1e-9."""

_CENTRAL = sum(abs(score) <= 1 for score in NORMAL_SCORES)
_COARSE, _FAR_TOO_COARSE = 0.02, 0.1
"""Rounding, in standard deviations, that is worth a warning before a study, and in its result."""

Ranges = Mapping[str, Sequence[float | list[float]]]
"""For each name, its values at the `NORMAL_SCORES`; for a constant, its one value."""


def refusals(fields: Iterable[Field], medians: Values) -> Iterator[str]:
    """The fields in fixed columns that have no room even for the median."""
    for field in fields:
        if field.is_rigid and math.isfinite(value := field.value(medians)):
            yield from _too_wide(field, [value])


def cautions(fields: Iterable[Field], ranges: Ranges) -> list[str]:
    """The fields that are too narrow somewhere in the tails, or that round an input away."""
    found = list[str]()
    for field, runs in _tried(fields, ranges):
        found += _too_wide(field, [value for run in runs for value in run if math.isfinite(value)])
        found += _too_coarse(field, runs, _COARSE)
    return found


def roundings(fields: Iterable[Field], ranges: Ranges) -> list[str]:
    """The fields that round enough to change Pf, other than to whole numbers on purpose."""
    tried = _tried((field for field in fields if not field.format.endswith("d")), ranges)
    return [text for field, runs in tried for text in _too_coarse(field, runs, _FAR_TOO_COARSE)]


def _tried(fields: Iterable[Field], ranges: Ranges) -> Iterator[tuple[Field, list[list[float]]]]:
    """Each distinct field with a format, and its values as each of its inputs moves alone."""
    distinct: dict[tuple[str, str, bool], Field] = {}
    for field in (field for field in fields if field.format):
        distinct.setdefault((field.text, field.format, field.is_rigid), field)
    for field in distinct.values():
        medians = {name: ranges[name][0] for name in field.names if name in ranges}
        yield field, [[field.value(medians | {k: value}) for value in ranges[k]] for k in medians]


def _too_wide(field: Field, values: Iterable[float]) -> list[str]:
    width = width_of(field.format)
    for text in map(field.written, values if width else ()):
        if field.overflows(text):
            remedy = f"fit{width}" + f" or nastran{width}" * (width in (8, 16))
            remedy = "a wider field" if field.format.startswith(("fit", "nas")) else remedy
            return [
                f"{field} is too narrow for {text}, which takes {len(text)} columns, not {width}; "
                f"write {remedy}" + ", or no width if it does not matter" * (not field.is_rigid)
            ]
    return []


def _too_coarse(field: Field, runs: list[list[float]], share: float) -> list[str]:
    central = [value for run in runs for value in run[:_CENTRAL] if math.isfinite(value)]
    if not central:
        return []
    allowed = share * (max(central) - min(central)) / 2 or share / 20 * abs(central[0])
    errors = {value: abs(solver_number(field.written(value).strip()) - value) for value in central}
    if errors[worst := max(errors, key=errors.__getitem__)] <= allowed:
        return []
    return [f"{field} writes {worst:.6g} as {field.written(worst).strip()}; give it more digits"]
