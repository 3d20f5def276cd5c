"""The status of a study: its state, turned into a result and a record."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from complement.errors import AnalysisError, InputError, listed
from complement.methods.base import Method, Step
from complement.results import DesignResult, Result, SweepResult
from complement.results.advice import advice
from complement.results.findings import Findings
from complement.results.plain import plain
from complement.simulation.folders import last_place
from complement.solver.warnings import warnings_from
from complement.state import Iteration, State
from complement.study.options import stored_method
from complement.study.scheduling.scheduler import Scheduler, due, take_step
from complement.study.storage.entries import iteration_from
from complement.study.storage.state import Checkpoint, StudyState

if TYPE_CHECKING:
    from complement.results.explanation import Explanation

_log = logging.getLogger("complement")
_CHECK_THE_SIGN = (
    "Failure is more likely than not. Check the limit state's sign: failure is g <= 0, "
    "as in g = resistance - load."
)
_IF_RIGHT = "only if the solver's numbers are right (see the warning), "
_ODD_STREAK = 20
"""Crashes in a row that are worth a note, even in a study that they do not halt."""


def result_of(study: StudyState, scheduler: Scheduler | None, *, look_ahead: bool = True) -> Result:
    """The result so far. To `look_ahead` is to work out a step that is due, without keeping it."""
    history, checkpoint, behind = list(study.history), study.reported, due(study)
    if behind and look_ahead and scheduler and not study.halted:
        behind = False
        if iteration := scheduler.step(study.checkpoint).iteration:
            checkpoint = study.checkpoint
            history[checkpoint.number :] = [iteration_from(plain(iteration, not_finite=float))]
    full_history = study.full_history(history)
    last = _verdict(
        study, full_history[-1] if history else None, checkpoint == study.checkpoint, behind
    )

    options, found = study.options, warnings_from(study.calls.traces, study.problem.get("solver"))
    warnings = tuple(warning.text + _where_kept(study, warning.calls) for warning in found)
    kind: Callable[..., Result] = Result
    if study.plan:
        kind = partial(
            SweepResult if study.plan.kind == "sweep" else DesignResult, _plan=study.plan
        )
    return kind(
        pf=last.pf,
        interval=last.interval,
        n_calls=study.calls.n_made,
        n_crashed=study.calls.n_crashed,
        status=last.status,
        reason=_IF_RIGHT * (bool(warnings) and last.status == "converged") + last.reason,
        surrogate=last.surrogate,
        seed=options["seed"],
        method=options["method"],
        target_beta=study.goal.target_beta,
        notes=(*warnings, *last.notes, *_notes(study, full_history, last)),
        warnings=warnings,
        suspect_calls=tuple(sorted({id for it in found if it.is_grave for id in it.calls})),
        history=full_history,
        _findings=_findings(study, scheduler, checkpoint),
    )


def _where_kept(study: StudyState, ids: Sequence[int]) -> str:
    folder = study.journal and study.journal.path.parent / "calls"
    place = next(filter(None, (last_place(folder, id) for id in ids)), None) if folder else None
    return f" See the files in calls/{place.name}, in the study's folder." if place else ""


def _findings(
    study: StudyState, scheduler: Scheduler | None, checkpoint: Checkpoint | None
) -> Findings:
    """They hold on to how the study is now, and do not change as it goes on."""
    options = study.options
    state = study.method_state(checkpoint) if checkpoint else None
    step = scheduler.at_hand(checkpoint) if scheduler and checkpoint else None
    method = scheduler.method if scheduler else None
    public = {name: value for name, value in options.items() if name != "objects"}
    return Findings(
        state,
        lambda: step or _rebuild(method, options, state),
        partial(_explain, study.ending and study.ending.get("explanation")),
        {
            "problem": study.problem,
            "space": study.space,
            "options": public,
            "versions": study.versions,
            "origin": study.origin,
            "trials": study.store.snapshot(),
        },
        lambda: method or stored_method(options),
    )


def _verdict(study: StudyState, last: Iteration | None, current: bool, behind: bool) -> Iteration:
    """The last iteration, with the status that the study has now.

    It is `current` if it saw every call under the present goal, and `behind` if a step is due.
    """
    calls, spent = study.calls, study.spent
    unknown = Iteration(calls.n_made, math.nan, (0.0, 1.0), "running", "")
    if (study.halted and study.only_crashes) or (spent and calls.n_crashed == len(calls)):
        reason = f"every call so far has crashed{_last_cause(study)}"
        return replace(unknown, status="crashes", reason=reason)
    if study.halted:
        reason = f"the last {study.store.streak.length} calls all crashed{_last_cause(study)}"
        return replace(last or unknown, status="crashes", reason=reason, notes=())
    if last and current and last.status != "running":
        return last
    if spent and not behind:
        short = "before the tolerance was met" if last else "too few for a first estimate"
        reason = f"all {calls.n_made:,} calls are spent, {short}"
        return replace(last or unknown, status="budget", reason=reason)
    if last is None:
        return replace(unknown, reason="there are not yet enough calls for an estimate")
    if last.status == "running" and not behind:
        return last
    reason = f"this estimate is from the first {last.n_calls:,} calls"
    return replace(last, status="running", reason=reason)


def _last_cause(study: StudyState) -> str:
    causes = study.calls.causes
    return f". Call {max(causes)} said:\n{causes[max(causes)]}" if causes else ""


def _notes(study: StudyState, history: Sequence[Iteration], last: Iteration) -> list[str]:
    calls, notes = study.calls, []
    if last.pf > 0.5:
        notes.append(_CHECK_THE_SIGN)
    if calls.n_imported:
        paths = study.origin.get("start_from")
        source = f" They are from {listed(paths)}." if paths else ""
        notes.append(
            f"{calls.n_imported:,} calls made earlier were used, and are not counted.{source}"
        )
    if calls.n_repeated:
        notes.append(
            f"{calls.n_repeated:,} of the calls were spent on points that were given together, and "
            "lost together when g raised or its worker died. To spare them, return NaN for a crash."
        )
    if not (study.plan or study.halted) and (next_step := advice(history, last, study.goal)):
        notes.append(next_step)
    return [*notes, *study.notes, *_of_crashes(study)]


def _of_crashes(study: StudyState) -> Iterator[str]:
    calls, streak = study.calls, study.store.streak.length
    again = "resume the study in its directory" if study.journal else "run the study again"
    if study.halted:
        fault = "The simulator seems to be broken"
        if study.lacks_outputs:
            fault = "The limit state does not fit the simulator's outputs"
        yield f"{fault}. Mend the cause, and {again}."
        return
    if study.looks_broken and not study.only_crashes:
        yield f"The last {streak} calls all crashed. If the simulator broke, mend it and {again}."
    elif _ODD_STREAK <= streak < calls.n_finished:
        yield f"The last {streak:,} calls all crashed. If the simulator broke, this result is void."
    if study.store.n_set_aside:
        yield (
            f"{study.store.n_set_aside} calls crashed while the simulator seemed broken. They are "
            "counted, but are not taken as a sign of where it crashes."
        )
    elif calls.causes and not study.only_crashes:
        heads = Counter(cause.partition("\n")[0] for cause in calls.causes.values())
        yield f"The commonest cause of a crash: {heads.most_common(1)[0][0]}"


def _rebuild(method: Method | None, options: Mapping[str, Any], state: State | None) -> Step | None:
    try:
        if state is None or (method := method or stored_method(options)) is None:
            return None
        return take_step(method, state)
    except (AnalysisError, InputError) as error:
        _log.warning("The last model could not be rebuilt: %s", error)
        return None


def _explain(stored: dict[str, Any] | None, findings: Findings) -> "Explanation | None":
    from complement.results.explanation import Explanation, explain  # slow, and `tell` needs none

    try:
        if stored:
            shares = ("importance", "direction", "component_shares")
            numbers = {key: {k: float(v) for k, v in stored[key].items()} for key in shares}
            return Explanation.from_dict(stored | numbers)
        if (state := findings.state) is None or state.plan or findings.step is None:
            return None
        return explain(state, findings.step)
    except Exception as error:  # The estimate stands without it.
        _log.warning("The result could not be explained (%s: %s)", type(error).__name__, error)
        return None
