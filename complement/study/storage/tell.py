"""Taking values in: checked whole, written before anything else, and never lost in silence."""

import io
import logging
import math
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import is_dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from complement.arrays import Array, Mask
from complement.calls import Call, Calls, gathered, own_columns
from complement.errors import AnalysisError, InputError
from complement.problem import Outputs, Problem, System, combine, read_outputs
from complement.problem.limit_state.margin import by_label
from complement.problem.values import shown
from complement.reading import write_csv
from complement.study.storage.entries import values_of
from complement.study.storage.journal import JournalError
from complement.study.storage.state import StudyState

_MOST_PRINTED = 100_000
_log = logging.getLogger("complement")


def record(study: StudyState, told: Calls, slack: Array | float = 0.0) -> int:
    """Record all of `told` or none, within a transaction. Returns how many calls were new.

    A call that is told again must agree with itself, but for a `slack` of rounding in g.
    """
    new, before = study.calls.pending[told.ids - 1], study.calls.g[told.ids - 1]
    for place in np.flatnonzero(~new & ~agree(before, told.g, slack))[:1]:
        raise InputError(
            f"call {told.ids[place]} was already told as {_shown(before[place])}, and cannot now "
            f"be {_shown(told.g[place])}"
        )
    if new.any():
        told = told if new.all() else told.take(new)
        study.write("told", ids=told.ids, **values_of(told, study.calls.layout))
    return int(new.sum())


def agree(one: Any, other: Any, slack: Any) -> Mask:
    """Where two values of g are the same, but for rounding, or are both crashes."""
    return (abs(one - other) <= slack) | (np.isnan(one) & np.isnan(other))


def completed(study: StudyState, told: Calls, system: System | None) -> Calls:
    """`told` with a system's components in the study's order, and its g worked out from them."""
    if not (given := told.component_names):
        return told
    if not study.calls.component_names and system is not None:
        study.write("system", components=given, cut_sets=system.cut_sets(given))
    if not (names := study.calls.component_names):
        raise InputError("this problem is not a system, so each value must be one number")
    if set(given) != set(names):
        raise InputError(f"the components are {', '.join(names)}; got {', '.join(given)}")
    components = told.components[:, [given.index(name) for name in names]]
    g = np.where(np.isnan(components).all(axis=1), told.g, combine(components, study.cut_sets))
    return replace(told, g=g, components=components, component_names=names)


def as_call(study: StudyState, problem: Problem, id: Any, value: Any) -> Calls:
    """What a user tells of one call: a number, None, outputs, or a system's components."""
    if isinstance(id, bool) or not isinstance(id, Real):  # A DataFrame's row makes it a float.
        raise InputError(f"id must be a number, as in trial.id; got {shown(id)}")
    if id % 1 or not 1 <= float(id) <= len(study.calls):
        raise unknown_id(study, id)
    row, limit_state = int(float(id)) - 1, problem.limit_state
    if limit_state and (outputs := _as_outputs(study, problem, value)):
        value = limit_state.margin(study.calls.X[row], outputs)
    else:
        outputs = {}
    value = by_label(value)
    is_several = isinstance(value, Mapping | list | tuple) or np.ndim(value) > 0
    if is_several and not len(value):
        raise InputError(f"a value cannot be empty, got {value!r}; give NaN or None for a crash")
    if is_several and not isinstance(value, Mapping) and len(value) > 1:
        numbered = [f"g{number}" for number in range(1, len(value) + 1)]
        names = getattr(value, "_fields", None) or study.calls.component_names or numbered
        if len(value) != len(names):
            raise InputError(f"the system has {len(names)} components, got {len(value)} values")
        value = dict(zip(names, value, strict=True))
    if not isinstance(value, Mapping):
        return gathered([Call(row + 1, value=_number(value), outputs=outputs)])[0]
    components = {str(name): _number(item) for name, item in value.items()}
    return gathered([Call(row + 1, components=components, outputs=outputs)])[0]


def _as_outputs(study: StudyState, problem: Problem, value: Any) -> Outputs:
    """A simulator's outputs in `value`; none if it is g, a crash, or a system's components."""
    limit_state = problem.limit_state
    has_names = hasattr(value, "items") or hasattr(value, "_fields") or is_dataclass(value)
    if not (limit_state and limit_state.simulator and has_names):
        return {}
    outputs, parts = read_outputs(value), set(study.calls.component_names)
    known = {*(limit_state.simulator.names or ()), *study.calls.layout.widths}
    if problem.system and outputs.keys() == (parts or outputs.keys()):
        # A solver's system has always been told by component, whatever its outputs are called.
        if limit_state.solver and parts and parts <= known:
            _log.warning("Values named after both components and outputs are taken as components")
        if (limit_state.solver and parts) or (known or limit_state.model.uses).isdisjoint(outputs):
            return {}
    if not outputs:
        raise InputError(f"there is no number among the outputs {shown(value)}")
    return outputs


def unknown_id(study: StudyState, id: Any) -> InputError:
    count = len(study.calls)
    known = f"ids are whole numbers from 1 to {count}" if count else "none has been asked for"
    return InputError(f"this study has no call with id {id}; {known}")


def _number(value: Any) -> float:
    """A told number, with NaN for all that is not finite."""
    if value is None or np.ma.is_masked(value):
        return math.nan
    with suppress(TypeError, ValueError, OverflowError):
        if np.asarray(value).dtype.kind in "fiuO":
            number = np.asarray(value, dtype=float).item()
            return number if math.isfinite(number) else math.nan
    raise InputError(f"a value must be a number, or NaN or None for a crash; got {value!r}")


@contextmanager
def rescuing(study: StudyState, told: Calls) -> Iterator[None]:
    """If the journal cannot take these values, put them somewhere else and say where and what."""
    try:
        yield
    except (AnalysisError, JournalError) as error:
        raise AnalysisError(f"{error}. {_rescue(study, told)}") from error


def _rescue(study: StudyState, told: Calls) -> str:
    header = own_columns([*told.component_names, *told.layout.columns], study.calls.names)
    columns = np.c_[told.components, told.outputs].T
    if not told.component_names:
        header, columns = ["g", *header], np.r_[told.g[None], columns]
    table = io.StringIO()
    write_csv(table, ["id", *header], zip(told.ids.tolist(), *columns.tolist(), strict=True))
    listed = "\n".join(table.getvalue().splitlines()[:50])[:_MOST_PRINTED]
    try:
        with tempfile.NamedTemporaryFile(prefix="complement-", suffix=".csv", delete=False) as file:
            file.write(table.getvalue().encode())
        where = f"They are saved in {file.name}: once the study can be written to, give that"
    except OSError:
        where = "Once the study can be written to, put them in a table and give it"
    return f"These values are NOT in the study:\n{listed}\n{where} to `complement tell`."


def _shown(value: float) -> str:
    return "crashed" if math.isnan(value) else repr(float(value))
