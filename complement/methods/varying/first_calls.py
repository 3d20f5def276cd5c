"""The first calls of a sweep or a design."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, unit
from complement.problem.distributions.varied import EDGE
from complement.problem.varying.box import Box
from complement.settings import Settings
from complement.state import State

_CANDIDATES = 400
_INNER = 0.8  # Of the box. A design's bounds are often where its model means little.
_BEND = 0.3  # The variance of what is not linear, in the process that ranks the candidates.


@dataclass(frozen=True)
class Spread:
    """The middle, and then each time the candidate at which a nearly linear g is least known.

    That is judged in the inputs that the simulator sees. The random inputs reach as far as in
    `Simplex`, and the constants take a sweep's own values, or designs that are allowed.
    """

    size: Callable[[int], int]

    def points(self, state: State, count: int) -> Array:
        assert state.plan
        box, d, rng = Box(state.plan), state.n_random, state.rng("design", fixed=True)
        choices = box.marginals[0].to_normal(box.marginals[0].values)[:, None]
        if state.plan.kind == "design":
            is_inner = abs(box.designs).max(axis=1) <= _INNER * EDGE
            choices = box.designs[is_inner] if is_inner.sum() > 2 * box.size else box.designs
        size = _CANDIDATES * (1 + count // _CANDIDATES)
        U = rng.standard_normal((size, d))
        seen = state.coordinates[state.coordinates < d]
        radius = max(Settings.first_radius, Settings.bulk_radius * np.sqrt(len(seen)))
        U[:, seen] = radius * rng.uniform(0.5, 1.05, (size, 1)) * unit(U[:, seen])
        points = np.hstack([U, choices[rng.integers(len(choices), size=size)]])
        points[0] = [*np.zeros(d), *choices[cdist(choices, [choices.mean(axis=0)]).argmin()]]

        places = state.space.features(points, state.inputs_seen or state.inputs_read)
        places = (places - places[0]) / np.sqrt(places.var(axis=0).sum())
        covariance = 1 + places @ places.T + _BEND * np.exp(-cdist(places, places, "sqeuclidean"))
        chosen = [0]
        while len(chosen) < count:
            column = covariance[chosen[-1]]
            covariance = covariance - np.outer(column, column) / (column[chosen[-1]] + 1e-6)
            variances = covariance.diagonal().copy()
            variances[chosen] = -np.inf
            chosen.append(int(variances.argmax()))
        return points[chosen[:count]]
