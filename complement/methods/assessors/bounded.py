"""An assessment whose interval holds both the surrogate's uncertainty and the sampling error."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.stats import chi2

from complement.arrays import Array
from complement.assessment import Assessment
from complement.estimators.population import Population
from complement.estimators.sampling import Sampling
from complement.learning.doubt import failure_bounds, has_replicates
from complement.modelling.base import Activation
from complement.state import Memory, State

UNBOUNDED = (0.0, 1.0)
SMALLEST_PF = 1e-15
"""Less than this comes of extrapolating a surrogate, and counts as no failure."""
_MOST_POINTS = 40_000  # Few enough to work out a standard deviation at each.
_NEGLIGIBLE = 1e-4  # The most that the points dropped for their small weights hold, over Pf.


def bounded(
    draft: Assessment, cov: float, *, unseen: float, std: Array | None = None
) -> Assessment:
    """`draft` with the surrogate's bounds as its interval, each widened by the sampling error.

    Parameters
    ----------
    cov : The coefficient of variation of the estimate, from sampling alone.
    unseen : The most probability that a population with no failure could have missed.
    std : The surrogate's standard deviation at the population's points, if it is already known.
    """
    if std is not None or not has_replicates(draft):
        draft = replace(draft, known_std=draft.std if std is None else std)
    low, high = failure_bounds(draft)
    measures = dict(draft.measures)
    if draft.pf > 0:
        measures["sampling_cov"] = cov = min(cov, 1.0)
        # The interval of a Poisson count with this CoV, which holds for few failures too.
        count = max(cov, 1e-4) ** -2
        low *= chi2.ppf(0.025, 2 * count) / (2 * count)
        high *= chi2.ppf(0.975, 2 * count + 2) / (2 * count)
    else:
        high += unseen
    interval = float(low), float(np.minimum(high, 1.0))
    return replace(draft, interval=interval, measures=measures)


def from_sampling(
    state: State,
    activation: Activation,
    sampling: Sampling,
    measures: Mapping[str, float],
    memory: Memory,
) -> Assessment:
    """The assessment of an estimator's result, on a population that is thinned but keeps its Pf."""
    whole, pf = sampling.population, sampling.pf
    rows = np.flatnonzero(whole.weights > _NEGLIGIBLE * pf / len(whole.weights))
    share = min(_MOST_POINTS / len(rows), 1.0)
    rows = rows[state.rng("thinning").random(len(rows)) < share]
    weights, mean = whole.weights[rows] / share, sampling.values[rows]
    if failing := weights @ (mean <= 0):
        weights *= pf / failing
    population = Population(whole.points[rows], weights, whole.drawn, whole.inflation * share)
    pf *= pf > SMALLEST_PF
    draft = Assessment(state, activation, population, mean, pf, UNBOUNDED, measures, memory=memory)
    return bounded(draft, sampling.cov, unseen=sampling.interval[1])
