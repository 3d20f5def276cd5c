"""A design, step by step.

1. The cheapest design on the surrogate is found, and calls narrow the intervals of its slices.
2. Once those are narrow, calls go to any clearly cheaper design that may be as safe: a *rival*.
3. With none left, the design is held still, and its slices are confirmed as any Pf is.
4. It is trimmed so that the interval ends at the target, and rivals are sought once more.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from complement.methods.varying.answer import Answer
from complement.methods.varying.objective import SERIES, SYSTEM, posed, systems_of, target_of
from complement.methods.varying.rivals import find_rival
from complement.methods.varying.search import Found, Search
from complement.methods.varying.several import (
    Progress,
    in_turn,
    is_wide,
    next_calls,
    refined,
    refreshed,
)
from complement.methods.varying.slicer import Slicer
from complement.methods.varying.slices import Slice
from complement.methods.varying.visits import find_unvisited
from complement.settings import Settings
from complement.state import Memory
from complement.stopping.base import Verdict

_CLEARLY = 0.05  # Of the tolerance, as a share of the cost: the least saving that counts...
_AT_THE_END = 1.4  # ...and this times as much in step 4, so that noise cannot undo step 3.
_GROWTH = 1.3  # The whole box is searched again at this many times the calls, or for need.
_WATCHED = 1.0  # A component whose margin is less gets a slice of its own.
_BINDING = 0.2  # With more margin, its slice need only show that the target is met.
_DRIFT = 0.08  # A held design is let go if the model moves its margin by more.
_CRASHES = "The search knows only roughly where the simulator crashes, so it may miss a saving."
_NO_CROSSING = "No value within the bounds seems to miss the target. This is the least safe one."


class Sizing:
    """One step of a design.

    Attributes
    ----------
    memory : The design `z`, whether it is `held`, and its `margin` when that began; the `aims` of
        the search, if the slices have corrected them; the memory of the `slices`; the keys of
        components that are `watched` while it is held, or were `doubted` at an ending; the last
        `rival`; and at how many calls the box was last `searched`.
    """

    def __init__(self, slicer: Slicer, memory: Memory) -> None:
        self.slicer, self.state = slicer, slicer.state
        self.search, more = posed(slicer, memory)
        self.memory = {"held": False, "searched": 0, "doubted": [], "slices": {}, **memory, **more}

    def advance(self) -> Progress:
        slicer, memory, found = self.slicer, self.memory, self._design()
        slices = self._slices(found)
        answer = Answer(slicer, self.search, found, memory["slices"])
        key, leading = next(iter(slices.items()))
        verdict = Verdict("running", "the design has yet to be confirmed")
        if leading.is_running:
            verdict = Verdict("running", answer.label(key) + leading.verdict.reason)

        is_tried = leading.assessment.checks >= Settings.checks or not leading.width
        if slicer.crashes.is_untried(found.z) and not slicer.is_spent:
            trial, memory["held"] = partial(slicer.crashes.trial, found.z), False
            verdict = Verdict("running", "the simulator may crash at this design", calls=trial)
        elif memory["held"] and not leading.is_running:
            verdict, answer = self._ending(answer.completed(), slices)
        elif slicer.is_spent:
            answer = answer.completed()
        elif is_wide(leading):
            memory["held"] = False
        elif is_tried and not memory["held"]:
            rival = self._rival(self.search, found, _CLEARLY)
            verdict, memory["held"] = rival or verdict, rival is None

        details = answer.details(with_prices=verdict.status == "converged")
        notes = [note for it in slices.values() for note in it.notes]
        if verdict.status == "converged":
            notes += [_CRASHES] * slicer.crashes.has_region
            notes += [_NO_CROSSING] * (not slicer.plan.minimize and found.margin > _BINDING)
        verdict = replace(
            verdict,
            measures=leading.verdict.measures,
            memory=memory,
            notes=tuple(dict.fromkeys(notes)),
            estimate=answer.estimate,
            calls=in_turn(verdict.calls, partial(next_calls, [*slices.values()], memory["held"])),
        )
        return Progress(verdict, leading, details)

    def _design(self) -> Found:
        """The design that is held, or else the best one on the present model."""
        memory, n = self.memory, len(self.state.calls)
        known = [np.array(memory["z"])] if "z" in memory else []
        if memory["held"]:
            found = self.search.at(known[0])
            if np.ptp(np.clip([found.margin, memory["margin"]], -_BINDING, _BINDING)) < _DRIFT:
                return found
        is_due = n >= _GROWTH * memory["searched"]
        if is_due or not (found := self.search.near(known[0])).is_feasible:
            found, memory["searched"] = self.search.anywhere(known)[0], n
        memory |= {"z": found.z.tolist(), "margin": found.margin, "held": False, "watched": []}
        return found

    def _slices(self, found: Found) -> dict[str, Slice]:
        """The system; or all components in series, and each that may bind. The widest is first."""
        slicer, memory, systems = self.slicer, self.memory, systems_of(self.state)
        margins = dict(zip(self.search.limits, found.margins(found.z).tolist(), strict=True))
        # Such a component adds nothing to Pf, and would make a plateau in g just above zero.
        idle = {(place,) for place in np.flatnonzero(found.sampled.out_of_play(found.z)).tolist()}
        live = {key: tuple(c for c in cuts if c not in idle) for key, cuts in systems.items()}
        watched = [
            key
            for key, margin in margins.items()
            if (margin < _WATCHED and live[key]) or key in memory["watched"] + memory["doubted"]
        ]
        keys = [SYSTEM] if SYSTEM in margins else [SERIES, *watched]

        def cut(key: str) -> Slice:
            before = memory["slices"].get(key, {})
            binds = margins[key] < _BINDING if key in margins else bool(watched)
            binds &= found.is_feasible and before.get("pf", 1) > target_of(self.state) / 3
            if not memory["held"]:  # Whatever was confirmed, it was of another design.
                before = {**before, "stopping": {}}
            target_beta = None if binds else self.state.goal.target_beta
            return slicer.cut(found.z, live[key] or systems[key], before, target_beta)

        slices = refreshed(slicer, keys, cut, memory["slices"])
        slices = refined(slicer, slices) if memory["held"] or slicer.is_spent else slices
        kept = memory["slices"] | {key: it.memory for key, it in slices.items()}
        memory |= {"slices": {key: kept[key] for key in keys}, "watched": watched}
        return slices

    def _ending(self, answer: Answer, slices: dict[str, Slice]) -> tuple[Verdict, Answer]:
        """What comes of a held design once its slices are all done."""
        memory, beta = self.memory, self.state.goal.target_beta
        if doubted := [key for key in answer.doubted if key not in slices]:
            memory["doubted"] = memory["doubted"] + doubted
            return Verdict("running", f"{answer.label(doubted[0])}the target is in doubt"), answer
        aims = answer.aims()
        search, trimmed = self.search.aimed(aims), answer.trimmed(aims)
        for key, it in slices.items():
            is_open = it.verdict.status == "no-failure-found" and key in answer.doubted
            if it.verdict.status == "crashes" or is_open:
                reason = answer.label(key) + it.verdict.reason
                return Verdict(it.verdict.status, reason), trimmed or answer

        if trimmed is None and (answer.is_met or answer.found.is_feasible):
            moved = search.near(answer.found.z)
            is_cheaper = moved.cost < self._ceiling(answer.found.cost, _AT_THE_END * _CLEARLY)
            if not answer.is_met or (moved.is_feasible and is_cheaper):
                memory |= {"z": moved.z.tolist(), "held": False, "aims": aims}
                return Verdict("running", "the design has yet to be brought to the target"), answer
        answer = trimmed or answer
        found = replace(answer.found, margin=0.0 if answer.is_met else -np.inf)
        search = search if answer.is_met else self.search
        if rival := self._rival(search, found, _AT_THE_END * _CLEARLY):
            memory |= {"held": False, "aims": {key: aim for key, (_, aim) in search.limits.items()}}
            return rival, answer
        if answer.is_met:
            more = ", and no clearly cheaper design is likely" * bool(self.slicer.plan.minimize)
            return Verdict("converged", f"the target of {beta:g} is met{more}"), answer
        if self.slicer.crashes.has_region and not answer.is_missed_by_g:
            return Verdict(
                "crashes", f"crashes keep the design from the target of {beta:g}"
            ), answer
        how = "meets" if answer.is_missed else "can be shown to meet"
        reason = f"no design within the bounds {how} the target of {beta:g}"
        return Verdict("infeasible", reason), answer

    def _rival(self, search: Search, found: Found, share: float) -> Verdict | None:
        """The calls for a clearly cheaper design; or, while this one is infeasible, for any."""
        if found.is_feasible and not self.slicer.plan.minimize:
            return None
        ceiling = self._ceiling(found.cost, share) if found.is_feasible else np.inf
        last = np.array(self.memory.pop("rival")) if "rival" in self.memory else None
        rival = find_unvisited(self.slicer, search, ceiling)
        if not (rival := rival or find_rival(self.slicer, search, ceiling, found.z, last)):
            return None
        self.memory["z" if rival.is_feasible else "rival"] = rival.z.tolist()
        which = "a cheaper" if found.is_feasible else "another"
        calls = in_turn(partial(self.slicer.crashes.trial, rival.z), rival.calls)
        return Verdict("running", f"{which} design may meet the target", calls=calls)

    def _ceiling(self, cost: float, share: float) -> float:
        """What is clearly cheaper. A cost that may be zero is no measure of its own size."""
        is_positive = self.slicer.plan.minimize and self.search.box.cost_range[0] > 0
        size = max(abs(cost), self.search.span * (0.01 if is_positive else 0.1))
        return cost - share * self.state.goal.tolerance * size
