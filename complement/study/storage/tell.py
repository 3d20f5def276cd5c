"""Taking values in: checked whole, written before anything else, and never lost in silence."""

import io
import math
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from complement.arrays import Array, Mask
from complement.errors import AnalysisError, InputError
from complement.problem import System, combine
from complement.problem.limit_state.margin import by_label
from complement.problem.values import shown
from complement.reading import write_csv
from complement.results.record import own_columns
from complement.study.storage.calls import Rows
from complement.study.storage.journal import JournalError
from complement.study.storage.state import StudyState

Values = Array | Mapping[str, Array]
"""g at each call or, for a system, each component's values by name."""


@dataclass(frozen=True)
class Answers:
    """What some calls gave, as in `Outcome`. `slack` is how far rounding may have moved g."""

    ids: Rows
    g: Array
    components: Array | None = None
    seconds: Array | None = None
    causes: Mapping[int, str] = field(default_factory=dict)
    repeated: int = 0
    slack: Array | float = 0.0


def record(study: StudyState, answers: Answers) -> int:
    """Record all of `answers` or none, within a transaction. Returns how many were new."""
    calls, ids = study.calls, answers.ids
    new = calls.pending.rows[ids - 1]
    before = calls.g.rows[ids - 1]
    for place in np.flatnonzero(~new & ~agree(before, answers.g, answers.slack))[:1]:
        raise InputError(
            f"call {ids[place]} was already told as {_shown(before[place])}, and cannot now be "
            f"{_shown(answers.g[place])}"
        )
    if new.any():
        _write(study, answers, new)
    return int(new.sum())


def agree(one: Any, other: Any, slack: Any) -> Mask:
    """Where two values of g are the same, but for rounding, or are both crashes."""
    return (abs(one - other) <= slack) | (np.isnan(one) & np.isnan(other))


def keep(study: StudyState, answers: Answers) -> list[int]:
    """Record what our own runner brought. Returns the ids that someone else had told first."""
    new = study.calls.pending.rows[answers.ids - 1]
    if new.any():
        _write(study, answers, new)
    return answers.ids[~new].tolist()


def split(study: StudyState, values: Values, system: System | None) -> tuple[Array, Array | None]:
    """g and the components, with NaN for all that is not finite."""
    if not isinstance(values, Mapping):
        return np.where(np.isfinite(values), values, np.nan), None
    if not study.calls.component_names and system is not None:
        names = tuple(values)
        study.write("system", components=names, cut_sets=system.cut_sets(names))
    names = study.calls.component_names
    if not names:
        raise InputError("this problem is not a system, so each value must be one number")
    if set(values) != set(names):
        raise InputError(f"the components are {', '.join(names)}; got {', '.join(values)}")
    components = np.column_stack([values[name] for name in names])
    components[~np.isfinite(components)] = np.nan
    return combine(components, study.cut_sets), components


def as_values(value: Any, component_names: Sequence[str]) -> Values:
    """What a user tells of one call: a number, None, or a system's dict or sequence."""
    value = by_label(value)
    is_several = isinstance(value, Mapping | list | tuple) or np.ndim(value) > 0
    if is_several and not len(value):
        raise InputError(f"a value cannot be empty, got {value!r}; give NaN or None for a crash")
    if isinstance(value, Mapping):
        return {str(name): _one_number(item) for name, item in value.items()}
    if is_several and len(value) > 1:
        numbered = [f"g{number}" for number in range(1, len(value) + 1)]
        names = getattr(value, "_fields", None) or component_names or numbered
        if len(value) != len(names):
            raise InputError(f"the system has {len(names)} components, got {len(value)} values")
        return dict(zip(names, map(_one_number, value), strict=True))
    return _one_number(value)


def as_ids(study: StudyState, id: Any) -> Rows:
    """The id of one call. It may be a float, as in a row of a DataFrame."""
    if isinstance(id, bool) or not isinstance(id, Real):
        raise InputError(f"id must be a number, as in trial.id; got {shown(id)}")
    if id % 1 or not 1 <= float(id) <= len(study.calls):
        raise unknown_id(study, id)
    return np.array([id], dtype=np.int64)


def unknown_id(study: StudyState, id: Any) -> InputError:
    count = len(study.calls)
    known = f"ids are whole numbers from 1 to {count}" if count else "none has been asked for"
    return InputError(f"this study has no call with id {id}; {known}")


def _one_number(value: Any) -> Array:
    if value is None or np.ma.is_masked(value):
        return np.array([math.nan])
    with suppress(TypeError, ValueError, OverflowError):
        if np.asarray(value).dtype.kind in "fiuO":
            return np.asarray(value, dtype=float).reshape(1)
    raise InputError(f"a value must be a number, or NaN or None for a crash; got {value!r}")


def _write(study: StudyState, answers: Answers, new: Mask) -> None:
    ids, g, seconds = answers.ids[new], answers.g[new], answers.seconds
    crashed = ids[np.isnan(g)].tolist()
    study.write(
        "told",
        ids=ids,
        g=g,
        components=None if answers.components is None else answers.components[new],
        seconds=None if seconds is None else seconds[new].round(6),
        repeated=answers.repeated or None,
        causes={id: answers.causes[id] for id in crashed if id in answers.causes} or None,
    )


@contextmanager
def rescuing(study: StudyState, ids: Rows, values: Values) -> Iterator[None]:
    """If the journal cannot take these values, put them somewhere else and say where and what."""
    try:
        yield
    except (AnalysisError, JournalError) as error:
        raise AnalysisError(f"{error}. {_rescue(study, ids, values)}") from error


def _rescue(study: StudyState, ids: Rows, values: Values) -> str:
    header, columns = ["g"], [values]
    if isinstance(values, Mapping):
        header, columns = own_columns(values, study.calls.names), list(values.values())
    table = io.StringIO()
    write_csv(table, ["id", *header], zip(ids.tolist(), *np.array(columns).tolist(), strict=True))
    listed = "\n".join(table.getvalue().splitlines()[:50])
    try:
        with tempfile.NamedTemporaryFile(prefix="complement-", suffix=".csv", delete=False) as file:
            file.write(table.getvalue().encode())
        where = f"They are saved in {file.name}: once the study can be written to, give that"
    except OSError:
        where = "Once the study can be written to, put them in a table and give it"
    return f"These values are NOT in the study:\n{listed}\n{where} to `complement tell`."


def _shown(value: float) -> str:
    return "crashed" if math.isnan(value) else repr(float(value))
