"""The reliability constraints of a design, as smooth functions of it on the surrogate.

Pf is at most p where the p-quantile of g is at least zero. That quantile, in standard deviations
of g, is the *margin*. Unlike Pf it has a slope however safe or unsafe the design is. Designs are
compared on the same points of standard normal space, so sampling adds no noise between them.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri
from scipy.stats import qmc

from complement.arrays import Array, Mask, unit
from complement.estimators.proposal import Proposal
from complement.modelling.posterior import Composite
from complement.problem import combine
from complement.problem.limit_state.system import CutSets
from complement.problem.varying.box import slopes

Limits = Mapping[str, tuple[CutSets, float]]
"""By key, a system and the most that its Pf may be."""

_STEP_IN_U, _STEP_IN_Z = 0.5, 1e-4  # Of differences. The first is wide, to see past ripples.
_LEAST_SLOPE = 1e-7  # Of a component's range, so that one can be divided by.
_LEAST_SCATTER = 1e-4  # That of a component is at least as if its design were this uncertain.
_SURE = 5.0  # Standard deviations.
_WITHIN = 2.0  # A component with a first-order margin below this gets draws of its own.
_CENTRES, _DRAWS = 8, 512  # The most design points that are drawn about, and the draws at each.
_SOFTNESS = 0.025  # Of the step that counts failures, in margins. It adds 1 % to Pf at beta 3.
_WINDOW = 12  # In softnesses: further from the quantile, a point counts wholly or not at all.


@dataclass(frozen=True)
class Components:
    """Their predictions, raised by `optimism` standard deviations, and over their `ranges`."""

    posterior: Composite
    ranges: Array
    n_random: int
    optimism: float = 0.0

    def __call__(self, U: Array, Z: Array) -> Array:
        """(..., c), at points (..., d) and designs (..., k), which are broadcast together."""
        shape = np.broadcast_shapes(U.shape[:-1], Z.shape[:-1])
        both = np.concatenate([np.broadcast_to(A, (*shape, A.shape[-1])) for A in (U, Z)], axis=-1)
        values = self.posterior.components(both.reshape(-1, both.shape[-1]), self.optimism)
        return np.nan_to_num(values / self.ranges, nan=1e3).clip(-1e3, 1e3).reshape(*shape, -1)

    def design_points(self, Z: Array, radius: float, rounds: int) -> tuple[Array, Array]:
        """Where each component is least at this distance, by the advanced mean value method.

        Returns
        -------
        points, slopes : (n, c, d) and (n, c), for designs Z (n, k). A slope is a gradient's length.
        """
        steps = np.vstack([np.zeros(self.n_random), _STEP_IN_U * np.eye(self.n_random)])
        values, ways = self(steps, Z[:, None]).swapaxes(1, 2), np.zeros(1)
        for turn in range(rounds):
            if turn:
                values = np.einsum(
                    "ncjc->ncj", self(radius * ways[:, :, None] + steps, Z[:, None, None])
                )
            gradients = (values[..., 1:] - values[..., :1]) / _STEP_IN_U
            ways = unit(ways / 2 - unit(gradients))  # Damped, or it may swing between two points.
        return radius * ways, np.maximum(np.linalg.norm(gradients, axis=-1), _LEAST_SLOPE)


class FirstOrder:
    """Margins from one design point for each component. They are rough, and cheap to search.

    The design points are those of Z (n, k). There is a margin for each cut set of each limit.
    """

    def __init__(self, components: Components, limits: Limits, Z: Array, rounds: int = 2) -> None:
        self._components = components
        self._cuts = [list(cut) for cut_sets, _ in limits.values() for cut in cut_sets]
        self.radius = float(-ndtri(max(aim for _, aim in limits.values())))
        self.points, self.scales = components.design_points(Z, self.radius, rounds)

    def of_components(self, Z: Array) -> Array:
        return np.einsum("ncc->nc", self._components(self.points, Z[:, None])) / self.scales

    def at_each(self, Z: Array) -> Array:
        each = self.of_components(Z)
        return np.column_stack([each[:, cut].max(axis=1) for cut in self._cuts])

    def __call__(self, z: Array) -> Array:
        return self.at_each(z[None])[0]

    def slopes(self, z: Array) -> Array:
        return slopes(self.at_each, z, _STEP_IN_Z)

    def slopes_of_components(self, z: Array) -> Array:
        """(c, k). Of the values at the design points, and not of the margins."""
        return slopes(self.of_components, z, _STEP_IN_Z) * self.scales.T


class Sampled:
    """A margin for each limit, by importance sampling about the design points of the design z.

    `leads` (m, d) are further directions of failure, such as the slices have found.

    A component with no scatter, such as a limit on a size, has a Pf that jumps from 0 to 1. It is
    given a little, so that the design stays clear of the jump.
    """

    def __init__(self, components: Components, limits: Limits, z: Array, leads: Array) -> None:
        self._components, self.limits = components, limits
        first = FirstOrder(components, limits, z[None], rounds=3)
        rough = first.of_components(z[None])[0]
        order = np.argsort(rough)[: max((rough < max(rough.min(), 0) + _WITHIN).sum(), 1)]
        centres: list[Array] = []
        for centre in [*first.points[0, order], *abs(first.radius) * unit(leads)]:
            if len(centres) < _CENTRES and all(np.linalg.norm(centre - c) > 1 for c in centres):
                centres.append(centre)
        proposal = Proposal.at(np.array(centres)) + Proposal.wide(first.radius, len(centre))
        self._points = _drawn(proposal)
        self._weights = (
            1 / np.exp(proposal.log_ratios(self._points)).sum(axis=0) / len(self._points)
        )
        values = components(self._points, z)
        spreads = np.median(abs(values - np.median(values, axis=0)), axis=0)
        least = _LEAST_SCATTER * np.linalg.norm(first.slopes_of_components(z), axis=1)
        self.is_flat = first.scales[0] < least
        self._reserves = abs(first.radius) * np.maximum(least - first.scales[0], 0)
        self._scales = np.max([first.scales[0], least, spreads / 10], axis=0)
        self._last = z.copy(), (values - self._reserves) / self._scales

    def __call__(self, z: Array) -> Array:
        values = self._values(z)
        return np.array(
            [self._quantile(combine(values, cuts), aim) for cuts, aim in self.limits.values()]
        )

    def slopes(self, z: Array) -> Array:
        """(m, k). That of a quantile is the mean slope of g over the points at that quantile."""
        systems = [cut_sets for cut_sets, _ in self.limits.values()]

        def each(values: Array) -> Array:
            return np.stack([combine(values, cut_sets) for cut_sets in systems], axis=-1)

        steps = expit((self(z) - each(self._values(z))) / _SOFTNESS)
        shares = self._weights[:, None] * steps * (1 - steps)
        rows = np.flatnonzero((shares > shares.max(axis=0) / 300).any(axis=1))
        shares = shares[rows] / (shares[rows].sum(axis=0) + 1e-300)

        def means(Z: Array) -> Array:
            return (each(self._scaled(self._points[rows], Z[:, None])) * shares).sum(axis=1)

        return slopes(means, z, _STEP_IN_Z)

    def aimed(self, limits: Limits) -> "Sampled":
        """The margins of other limits, on the same points."""
        other = copy(self)
        other.limits = limits
        return other

    def out_of_play(self, z: Array) -> Mask:
        """(c,). The components that have no scatter, and are surely safe."""
        if not self.is_flat.any():
            return self.is_flat
        wary = replace(self._components, optimism=-_SURE)
        return self.is_flat & (wary(self._points, z).min(axis=0) > 0)

    def probability(self, z: Array, cut_sets: CutSets) -> float:
        """Pf. It equals a limit's aim where the margin is zero."""
        return float(self._weights @ expit(-combine(self._values(z), cut_sets) / _SOFTNESS))

    def _values(self, z: Array) -> Array:
        if not np.array_equal(z, self._last[0]):
            self._last = z.copy(), self._scaled(self._points, z)
        return self._last[1]

    def _scaled(self, U: Array, Z: Array) -> Array:
        return (self._components(U, Z) - self._reserves) / self._scales

    def _quantile(self, g: Array, probability: float) -> float:
        order = np.argsort(g)
        place = int(np.searchsorted(np.cumsum(self._weights[order]), probability))
        middle = g[order[min(place, len(g) - 1)]]
        offsets = (g - middle) / _SOFTNESS
        inside, rest = abs(offsets) < _WINDOW, probability - self._weights @ (offsets <= -_WINDOW)
        offsets, weights = offsets[inside], self._weights[inside]

        def excess(level: float) -> float:
            return float(weights @ expit(level - offsets) - rest)

        is_between = excess(-3 * _WINDOW) < 0 < excess(_WINDOW)
        return float(
            middle + _SOFTNESS * (brentq(excess, -3 * _WINDOW, _WINDOW) if is_between else 0)
        )


def _drawn(proposal: Proposal) -> Array:
    """Sobol points from each component, turned so that their evenest coordinate points at it."""
    normal, parts = _normal_points(proposal.centres.shape[1]), []
    for centre, std in zip(proposal.centres, proposal.stds, strict=True):
        mirror = unit(np.eye(len(centre))[0] - unit(centre))
        parts.append(centre + std * (normal - 2 * np.outer(normal @ mirror, mirror)))
    return np.vstack(parts)


@lru_cache(maxsize=4)
def _normal_points(dimension: int) -> Array:
    return ndtri(qmc.Sobol(dimension, rng=0).random(_DRAWS))
