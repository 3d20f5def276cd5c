"""Where a study stands: its ledger, turned into a result and a record."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from complement.errors import AnalysisError, InputError
from complement.methods.base import Method, Step
from complement.results import Record, Result
from complement.results.findings import Findings
from complement.results.plain import plain
from complement.state import Iteration, State
from complement.study.course import Course, due, guarded
from complement.study.ledger import Ledger, Mark, iteration_from
from complement.study.options import stored_method

if TYPE_CHECKING:
    from complement.results.explanation import Explanation

_log = logging.getLogger("complement")
_CHECK_THE_SIGN = (
    "Failure is more likely than not. Check the limit state's sign: failure is g <= 0, "
    "as in g = resistance - load."
)
_ODD_STREAK = 20
"""Crashes in a row that are worth a note, even in a study that they do not halt."""


def result_of(ledger: Ledger, course: Course | None, *, look_ahead: bool = True) -> Result:
    """The result so far. To `look_ahead` is to work out a step that is due, without keeping it."""
    history, mark, behind = list(ledger.history), ledger.reported, due(ledger)
    if behind and look_ahead and course and not ledger.halted:
        behind = False
        if iteration := course.step(ledger.mark).iteration:
            mark = ledger.mark
            history[mark.number :] = [iteration_from(plain(iteration, not_finite=float))]
    story = ledger.story(history)
    last = _verdict(ledger, story[-1] if history else None, mark == ledger.mark, behind)

    options = ledger.options
    return Result(
        pf=last.pf,
        interval=last.interval,
        n_calls=ledger.calls.n_made,
        n_crashed=ledger.calls.n_crashed,
        status=last.status,
        reason=last.reason,
        surrogate=last.surrogate,
        seed=options["seed"],
        method=options["method"],
        target_beta=ledger.goal.target_beta,
        notes=(*last.notes, *_notes(ledger, last)),
        history=story,
        _findings=_findings(ledger, course, mark),
    )


def _findings(ledger: Ledger, course: Course | None, mark: Mark | None) -> Findings:
    """They hold on to how the study is now, and do not change as it goes on."""
    options = ledger.options
    state = ledger.state(mark) if mark else None
    step = course.at_hand(mark) if course and mark else None
    method = course.method if course else None
    public = {name: value for name, value in options.items() if name != "objects"}
    return Findings(
        state,
        lambda: step or _rebuild(method, options, state),
        partial(_explain, ledger.ending and ledger.ending.get("explanation")),
        partial(
            Record, ledger.problem, ledger.space, public, ledger.versions, ledger.calls.table()
        ),
    )


def _verdict(ledger: Ledger, last: Iteration | None, current: bool, behind: bool) -> Iteration:
    """The last iteration, with the status that the study has now.

    It is `current` if it saw every call under the present goal, and `behind` if a step is due.
    """
    calls, spent = ledger.calls, ledger.spent
    unknown = Iteration(calls.n_made, math.nan, (0.0, 1.0), "running", "")
    if (ledger.halted and ledger.only_crashes) or (spent and calls.n_crashed == len(calls)):
        reason = f"every call so far has crashed{_last_cause(ledger)}"
        return replace(unknown, status="crashes", reason=reason)
    if ledger.halted:
        reason = f"the last {calls.streak.length} calls all crashed{_last_cause(ledger)}"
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


def _last_cause(ledger: Ledger) -> str:
    causes = ledger.calls.causes
    return f". Call {max(causes)} said:\n{causes[max(causes)]}" if causes else ""


def _notes(ledger: Ledger, last: Iteration) -> list[str]:
    calls, notes = ledger.calls, []
    if last.pf > 0.5:
        notes.append(_CHECK_THE_SIGN)
    if calls.n_imported:
        notes.append(f"{calls.n_imported:,} calls made earlier were used, and are not counted.")
    if calls.n_repeated:
        notes.append(
            f"{calls.n_repeated:,} of the calls were spent on points that were given together, and "
            "lost together when g raised or its worker died. To spare them, return NaN for a crash."
        )
    return [*notes, *_of_crashes(ledger)]


def _of_crashes(ledger: Ledger) -> Iterator[str]:
    calls, streak = ledger.calls, ledger.calls.streak.length
    again = "resume the study in its directory" if ledger.journal else "run the study again"
    if ledger.halted:
        yield f"The simulator seems to be broken. Mend the cause, and {again}."
        return
    if ledger.looks_broken and not ledger.only_crashes:
        yield f"The last {streak} calls all crashed. If the simulator broke, mend it and {again}."
    elif _ODD_STREAK <= streak < calls.n_calls:
        yield f"The last {streak:,} calls all crashed. If the simulator broke, this result is void."
    if calls.n_set_aside:
        yield (
            f"{calls.n_set_aside} calls crashed while the simulator seemed broken. They are "
            "counted, but are not taken as a sign of where it crashes."
        )
    elif calls.causes and not ledger.only_crashes:
        heads = Counter(cause.partition("\n")[0] for cause in calls.causes.values())
        yield f"The commonest cause of a crash: {heads.most_common(1)[0][0]}"


def _rebuild(method: Method | None, options: Mapping[str, Any], state: State | None) -> Step | None:
    try:
        if state is None or (method := method or stored_method(options)) is None:
            return None
        with guarded(method):
            return method.step(state)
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
        if (state := findings.state) is None or findings.step is None:
            return None
        rng = state.rng("explanation", fixed=True)
        return explain(state.space, findings.step, state.component_names, state.cut_sets, rng)
    except Exception as error:  # The estimate stands without it.
        _log.warning("The result could not be explained (%s: %s)", type(error).__name__, error)
        return None
