"""The tasks that make calls on a worker."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from complement.arrays import Array
from complement.calls import Calls, Ids
from complement.problem import LimitState
from complement.simulation.caller import Caller
from complement.simulation.folders import FIRST_CALLS
from complement.simulation.in_process import InProcess
from complement.solver.process import is_wanted
from complement.solver.trace import Trace
from complement.solver.warnings import warnings_from

RETURNED_BYTES = 2**26
"""How much of a call's folder comes back from a remote worker, smallest files first."""

_LOG_BYTES = 2**20
_RECENT_CALLS = 100

Installed = tuple[LimitState, dict[int, Trace]]
"""The limit state, and the traces of the latest calls on this worker."""


@dataclass(frozen=True)
class TaskResult:
    """The outcomes of the first calls of a task, and a solver's files by relative path."""

    outcomes: list[Calls]
    files: dict[str, bytes]


def set_up(limit_state: LimitState) -> Installed:
    """What a worker keeps, so that the limit state travels once. Raises if it cannot run here."""
    if limit_state.solver:
        limit_state.solver.check_program()
    return limit_state, {}


def perform(
    installed: Installed, ids: Ids, X: Array, folder: Path | None, in_blocks: bool
) -> TaskResult:
    """Make the first call, and as many more as are quick."""
    from distributed import get_worker

    limit_state, traces = installed
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    is_wanted.set(lambda: task.state != "cancelled")

    def outcomes(folder: Path | None) -> list[Calls]:
        runner = InProcess(Caller(limit_state, folder), in_blocks=in_blocks)
        runner.submit(ids, X)
        return runner.collect()

    if folder or not limit_state.needs_folder:
        return TaskResult(outcomes(folder), {})
    with TemporaryDirectory(dir=worker.local_directory, ignore_cleanup_errors=True) as scratch:
        done = outcomes(Path(scratch))
        is_evidence = _may_be_kept(limit_state, traces, done[0])
        return TaskResult(done, _packed(Path(scratch, str(ids[0]))) if is_evidence else {})


def _may_be_kept(limit_state: LimitState, traces: dict[int, Trace], made: Calls) -> bool:
    """Whether the study may want a call's files, judging by the `traces` made on this worker."""
    assert limit_state.solver
    if (keep := limit_state.solver.keep) != "crashed" or made.causes:
        return keep != "none"
    recent = dict([*traces.items(), *made.traces.items()][-_RECENT_CALLS:])
    traces.clear()
    traces.update(recent)
    grave = [warning for warning in warnings_from(traces) if warning.is_grave]
    return len(traces) <= FIRST_CALLS or any(made.ids[0] in it.calls for it in grave)


def _packed(folder: Path) -> dict[str, bytes]:
    sizes = {path: path.stat().st_size for path in folder.rglob("*") if path.is_file()}
    files, left_out, room = {}, [], RETURNED_BYTES
    for path in sorted(sizes, key=sizes.__getitem__):
        name, room = path.relative_to(folder).as_posix(), room - sizes[path]
        if room < 0:
            left_out.append(name)
        if room >= 0 or path.suffix == ".log":
            with path.open("rb") as file:
                file.seek(0 if room >= 0 else max(sizes[path] - _LOG_BYTES, 0))
                files[name] = file.read()
    if left_out:
        files["too-large-to-return.txt"] = "\n".join([*left_out, ""]).encode(errors="replace")
    return files
