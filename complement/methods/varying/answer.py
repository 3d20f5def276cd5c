"""What is known of one design: the estimates of its slices, and what is reported from them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from complement.estimators.interval import Interval, stretched
from complement.methods.varying.objective import SERIES, SYSTEM, systems_of, target_of
from complement.methods.varying.search import Found, Search
from complement.methods.varying.slicer import NEAR, Slicer
from complement.problem.distributions.varied import EDGE
from complement.state import Memory

_FAR = 8.0  # Reported for any greater beta, as a model says little of what lies further.
_SPARE = 0.99  # Of the target: where the end of the interval is put. The search is good to this.
_CLOSE = 1.5  # An interval that ends within this factor of the target corrects the search.
_LEAST_AIM, _GREATEST_AIM = 1 / 30, 2.0  # Of the last aim, and of the target.
_TRIM, _SCALED = 0.15, 1.35  # The most that trimming may move a margin by one constant, and a Pf.
_BINDS = 0.1  # A limit whose margin is less.
_OTHER_TARGETS = (-0.5, -0.25), (0.25, 0.5)


@dataclass(frozen=True)
class Answer:
    """`slices` holds, by key, at least the `pf` and the `interval` of those that were assessed."""

    slicer: Slicer
    search: Search
    found: Found
    slices: Memory

    def label(self, key: str) -> str:
        """How a sentence about a slice begins."""
        return f"for {self.slicer.state.component_names[int(key)]}, " if key.isdigit() else ""

    def completed(self) -> "Answer":
        """With every component and the system. Those that have had no tests get a wide interval."""
        systems, slices = systems_of(self.slicer.state), dict(self.slices)
        for key in (key for key in systems if key not in slices and key != SERIES):
            if same := [other for other in self.slices if systems[other] == systems[key]]:
                slices[key] = slices[same[0]]
                continue
            seen = self.slicer.cut(self.found.z, systems[key], {}).assessment
            interval = stretched(seen.pf, seen.interval, 2) if seen.pf > 1e-12 else seen.interval
            slices[key] = {"pf": seen.pf, "interval": interval}
        return replace(self, slices=slices)

    @property
    def estimate(self) -> tuple[float, Interval]:
        """That of the system."""
        found = self.slices.get(SYSTEM) or self.slices[SERIES]
        return found["pf"], tuple(found["interval"])

    @property
    def doubted(self) -> list[str]:
        """The limits that are not shown to be met."""
        ends = {key: self.slices.get(key, {"interval": (0, 1)})["interval"] for key in self._keys}
        return [key for key, (_, upper) in ends.items() if upper > self._target]

    @property
    def is_met(self) -> bool:
        return not self.doubted

    @property
    def is_missed(self) -> bool:
        known = (self.slices[key] for key in self._keys if key in self.slices)
        return any(found["interval"][0] > self._target for found in known)

    @property
    def is_missed_by_g(self) -> bool:
        """Whether the target is missed even with no regard to crashes."""
        return any(self._probability(key, self.found) > self._target for key in self._keys)

    def aims(self) -> dict[str, float]:
        """For each limit, the search's Pf at which the slice's interval would end at the target."""
        aims = {key: aim for key, (_, aim) in self.search.limits.items()}
        for key, aim in aims.items():
            if (upper := self.slices[key]["interval"][1]) > self._target / _CLOSE:
                change = (_SPARE * self._target / upper - 1) / self._share_of_g(key)
                wanted = self._probability(key, self.found) * (1 + change)
                aims[key] = float(np.clip(wanted, _LEAST_AIM * aim, _GREATEST_AIM * self._target))
        return {key: min(aim, (1 + self._target) / 2) for key, aim in aims.items()}

    def trimmed(self, aims: dict[str, float]) -> "Answer | None":
        """A design close by whose intervals end at the target, if there is one.

        Each estimate is multiplied by the ratio of the search's Pf at the two designs. On the same
        points, and for so small a move, that ratio is far more precise than either Pf.
        """
        search, z = self.search.aimed(aims), self.found.z
        margins = self.found.sampled.aimed(search.limits)
        slopes = abs(margins.slopes(z)[margins(z) < 1]).max(axis=0, initial=_TRIM / NEAR)
        moved, slices = search.solved(z, margins, _TRIM / slopes), {}
        for key, kept in self.slices.items():
            before, after = (self._probability(key, it) for it in (self.found, moved))
            change = after / before - 1 if before > 1e-3 * self._target else 0.0
            ratio = 1 + change * self._share_of_g(key)
            if kept["pf"] > self._target / 10 and not 1 / _SCALED < ratio < _SCALED:
                return None
            pf, *interval = (min(p * ratio, 1.0) for p in (kept["pf"], *kept["interval"]))
            slices[key] = {"pf": pf, "interval": interval}
        answer = replace(self, search=search, found=moved, slices=slices)
        return answer if answer.is_met and not self.slicer.crashes.is_untried(moved.z) else None

    def details(self, *, with_prices: bool) -> dict[str, Any]:
        """The answer as JSON, for `DesignResult`."""
        names, found = self.slicer.state.component_names, self.found
        pfs = {name: self.slices[key]["pf"] for key, name in self._components if key in self.slices}
        if len(names) == 1:
            pfs = {names[0]: self.estimate[0]}
        return {
            **self._described(found),
            "betas": {name: float(np.clip(-ndtri(pf), -_FAR, _FAR)) for name, pf in pfs.items()},
            "meets_target": True if self.is_met else False if self.is_missed else None,
            "binding": self._binding(),
            "other_targets": self._prices() if with_prices else [],
        }

    def _described(self, found: Found) -> dict[str, Any]:
        box = self.search.box
        return {"values": box.named(found.z), "cost": found.cost if box.plan.minimize else None}

    def _binding(self) -> list[str]:
        """The constraints that hold the design where it is, in words."""
        box, z, names = self.search.box, self.found.z, dict(self._components)
        margins = zip(self._keys, self.found.sampled(z), strict=True)
        binding = [
            "the target" + f" for {names.get(key)}" * (key in names)
            for key, margin in margins
            if abs(margin) < _BINDS
        ]
        slacks = zip(box.plan.origins, box.slacks(z[None])[0], strict=True)
        binding += [text for text, slack in slacks if slack < 1e-4]
        for (name, value), place in zip(box.named(z).items(), z, strict=True):
            binding += [f"{name} {'<' if place > 0 else '>'}= {value:g}"] * bool(abs(place) == EDGE)
        binding += ["crashes"] * bool((self.search.clearance(z[None]) < _BINDS).any())
        return list(dict.fromkeys(binding))

    def _prices(self) -> list[dict[str, Any]]:
        """The designs for other targets, by a local search on the surrogate alone."""
        beta, prices = float(-ndtri(self._target)), []
        for other in (beta + step for steps in _OTHER_TARGETS for step in steps):
            aims = {
                key: float(ndtr(ndtri(aim) + beta - other))
                for key, (_, aim) in self.search.limits.items()
            }
            found = self.search.aimed(aims).near(self.found.z)
            nothing = {"values": None, "cost": None}
            described = self._described(found) if found.is_feasible else nothing
            prices.append({"target_beta": round(other, 9), **described})
        return prices

    def _share_of_g(self, key: str) -> float:
        """The part of a slice's Pf that the search sees. It knows nothing of crashes."""
        if not (self.slicer.crashes.has_region and (pf := self.slices[key]["pf"])):
            return 1.0
        return float(np.clip(self._probability(key, self.found) / pf, 1e-3, 1))

    def _probability(self, key: str, found: Found) -> float:
        return self.found.sampled.probability(found.z, systems_of(self.slicer.state)[key])

    @property
    def _keys(self) -> list[str]:
        return list(self.search.limits)

    @property
    def _components(self) -> list[tuple[str, str]]:
        return [(str(place), name) for place, name in enumerate(self.slicer.state.component_names)]

    @property
    def _target(self) -> float:
        return target_of(self.slicer.state)
