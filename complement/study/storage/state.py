"""What a study's journal adds up to."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.calls import Calls
from complement.methods.direct import DIRECT
from complement.problem import InputSpace, KnownFormula, Plan, combine
from complement.state import Goal, Iteration, Memory, State
from complement.study.options import stored_goal
from complement.study.storage.call_store import CallStore
from complement.study.storage.entries import calls_from, iteration_from
from complement.study.storage.journal import Entry
from complement.study.storage.transactions import Journalled

_log = logging.getLogger("complement")
_FIRST_CRASHES = 8
"""When this many calls have crashed and none has worked, the simulator is taken to be broken."""
_SUSPECT_STREAK, _HALTING_STREAK = 10, 15
"""Later, crashes in a row that cast doubt on it, and that halt the study. Finding the edge of a
true crash region takes up to about five."""


@dataclass(frozen=True)
class Checkpoint:
    """All that fixes the state of one step.

    Attributes
    ----------
    number, seen : How many iterations, and how many finished calls, came before it.
    epoch : Counts the changes that make earlier memory meaningless, such as calls brought in late.
    """

    number: int
    seen: int
    goal: Goal
    epoch: int


@dataclass(frozen=True)
class StepRecord:
    """A step that was taken: `asked` calls were opened before it, and it wants `quota` more."""

    checkpoint: Checkpoint
    iteration: Iteration | None
    asked: int
    quota: int
    version: int

    @property
    def is_final(self) -> bool:
        return self.iteration is not None and self.iteration.status != "running"


class StudyState(Journalled):
    """A study's state, kept level with its journal; with no directory, in memory alone."""

    space: InputSpace
    store: CallStore
    goal: Goal

    def __init__(self, directory: Path | None) -> None:
        super().__init__(directory)
        self.problem: Mapping[str, Any] = {}
        self.plan: Plan | None = None
        self.options: Mapping[str, Any] = {}
        self.last_budget = 0
        """The latest `max_calls` that was not 0, if there was any."""
        self.settings: Mapping[str, Any] = {}
        self.versions: Mapping[str, str] = {}
        self.origin: Mapping[str, Any] = {}
        self.cut_sets: tuple[tuple[int, ...], ...] = ()
        self.history: list[Iteration] = []
        """As the method sees it, without the crashes that were set aside."""
        self.last_step: StepRecord | None = None
        self.reported: Checkpoint | None = None
        """Where the last iteration was taken, while it can still be rebuilt."""
        self.ending: Entry | None = None
        self.notes: list[str] = []
        self.has_unchecked = False
        """Whether any imported call may be of another simulator, for all that the study knows."""
        self._formula: KnownFormula | None = None
        self._epoch = 0
        self._before_retry: tuple[Iteration, ...] = ()
        self._n_kept = 0
        self._repeats: list[int] = []
        """For each iteration, how many calls had been made in vain by then."""
        self._memories: dict[int, tuple[Memory, int]] = {}
        """By iteration, each with the version of the method that left it."""

    def note(self, text: str) -> None:
        """Warn of something, once, and keep it for the result's notes. Within a transaction."""
        if text not in self.notes:
            self.write("note", text=text)
            _log.warning("%s", text)

    @property
    def calls(self) -> Calls:
        return self.store.table

    @property
    def formula(self) -> KnownFormula | None:
        """The limit state bound to the outputs so far; None if it is a black box, or lacks one."""
        described, layout, last = self.problem.get("formula"), self.calls.layout, self._formula
        if not (last and last.description is described and last.layout == layout):
            self._formula = None
            with suppress(ValueError, LookupError, TypeError, AttributeError):  # or is damaged
                self._formula = (
                    KnownFormula(described, layout) if described and layout.size else None
                )
        return self._formula

    @property
    def lacks_outputs(self) -> bool:
        """Whether the simulator has given numbers, but never all that the formula needs."""
        is_unbound = bool(self.problem.get("formula")) and self.formula is None
        return is_unbound and bool(np.isfinite(self.calls.outputs).any())

    @property
    def room(self) -> int:
        """How many more calls the budget lets us open."""
        return max(self.goal.max_calls - self.calls.n_made - self.calls.n_pending, 0)

    @property
    def spent(self) -> bool:
        return self.calls.n_made >= self.goal.max_calls

    @property
    def only_crashes(self) -> bool:
        return self.calls.n_finished == self.calls.n_crashed > 0

    @property
    def is_direct(self) -> bool:
        """Whether the method is a direct one, and so makes calls by the thousand."""
        return self.options["method"] in DIRECT

    @property
    def crashes_to_halt(self) -> int | None:
        """How many more crashes in a row would halt the study; None if no number would."""
        streak = self.store.streak
        if self.calls.n_finished == self.calls.n_crashed:
            # Each retry is given longer, in case the simulator left outputs out as it crashed.
            allowed = 1 + self.store.n_set_aside if self.lacks_outputs else _FIRST_CRASHES
            return max(min(allowed, _FIRST_CRASHES) - streak.length, 0)
        if self._seeks_crashes:
            return None
        # Calls that were open together may all crash, and so may the second try beside each.
        # Each retry that changes nothing is given longer, so that a true region is got past.
        allowed = _HALTING_STREAK + 2 * (streak.width - 1) + streak.set_aside
        return max(allowed - streak.length, 0)

    @property
    def halted(self) -> bool:
        return self.crashes_to_halt == 0

    @property
    def looks_broken(self) -> bool:
        """Whether the last crashes may tell of the simulator, and not of where it was called."""
        if self.only_crashes or self.halted:
            return True
        if self._seeks_crashes or (self.history and self.history[-1].status == "converged"):
            return False
        return self.store.streak.length >= _SUSPECT_STREAK + self.store.streak.set_aside

    @property
    def _seeks_crashes(self) -> bool:
        """Whether the study calls on purpose where the simulator crashes."""
        return self.is_direct or self.goal.on_crash != "unknown"

    def full_history(self, history: Sequence[Iteration]) -> tuple[Iteration, ...]:
        """A method's `history` as the user sees it, with the calls that it does not see counted."""
        calls, since = self.calls, history[self._n_kept :]
        if self.store.n_set_aside or calls.n_repeated:
            repeats = chain(self._repeats[self._n_kept :], repeat(calls.n_repeated))
            since = [
                replace(it, n_calls=it.n_calls + self.store.n_set_aside + next(repeats))
                for it in since
            ]
        return (*self._before_retry, *since)

    @property
    def checkpoint(self) -> Checkpoint:
        """Where a step would be taken now. On the same calls, it replaces the last iteration."""
        seen = len(self.store.order)
        again = self.reported is not None and self.reported.seen == seen
        goal = replace(self.goal, max_calls=self.goal.max_calls - self.calls.n_repeated)
        return Checkpoint(len(self.history) - again, seen, goal, self._epoch)

    def method_state(self, checkpoint: Checkpoint) -> State:
        memory, version = self._memories.get(checkpoint.number - 1, ({}, 0))
        calls = self.store.seen(checkpoint.seen)
        formula = self.formula
        budget = checkpoint.goal.max_calls - self.store.n_set_aside
        return State(
            self.space,
            calls,
            replace(checkpoint.goal, max_calls=budget),
            self.options["seed"],
            tuple(self.history[: checkpoint.number]),
            memory,
            calls.n_imported,
            calls.component_names,
            self.cut_sets if self.store.is_system else ((0,),),
            version,
            formula if formula and formula.component_names == calls.component_names else None,
            tuple(known["seen"]) if (known := self.problem.get("formula")) else None,
            self.plan,
        )

    def _apply(self, entry: Entry) -> None:
        if entry["kind"] != "study" or entry["options"] != self.options:
            self.ending = None
        getattr(self, f"_on_{entry['kind']}")(entry)

    def _on_study(self, entry: Entry) -> None:
        """The first entry, and again whenever the options, a label or a broken model changed."""
        space = entry["problem"]["space"]
        if not self.options or _labels(space) != _labels(self.problem["space"]):
            self.space = InputSpace.from_dict(space)
        if not self.options:
            self.store, self.versions = CallStore(self.space.names), dict(entry["versions"])
        self.goal = stored_goal(entry["options"])
        self.last_budget = self.goal.max_calls or self.last_budget
        self.problem, self.options = dict(entry["problem"]), dict(entry["options"])
        self.settings = dict(entry["settings"])
        self.plan = Plan(**plan) if (plan := self.problem.get("plan")) else None
        self.origin = {**self.origin, **entry.get("origin", {})}
        self.store.name_inputs(self.space.units, self.problem["constants"])

    def _on_system(self, entry: Entry) -> None:
        self.store.name_components([str(name) for name in entry["components"]])
        self.cut_sets = tuple(tuple(map(int, cut_set)) for cut_set in entry["cut_sets"])
        combine(np.zeros((1, len(entry["components"]))), self.cut_sets)  # raises if they clash
        if self.history:
            self._new_epoch()

    def _on_asked(self, entry: Entry) -> None:
        self.store.add(*self._points(entry))

    def _on_told(self, entry: Entry) -> None:
        was_system, layout = self.store.is_system, self.calls.layout
        ids = np.asarray(entry["ids"], dtype=float).reshape(len(entry["g"]))
        if not ((ids >= 1) & (ids <= len(self.calls))).all():
            raise ValueError("a call is told that was never asked")
        self.store.finish(calls_from(entry, ids.astype(np.int64), layout))
        if (was_system, layout) != (self.store.is_system, self.calls.layout) and self.history:
            self._new_epoch()

    def _on_imported(self, entry: Entry) -> None:
        ids = self.store.add(*self._points(entry), imported=True)
        self.store.finish(calls_from(entry, ids, self.calls.layout))
        self.has_unchecked |= not entry.get("checked")
        self._new_epoch()

    def _on_note(self, entry: Entry) -> None:
        self.notes.append(str(entry["text"]))

    def _on_retry(self, entry: Entry) -> None:
        """The method goes back to where it was before the streak of crashes."""
        calls, memories = self.calls, self._memories
        self._before_retry = self.full_history(self.history)
        self.store.set_aside()
        self.history = [
            it for it in self.history if it.n_calls < calls.n_finished - self.store.n_set_aside
        ]
        self._n_kept = len(self.history)
        del self._repeats[self._n_kept :]
        if not len(self.store.order):
            self.store.name_components(())
            self.cut_sets = ()
        self._new_epoch()
        self._memories = memories

    def _on_step(self, entry: Entry) -> None:
        checkpoint, iteration, version = self.checkpoint, None, int(entry.get("version", 0))
        if "iteration" in entry:
            iteration = iteration_from(entry["iteration"])
            self.history[checkpoint.number :] = [iteration]
            self._repeats[checkpoint.number :] = [self.calls.n_repeated]
            if not self.store.streak.length:  # No retry can go back further than this.
                self._memories = {
                    n: m for n, m in self._memories.items() if n == checkpoint.number - 1
                }
            self._memories[checkpoint.number] = entry["memory"], version
            self.reported = checkpoint
        self.last_step = StepRecord(
            checkpoint, iteration, len(self.calls), int(entry["quota"]), version
        )

    def _on_ended(self, entry: Entry) -> None:
        self.ending = entry

    def _new_epoch(self) -> None:
        self._epoch += 1
        self.last_step, self.reported, self._memories = None, None, {}

    def _points(self, entry: Entry) -> tuple[Array, Array]:
        """In standard normal space, and in physical units, which a large block leaves out."""
        points = np.asarray(entry["points"], dtype=float)
        if points.shape[1:] != (self.space.dimension,):
            raise ValueError(f"points of shape {points.shape}")
        if "inputs" in entry:
            return points, np.asarray(entry["inputs"], dtype=float)
        return points, self.space.to_physical(points)


def _labels(space: Mapping[str, Any]) -> list[tuple[str | None, str | None]]:
    return [(each.get("unit"), each.get("description")) for each in space["variables"]]
