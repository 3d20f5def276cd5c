"""`auto` keeps its doubtful points and its probes beside its population, so they are cut too."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from complement.arrays import Array, Mask
from complement.assessment import Assessment
from complement.methods.auto import assessor
from complement.methods.auto.assessor import Posterior
from complement.methods.auto.belief import CHECKS, Belief
from complement.methods.auto.guard import guard_against_missing
from complement.methods.auto.interval import half_width
from complement.methods.auto.posterior import posterior
from complement.methods.crashes.bounds import Bounds


@dataclass(frozen=True)
class _Fenced(Belief):
    """Keeps the guard from wherever a call may crash."""

    is_clear: Callable[[Array], Mask] = field(kw_only=True)

    def allows(self, points: Array) -> Mask:
        return self.is_clear(points)


def restricted(shown: Assessment, bounds: Bounds) -> Posterior:
    """`shown`, whose population and interval are already cut, with all that follows from them."""
    state, belief, is_clear = shown.state, shown.surrogate, bounds.worlds.is_clear
    assert isinstance(shown, Posterior) and isinstance(belief, Belief)
    if bounds.covers_failure:  # No call near g = 0 can try the model, nor does Pf rest on one.
        belief = replace(belief, checks=CHECKS)
    fenced = _Fenced(**vars(belief), is_clear=is_clear)
    if shown.barren and bounds.goal.on_crash == "safe":
        return assessor.with_no_failure(shown, fenced)

    width = half_width(shown.pf, shown.interval)
    measures = {**shown.measures, "half_width": width}
    shown = replace(shown, attainable=shown.interval, measures=measures, barren=False)
    if bounds.matters or not is_clear(shown.doubt.points).all():
        population, rng, suspects = shown.population, state.rng("doubt outside"), None
        scores = np.append(belief.scores(population.points)[:-1], -1e9)
        if width < 2 * state.goal.tolerance:
            suspects = assessor.find_suspects(state, belief, population, scores, shown.pf, rng)
        doubt = suspects or posterior(belief, population, scores, rng)[1]
        shown = replace(shown, doubt=doubt, suspicious=suspects is not None)
    guard = guard_against_missing(state, fenced, shown.pf, shown.attainable)
    return assessor.guarded(shown, belief, guard)
