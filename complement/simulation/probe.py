"""A few calls, before a study, that look for what would spoil it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from complement.arrays import Array
from complement.errors import listed
from complement.problem import Outputs, Problem, combine
from complement.simulation.caller import cause_of

Columns = NDArray[np.intp]

_MOST_GROUPS = 30
"""Beyond this many inputs they are moved in groups, to keep the calls few."""
_SHORT_STEPS = (0.0, 0.013, 0.034, 0.052, 0.079, 0.1)
"""In standard deviations. They are uneven, so that rounding cannot pass for a slope."""
_NOISY = 0.005
"""Of g's change over a standard deviation: so much noise shifts Pf by 2 % at beta = 4."""
_TOWARD_FAILURE = (2, 4, 6)
_TAIL = 4.5


@dataclass(frozen=True)
class Tried:
    """One call. It crashed if it has a `cause`, and `g` is then NaN."""

    x: Array
    folder: Path
    outputs: Outputs
    parts: dict[str, float]
    g: float
    cause: str = ""


class Probe:
    """Calls the limit state of a `problem`. Call n of a solver runs in the folder `scratch`/n."""

    def __init__(self, problem: Problem, scratch: Path) -> None:
        assert problem.limit_state
        self._problem, self._limit_state, self._scratch = problem, problem.limit_state, scratch
        self._space = problem.space
        self._expects_crashes = problem.settings.get("on_crash") in ("failure", "safe")
        medians = self._space.to_physical(np.zeros((1, self._space.dimension)))[0]
        self.centre = np.where(self._space.discrete, medians, self._space.means)
        """The means; but a discrete input may never take its mean, and is at its median."""
        self.calls: list[Tried] = []
        self.facts: list[tuple[str, str]] = []
        """What was measured, whether or not it is a fault."""

    def call(self, x: Array, known: Outputs | None = None) -> Tried:
        """One call at x, (d,), in the inputs' own units. With `known` outputs it is not counted."""
        folder, system = self._scratch / str(len(self.calls) + 1), self._problem.system
        outputs = known or {}
        try:
            outputs = known or self._limit_state.simulate(x, folder)
            value = self._limit_state.margin(x, outputs)
            parts = value if isinstance(value, dict) else {"g": value}
            cause = ", ".join(f"{k} is {v}" for k, v in parts.items() if not math.isfinite(v))
        except (Exception, SystemExit) as error:
            parts, cause = {}, cause_of(error)
        cut_sets = system.cut_sets(list(parts)) if system and not cause else ((0,),)
        g = math.nan if cause else float(combine(list(parts.values()), cut_sets))
        tried = Tried(x, folder, outputs, parts, g, cause)
        self.calls += [] if known else [tried]
        return tried

    def faults(self, centre: Tried) -> Iterator[str]:
        """A sentence for each fault, in about ten calls and one for each input."""
        origin = self._space.to_standard(centre.x[None])[0]
        groups = np.array_split(np.arange(len(origin)), min(len(origin), _MOST_GROUPS))
        again, moved = self.call(centre.x), [self._moved(centre, group, 1) for group in groups]
        places = [f"{self._listed(group)} one standard deviation up" for group in groups]
        for place, tried in zip(["the same inputs again", *places], [again, *moved], strict=True):
            if tried.cause:
                yield f"the call with {place} crashed: {tried.cause}"
        worked = [tried for tried in [centre, *moved] if not tried.cause]
        steps = self._space.to_standard(np.array([tried.x for tried in worked])) - origin
        gradient = np.linalg.lstsq(steps, [tried.g - centre.g for tried in worked], 1e-6)[0]
        bases = [centre]
        if slope := float(np.linalg.norm(gradient)):
            yield from self._noise(centre, again, origin, gradient, slope)
            points = self._space.to_physical(origin - np.outer(_TOWARD_FAILURE, gradient / slope))
            ray = dict(zip(_TOWARD_FAILURE, map(self.call, points), strict=True))
            yield from self._toward_failure(centre, ray)
            bases += [tried for tried in ray.values() if not tried.cause][-1:]
        else:
            yield (
                f"g is {centre.g:.6g} wherever one input moves by a standard deviation. A plateau "
                "hides the way to failure: return a margin that varies, with enough digits"
            )
        still = zip(groups, moved, strict=True)
        idle = [j for group, it in still if self._is_same(it, centre) for j in self._seen(group)]
        yield from self._idle_inputs(bases, np.array(idle, dtype=int))
        for score in (-_TAIL, _TAIL):
            yield from self._crash_in_tail(centre, np.arange(len(origin)), score)

    def _moved(self, centre: Tried, columns: Columns, score: float) -> Tried:
        """A call with some inputs at a normal score. The simulator is spared if it sees none."""
        x = centre.x.copy()
        for column in columns:
            x[column] = self._space.marginals[column].from_normal(np.array([score]))[0]
        return self.call(x, None if self._seen(columns) else centre.outputs)

    def _seen(self, columns: Columns) -> list[int]:
        simulator = self._limit_state.simulator
        return [j for j in columns if not simulator or self._space.names[j] in simulator.sees]

    def _is_same(self, tried: Tried, other: Tried) -> bool:
        if not self._limit_state.simulator:
            return tried.parts == other.parts
        return all(np.array_equal(tried.outputs.get(k, ()), v) for k, v in other.outputs.items())

    def _idle_inputs(self, bases: Sequence[Tried], columns: Columns) -> Iterator[str]:
        """A strength may count only in its tail, or under a high load: both are tried."""
        trials = [(base, score) for base in reversed(bases) for score in (-_TAIL, _TAIL)]
        if not len(columns):
            return
        if all(self._is_same(self._moved(base, columns, score), base) for base, score in trials):
            what = "no output changes" if self._limit_state.simulator else "g does not change"
            hint = ": is its placeholder in a comment, or in a card that is not used?"
            yield (
                f"{what} with {self._listed(columns)}, even {_TAIL} standard deviations either way"
                + hint * bool(self._limit_state.solver)
            )
        elif len(columns) > 1:
            for half in np.array_split(columns, 2):
                yield from self._idle_inputs(bases, half)

    def _noise(
        self, centre: Tried, again: Tried, origin: Array, gradient: Array, slope: float
    ) -> Iterator[str]:
        """The scatter about a parabola, along a short line on which every input moves."""
        way = -gradient / slope - np.where(gradient < 0, -1, 1) / math.sqrt(len(origin))
        way /= np.linalg.norm(way)
        line = self._space.to_physical(origin + np.outer(_SHORT_STEPS[1:], way))
        line[:, self._space.discrete] = centre.x[self._space.discrete]
        g = np.array([centre.g, again.g, *(self.call(x).g for x in line)]) - centre.g
        if np.isnan(g[2:]).any():
            cause = next(tried.cause for tried in reversed(self.calls) if tried.cause)
            yield f"a call a tenth of a standard deviation or less from the means crashed: {cause}"
        if np.isnan(g).any() or self._space.discrete.all():
            return
        steps = np.array([0, *_SHORT_STEPS])
        residuals = g - np.polyval(np.polyfit(steps, g, 2), steps)
        noise = float(np.linalg.norm(residuals)) / math.sqrt(len(g) - 3)
        self.facts.append(
            ("Noise in g", f"{noise:.1g}, where a standard deviation moves g by {slope:.2g}")
        )
        if not g.any():
            yield "g does not change within a tenth of a standard deviation: print more digits"
        elif noise > _NOISY * slope:
            yield (
                f"g is noisy, by about {noise:.1g}, which is {100 * noise / slope:.2g} % of its "
                "change over a standard deviation. That costs calls: print more digits, tighten "
                "the solver's tolerance, and keep its mesh and its random seed fixed"
            )

    def _toward_failure(self, centre: Tried, ray: Mapping[int, Tried]) -> Iterator[str]:
        for distance, tried in ray.items():
            found = "crashed" if tried.cause else f"g = {tried.g:.6g}"
            self.facts.append((f"{distance} standard deviations toward failure", found))
        for distance, tried in [item for item in ray.items() if item[1].cause][:1]:
            if not self._expects_crashes:
                yield (
                    f"the call {distance} standard deviations toward failure crashed. If that "
                    f'means collapse, set on_crash = "failure". It said: {tried.cause}'
                )
        for (near, first), (far, second) in pairwise([(0, centre), *ray.items()]):
            if first.g == second.g and (first.x != second.x).any():
                yield (
                    f"g is {first.g:.6g} at both {near} and {far} standard deviations toward "
                    "failure. Such a plateau comes of a result that is capped, or of a solver that "
                    "stopped early; a margin that goes on falling needs fewer calls"
                )
                break

    def _crash_in_tail(self, centre: Tried, columns: Columns, score: float) -> Iterator[str]:
        """All inputs go to a tail at once, and are halved until one is to blame."""
        tried = self._moved(centre, columns, score)
        while tried.cause and len(columns) > 1:
            calls = ((it, self._moved(centre, it, score)) for it in np.array_split(columns, 2))
            if not (found := next((pair for pair in calls if pair[1].cause), None)):
                return
            columns, tried = found
        place = f"{self._space.names[columns[0]]} = {tried.x[columns[0]]:.4g}"
        if tried.cause and self._expects_crashes:
            self.facts.append((place, "crashed"))
        elif tried.cause:
            yield (
                f"the call with {place}, {_TAIL} standard deviations out, crashed. If the input "
                "cannot take such values, bound it; if it can, say with on_crash what a crash "
                f"means. It said: {tried.cause}"
            )

    def _listed(self, columns: Columns) -> str:
        return listed(f'"{self._space.names[column]}"' for column in columns)
