"""`auto` keeps its doubtful points and its probes beside its population, so they are cut too."""

from collections.abc import Callable
from dataclasses import replace

from complement.arrays import Array, Mask
from complement.methods.auto import assessor
from complement.methods.auto.assessor import Posterior
from complement.methods.auto.belief import Belief
from complement.methods.auto.posterior import posterior


def restricted(shown: Posterior, is_clear: Callable[[Array], Mask]) -> Posterior:
    """`shown`, whose population and interval are already cut, with all that follows from them."""
    state, own, doubt = shown.state, shown.surrogate, shown.doubt
    assert isinstance(own, Belief)
    if not is_clear(doubt.points).all():
        scores = own.scores(shown.population.points)
        scores[shown.std == 0] = -1e9
        doubt = posterior(own, shown.population, scores, state.rng("doubt outside"))[1]
    if guard := assessor._guard(state, own, shown.pf, shown.interval):
        guard = replace(
            guard,
            directions=guard.directions[is_clear(guard.distance * guard.directions)],
            candidates=guard.candidates[is_clear(guard.candidates)],
        )
    cautious = assessor._with_caution(shown.interval, own, guard)
    return replace(shown, interval=cautious, attainable=shown.interval, doubt=doubt, guard=guard)
