"""The inputs and the constants, as the report lists them."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import groupby
from typing import Any

from scipy.special import ndtri

from complement.errors import InputError
from complement.problem import InputSpace
from complement.results import DesignResult, Record


def of(record: Record) -> dict[str, Any]:
    """A varied constant is listed as a constant, and the inputs as they are `at` one value."""
    at, space = _values(record), record.space
    moved = [name for name in at if name in _parents(space)]
    if at:
        with suppress(InputError):
            space = _held(record.problem["space"], at)
    return {
        "labels": record.result._findings.labels,
        "at": {name: at[name] for name in moved if space is not record.space},
        "variables": _variables(record.space, space),
        "is_independent": space.is_independent,
        "constants": _constants(record, at),
    }


def _values(record: Record) -> dict[str, float]:
    """Of the varied constants: those of the design, or else the first that were given."""
    if isinstance(record.result, DesignResult) and record.result.values:
        return record.result.values
    return {
        name: values[0] for name, values in record.problem.get("plan", {}).get("vary", {}).items()
    }


def _parents(space: InputSpace) -> set[str]:
    return {
        space.names[j] for marginal in space.marginals for j in getattr(marginal, "parents", ())
    }


def _held(stored: Mapping[str, Any], values: Mapping[str, float]) -> InputSpace:
    """The space in which the varied constants, which come last, are fixed at `values`."""
    constants = {**stored.get("constants", {}), **values}
    random = stored["variables"][: -len(values)]
    return InputSpace.from_dict({**stored, "variables": random, "constants": constants})


def _variables(stated: InputSpace, held: InputSpace) -> list[dict[str, Any]]:
    """A row for each input. Neighbours with one distribution, such as a vector's, share a row."""
    rows, inputs = [], zip(held.names, held.marginals, stated.marginals, strict=False)
    for _, group in groupby(
        inputs,
        key=lambda it: (it[1].fingerprint(), it[2].describe(), it[1].unit, it[1].description),
    ):
        names, (marginal, *_), (written, *_) = zip(*group, strict=True)
        low, high = marginal.from_normal(ndtri([0.05, 0.95]))
        has_moments = marginal.has_variance
        rows.append(
            {
                "names": names,
                "text": written.describe(),
                "description": marginal.description,
                "mean": marginal.mean if has_moments else None,
                "std": marginal.std if has_moments else None,
                "low": low,
                "high": high,
            }
        )
    return rows


def _constants(record: Record, at: Mapping[str, float]) -> dict[str, str]:
    texts = {name: str(value) for name, value in record.problem["constants"].items()}
    is_chosen = isinstance(record.result, DesignResult) and record.result.values
    for name, value in at.items():
        varied = record.space.marginals[record.space.names.index(name)].describe()
        texts[name] = f"{value:.6g} ({varied})" if is_chosen else varied
    return texts
