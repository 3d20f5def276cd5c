"""A design, step by step.

1. The cheapest design on the surrogate is found, and calls narrow the intervals of its slices.
2. Once those are narrow, calls go to any clearly cheaper design that may be as safe.
3. With none left, the design is held still, and its slices are confirmed as any Pf is.
4. It is trimmed so that the interval ends at the target, and step 2 is made once more.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.estimators.proposal import Proposal
from complement.methods.repeats import Propose
from complement.methods.varying.answer import SERIES, SYSTEM, Answer, systems_of
from complement.methods.varying.margins import Components, Sampled
from complement.methods.varying.rivals import Rival, find_rival
from complement.methods.varying.search import Found, Search
from complement.methods.varying.several import Progress, is_wide, next_calls, refined, refreshed
from complement.methods.varying.slices import Slice, Slicer
from complement.methods.varying.visits import find_unvisited
from complement.problem.distributions.varied import EDGE
from complement.problem.varying.box import Box
from complement.settings import Settings
from complement.state import Memory, Status
from complement.stopping.base import Verdict

_RESERVE = 0.6  # Of the tolerance: Pf is aimed this far below the target, until its width is known.
_CLEARLY = (
    0.05,
    0.07,
)  # Of the tolerance: a saving that counts. At the end it must be a little more.
_GROWTH = 1.3  # The whole box is searched again at this many times the calls.
_WATCHED = 1.0  # A component whose margin is less gets a slice of its own.
_BINDING = 0.2  # With more margin, its slice need only show that the target is met.
_DRIFT = 0.08  # A design is let go if the model moves its margin by more.
_CRASHES = "The search knows where the simulator crashes only roughly, so it may miss a saving."


class Sizing:
    """One step of a design. `memory` is what the last one left."""

    def __init__(self, slicer: Slicer, memory: Memory) -> None:
        self.slicer, self.state, self.memory = slicer, slicer.state, dict(memory)
        self.box, self.systems = Box(slicer.plan), systems_of(slicer.state)
        assert self.state.goal.target_beta is not None
        self.target = float(ndtr(-self.state.goal.target_beta))

    def advance(self) -> Progress:
        slicer, memory = self.slicer, self.memory
        found = self._design()
        margins = dict(zip(self.search.limits, found.margins(found.z).tolist(), strict=True))
        kept = memory.get("slices", {})
        assert isinstance(found.margins, Sampled)
        # Such a component adds nothing to Pf, and would make a plateau in g beside zero.
        idle = {(place,) for place in np.flatnonzero(found.margins.out_of_play(found.z)).tolist()}
        live = {key: tuple(c for c in cuts if c not in idle) for key, cuts in self.systems.items()}
        watched = [
            k for k in margins if (margins[k] < _WATCHED and live[k]) or k in memory["watched"]
        ]
        keys = [SYSTEM] if SYSTEM in margins else [SERIES, *watched]

        def cut(key: str) -> Slice:
            before = kept.get(key, {})
            binds = margins[key] < _BINDING if key in margins else bool(watched)
            is_sought = binds and found.is_feasible and before.get("pf", 1) > self.target / 3
            if not memory["held"]:  # What has been confirmed was of another design.
                before = {**before, "stopping": {}}
            target_beta = None if is_sought else self.state.goal.target_beta
            return slicer.cut(found.z, live[key] or self.systems[key], before, target_beta)

        slices = refreshed(slicer, keys, cut, kept)
        slices = refined(slicer, slices) if memory["held"] or slicer.is_spent else slices
        kept = {**kept, **{key: it.memory for key, it in slices.items()}}
        memory["slices"] = {key: kept[key] for key in keys}
        memory["watched"] = watched if memory["held"] else memory["watched"]
        answer = Answer(slicer, self.search, found, memory["slices"])
        leading = next(iter(slices.values()))
        calls: Propose
        name = answer.label(next(iter(slices)))
        reason, calls = (
            name + leading.verdict.reason,
            partial(next_calls, [*slices.values()], False),
        )
        status: Status = "running"

        is_tried = leading.assessment.checks >= Settings.checks or not leading.width
        if memory["held"] and not any(it.is_running for it in slices.values()):
            answer = answer.completed()
            status, reason, answer, rival = self._ending(answer, slices)
        elif slicer.is_spent:
            answer, rival = answer.completed(), None
            reason = reason if leading.is_running else "the design has yet to be confirmed"
        elif is_wide(leading) or not (is_tried or memory["held"]):
            memory["held"], rival = False, None
        else:
            rival = None if memory["held"] else self._rival(self.search, found, _CLEARLY[0])
            memory["held"], calls = rival is None, partial(next_calls, [*slices.values()], True)
            reason = reason if leading.is_running else "the design has yet to be confirmed"
        if rival:
            status, calls = "running", partial(_then, rival.calls, calls)
            reason = f"a{' cheaper' if found.is_feasible else 'nother'} design may meet the target"

        notes = [
            note for it in slices.values() for note in (*it.assessment.notes, *it.verdict.notes)
        ]
        notes += [_CRASHES] * (slicer.crashes.has_region and status == "converged")
        verdict = Verdict(
            status,
            reason,
            leading.verdict.measures,
            memory,
            tuple(dict.fromkeys(notes)),
            answer.estimate,
            calls,
        )
        return Progress(verdict, leading, answer.details(with_prices=status == "converged"))

    def _design(self) -> Found:
        """The design that is held, or else the best one on the present model."""
        memory, n = self.memory, len(self.state.calls)
        known = [np.array(memory["z"])] if "z" in memory else []
        if memory.get("held"):
            found = self.search.at(known[0])
            if abs(min(found.margin, _BINDING) - min(memory["margin"], _BINDING)) < _DRIFT or (
                max(found.margin, memory["margin"]) < -_BINDING
            ):
                return found
        if n >= _GROWTH * memory.get("searched", 0):
            found, memory["searched"] = self.search.anywhere(known)[0], n
        else:
            found = self.search.near(known[0])
        memory |= {"z": found.z.tolist(), "margin": found.margin, "held": False}
        memory["watched"] = memory.get("doubted", [])
        return found

    def _ending(
        self, answer: Answer, slices: dict[str, Slice]
    ) -> tuple[Status, str, Answer, Rival | None]:
        """What comes of a design whose slices are all done. Unless that is final, it is let go."""
        memory, beta = self.memory, self.state.goal.target_beta
        if doubted := [key for key in answer.doubted if key not in slices]:
            memory["doubted"] = memory.get("doubted", []) + doubted
            memory["watched"] = memory["watched"] + doubted
            return (
                "running",
                f"{answer.label(doubted[0])}the target has yet to be shown",
                answer,
                None,
            )
        aims = answer.aims()
        trimmed = answer.trimmed(aims)
        for key, it in slices.items():
            if it.verdict.status == "crashes":
                return "crashes", answer.label(key) + it.verdict.reason, trimmed or answer, None

        search, was_feasible = self.search.aimed(aims), answer.found.is_feasible
        if trimmed is None and (answer.is_met or was_feasible):
            moved = search.near(answer.found.z)
            saving = answer.found.cost - moved.cost if moved.is_feasible else 0.0
            if not answer.is_met or saving > self._clearly(answer.found.cost, _CLEARLY[1]):
                memory |= {"z": moved.z.tolist(), "held": False, "aims": aims}
                return "running", "the design has yet to be brought to the target", answer, None
        answer = trimmed or answer
        found = replace(answer.found, margin=0.0 if answer.is_met else -np.inf)
        if rival := self._rival(search if answer.is_met else self.search, found, _CLEARLY[1]):
            memory |= {"held": False, "aims": aims if answer.is_met else memory.get("aims", {})}
            return "running", "", answer, rival
        if answer.is_met:
            cheapest = ", and no clearly cheaper design is likely" * bool(self.box.plan.minimize)
            return "converged", f"the target of {beta:g} is met{cheapest}", answer, None
        if self.slicer.crashes.has_region and not answer.is_missed_by_g:
            return "crashes", f"crashes keep every design from the target of {beta:g}", answer, None
        how = "meets" if answer.is_missed else "can be shown to meet"
        return (
            "infeasible",
            f"no design within the bounds {how} the target of {beta:g}",
            answer,
            None,
        )

    def _rival(self, search: Search, found: Found, share: float) -> Rival | None:
        """One that is clearly cheaper; or, while no design is feasible, any."""
        last, ceiling = self.memory.pop("rival", None), np.inf
        if found.is_feasible:
            if not self.box.plan.minimize:
                return None
            ceiling = found.cost - self._clearly(found.cost, share)
        if unvisited := find_unvisited(self.slicer, search, ceiling):
            return unvisited
        last = None if last is None else np.array(last)
        if rival := find_rival(self.slicer, search, ceiling, found.z, last):
            self.memory["z" if rival.is_feasible else "rival"] = rival.z.tolist()
        return rival

    def _clearly(self, cost: float, share: float) -> float:
        """A saving that counts. A cost that may be zero or less is no measure of its own size."""
        is_positive = self.box.plan.minimize and self.box.cost_range[0] > 0
        size = max(abs(cost), self.search.span * (0.01 if is_positive else 0.1))
        return share * self.state.goal.tolerance * size

    @cached_property
    def search(self) -> Search:
        state, d = self.state, self.state.n_random
        ranges = np.ptp(np.quantile(state.calls.usable.components, [0.1, 0.9], axis=0), axis=0)
        components = Components(self.slicer.posterior, np.where(ranges > 0, ranges, 1.0), d)
        aim = self.target / (1 + _RESERVE * state.goal.tolerance)
        is_each = self.box.plan.target == "each" and len(state.component_names) > 1
        keys = [key for key in self.systems if key.isdigit()] if is_each else [SYSTEM]
        limits = {key: (self.systems[key], aim) for key in keys}
        rows = [
            row
            for kept in self.memory.get("slices", {}).values()
            for row in kept["assessment"].get("proposal", [])
        ]
        centres = Proposal.from_rows(rows, d).centres
        leads = centres[np.linalg.norm(centres, axis=1) > 1]
        clearance = self.slicer.crashes.clearance
        search = Search(self.box, self.box.cost, 1.0, clearance, components, limits, leads)
        search = search.aimed(self.memory.get("aims", {}))
        if self.box.plan.minimize:
            return replace(search, span=self.box.cost_range[1])
        return replace(search, cost=self._from_the_least_safe(search), span=2 * EDGE)

    def _from_the_least_safe(self, search: Search) -> Callable[[Array], Array]:
        """With no cost, the value that is sought is the nearest to one that misses the target."""
        ends = np.array([[-EDGE], [EDGE]])
        Z = np.vstack([ends[self.box.allows(ends)], self.box.designs[:64]])
        margins, row = search.screened(Z), self.memory.get("least_safe")
        if row is None or (margins[row] > 0 and not self.memory["held"]):
            row = self.memory["least_safe"] = int(margins.argmin())
        return lambda designs: abs(designs - Z[row])[:, 0]


def _then(first: Propose, second: Propose, count: int, pending: Array) -> Array:
    points = first(count, pending)
    return np.vstack([points, second(count - len(points), np.vstack([pending, points]))])
