"""Calling the limit state, wherever that happens, so that whatever it does is an outcome."""

import math
import signal
import traceback
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter

import numpy as np

from complement.arrays import Array
from complement.calls import Call, Calls, Ids
from complement.errors import AnalysisError
from complement.problem import LimitState, OutputError, Outputs, SolverOutputs
from complement.simulation.folders import fresh_place, keep_files
from complement.solver import Crash

_LONGEST_CAUSE = 2000


@dataclass(frozen=True)
class Caller:
    """Makes calls. Each run of a solver has a folder in `folder`, which is left there."""

    limit_state: LimitState
    folder: Path | None

    def one(self, id: int, x: Array) -> Call:
        place = fresh_place(self.folder, id)
        start = perf_counter()
        try:
            outputs = self.limit_state.simulate(x, place)
        except (Exception, SystemExit) as error:
            return crashed(id, perf_counter() - start, cause_of(error), place)
        call = evaluated(self.limit_state, id, x, outputs, start)
        if call.cause:
            crashed(id, 0.0, call.cause, place)  # for its note in the folder
        return call

    def block(self, ids: Ids, X: Array) -> Calls | None:
        """One call of a vectorised limit state on all of `X`; None if it raised."""
        start = perf_counter()
        try:
            values = self.limit_state.call_many(X.copy())
        except (Exception, SystemExit) as error:
            cause_of(error)
            return None
        seconds = np.full(len(ids), (perf_counter() - start) / len(ids))
        columns = values if isinstance(values, dict) else {"": values}
        bad = np.flatnonzero(~np.isfinite(list(columns.values())).all(axis=0))
        causes = {
            int(ids[row]): _not_finite({name: column[row] for name, column in columns.items()})
            for row in bad
        }
        table = np.column_stack(list(columns.values()))
        table[bad] = np.nan
        made = Calls(g=table[:, 0], ids=ids, seconds=seconds, causes=causes)
        if isinstance(values, dict):  # The study works g out, since it has the cut sets.
            return replace(made, components=table, component_names=tuple(values))
        return made


def evaluated(
    limit_state: LimitState, id: int, x: Array, outputs: Outputs, start: float = math.nan
) -> Call:
    """The call at `x` that began at `start`. It keeps its `outputs` whatever g makes of them."""
    try:
        value = limit_state.margin(x, outputs)
        if cause := _not_finite(value):
            lacking = (
                k
                for k in outputs
                if k in limit_state.model.uses and not np.isfinite(outputs[k]).all()
            )
            cause += next((f', and output "{name}" is not finite' for name in lacking), "")
    except (Exception, SystemExit) as error:
        cause = cause_of(error)
    seconds = perf_counter() - start
    if cause:
        return Call(id, cause=cause, seconds=seconds, outputs=dict(outputs))
    trace = outputs.run.trace if isinstance(outputs, SolverOutputs) else None
    g, components = (math.nan, value) if isinstance(value, dict) else (value, {})
    return Call(id, {}, g, components, "done", None, seconds, dict(outputs), trace)


def crashed(id: int, seconds: float, cause: str, place: Path | None) -> Call:
    keep_files(place, {"crash.txt": f"{cause}\n".encode(errors="replace")})
    return Call(id, cause=cause, seconds=seconds)


def _not_finite(value: float | dict[str, float]) -> str:
    """Why `value` is of no use, or "" if it is."""
    if not isinstance(value, dict):
        return "" if math.isfinite(value) else f"the limit state gave {value}"
    for name, part in value.items():
        if not math.isfinite(part):
            return f'component "{name}" gave {part}' if name else _not_finite(part)
    return ""


def cause_of(error: BaseException) -> str:
    """`error` in words. It is raised again if it says nothing about the point that was called."""
    frames = list(traceback.walk_tb(error.__traceback__))
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    if frames[-1][0].f_code in [getattr(handler, "__code__", None) for handler in handlers]:
        raise error  # the program's own way of stopping
    if isinstance(error, AnalysisError) and _is_ours(frames[-1][0].f_globals):
        raise error  # such as a full disk
    if isinstance(error, Crash | OutputError):
        return str(error)[:_LONGEST_CAUSE]
    text = "".join(traceback.format_exception_only(error)).strip()[:_LONGEST_CAUSE]
    theirs = [(frame.f_code, line) for frame, line in frames if not _is_ours(frame.f_globals)]
    if not theirs:
        return text
    code, line = theirs[0]
    return f"{text} ({Path(code.co_filename).name}, line {line})"


def _is_ours(module: dict[str, object]) -> bool:
    return str(module.get("__name__")).startswith("complement.")
