"""Ruling out failure regions that the model may have missed.

A model only knows what the calls have shown it. So suppose, for each direction, a region that it
has missed: the half-space beyond the distance at which it would matter. A safe call inside that
half-space rules it out, and one far from the origin rules out many directions at once. Enclosed
regions are supposed too, and local minima of g are followed up.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from complement.arrays import Array, Mask, unit
from complement.stopping.exploration.depth import behind
from complement.stopping.exploration.domain import Domain
from complement.stopping.exploration.enclosed import EnclosedRegions
from complement.stopping.exploration.minima import descents, lowest
from complement.stopping.exploration.traces import few_inputs, toward_shortfalls, with_fewer_inputs


@dataclass(frozen=True)
class Exploration:
    """The regions not yet ruled out, and the calls that could rule them out.

    Attributes
    ----------
    distance : How far from the origin the supposed regions start.
    directions : (k, d). Those of the half-spaces that neither the model nor a call accounts for.
    enclosed : The enclosed regions, likewise.
    candidates : Points that the model holds to be safe, since a failure there would be news.
    minima : Points toward local minima, to call before any of those.
    deep : A point far into the known failure, if that has yet to be checked.
    """

    domain: Domain
    distance: float
    directions: Array
    enclosed: EnclosedRegions
    candidates: Array
    minima: Array
    deep: Array

    @classmethod
    def for_probability(cls, domain: Domain, probability: float) -> "Exploration":
        """The search for a region of this probability, beside those that are known."""
        s = domain.settings
        distance = float(np.clip(-ndtri(min(probability, 0.5)), 1.0, s.distances[-1]))
        minima = np.vstack(
            [
                with_fewer_inputs(domain, distance),
                toward_shortfalls(domain, 1.1 * distance),
                descents(domain, distance),
            ]
        )
        repeats = np.tril(cdist(minima, minima) < 1, -1).any(axis=1)
        deep = behind(domain, probability)
        return replace(
            cls._at(domain, distance),
            minima=minima[~repeats & ~domain.is_repeat(minima)],
            deep=deep[~domain.is_repeat(deep)],
        )

    @classmethod
    def for_any_failure(cls, domain: Domain) -> "Exploration":
        """The search when none is known: near, then far, then wherever g may be lowest."""
        for distance in domain.settings.distances:
            if (exploration := cls._at(domain, distance)).is_open:
                return exploration
        minima = lowest(domain, distance)
        return replace(exploration, minima=minima[~domain.is_repeat(minima)])

    @classmethod
    def _at(cls, domain: Domain, distance: float) -> "Exploration":
        d, s, rng = domain.dimension, domain.settings, domain.state.rng("guard", fixed=True)
        directions = _supposed(domain, rng)
        directions = directions[domain.holds_safe(distance * directions)]
        spots = unit(rng.standard_normal((s.candidates, d)))
        enclosed = EnclosedRegions.supposed(domain, distance, rng)
        radius = distance * max(s.overshoot, s.overshoot_per_root * d**0.5)
        limit = distance * (s.overshoot_of_one if d > 2 else s.overshoot)
        radii = [radius, (radius + distance) / 2] + [0.95 * distance] * bool(len(enclosed.centres))
        spots = np.clip(np.vstack([spots * each for each in radii]), -limit, limit)
        if d > s.few_inputs:
            spots = np.vstack([spots, _corners(domain, distance, rng)])
        is_new = cdist(spots, domain.called).min(axis=1) > s.same_place
        spots = spots[domain.holds_safe(spots) & is_new]
        exploration = cls(domain, distance, directions, enclosed, spots, spots[:0], spots[:0])
        safe = np.vstack([domain.called[~(domain.g <= 0)], spots[domain.is_repeat(spots)]])
        return exploration._after(safe)

    @property
    def unexplored(self) -> float:
        """The share of all directions in which a half-space could still lie."""
        return len(self.directions) / self.domain.settings.directions

    @cached_property
    def is_open(self) -> bool:
        """Whether any call is still worth making."""
        return len(self._best(1)) > 0

    def calls(self, count: int, pending: Array) -> Array:
        """Up to `count` points of standard normal space, if the pending ones prove to be safe."""
        return self.domain.whole(self._after(self.domain.part(pending))._best(count))

    def _after(self, safe: Array) -> "Exploration":
        if not len(safe):
            return self
        outer, inner = (~reached.any(axis=0) for reached in self._ruled_out(safe))
        return replace(
            self,
            directions=self.directions[outer],
            enclosed=replace(self.enclosed, centres=self.enclosed.centres[inner]),
            minima=self.minima[cdist(self.minima, safe).min(axis=1) > 1],
            deep=self.deep[cdist(self.deep, safe).min(axis=1) > self.domain.settings.same_place],
        )

    def _best(self, count: int) -> Array:
        """The minima and the deep point, then the candidates that rule out most, if worth it."""
        s, state = self.domain.settings, self.domain.state
        learning = max((state.n_calls - self.domain.dimension) / s.thorough_from, 1)
        worthwhile = s.worthwhile / min(learning, s.most_thorough)
        if count > 1 and state.goal.batch_size >= s.large_batch:
            worthwhile *= s.batch_worth
        first = np.vstack([self.minima, self.deep])
        chosen: list[int] = []
        inside, odds = self._gains, np.append(np.ones(len(self.directions)), self.enclosed.odds())
        while len(first) + len(chosen) < count:
            gains = inside @ odds * self._chances
            if gains.max(initial=0) <= worthwhile * s.directions:
                break
            chosen.append(int(gains.argmax()))
            odds = odds * ~inside[chosen[-1]]
        return np.vstack([first[:count], self.candidates[chosen]])

    @cached_property
    def _chances(self) -> Array:
        """That each candidate is safe. One that fails rules nothing out."""
        return ndtr(self.domain.scores(self.candidates)) if len(self.candidates) else np.empty(0)

    @cached_property
    def _gains(self) -> Mask:
        """For each candidate, which of the supposed regions it would rule out."""
        return np.hstack(self._ruled_out(self.candidates))

    def _ruled_out(self, safe: Array) -> tuple[Mask, Mask]:
        return safe @ self.directions.T >= self.distance, self.enclosed.ruled_out(safe)


def _supposed(domain: Domain, rng: np.random.Generator) -> Array:
    """The directions of missed regions. In many inputs, half are like a real second mechanism's.

    That needs only a few inputs, and often shares the load of the known one.
    """
    d, s = domain.dimension, domain.settings
    directions = unit(rng.standard_normal((s.directions, d)))
    if d > s.few_inputs:
        half = s.directions // 2
        own = unit(np.sign(directions[:half]) * few_inputs(half, d, rng))
        directions[:half] = unit(own + rng.random((half, 1)) * domain.main)
    return directions


def _corners(domain: Domain, distance: float, rng: np.random.Generator) -> Array:
    """Points with every input far out, high or low: a few hold every pair in every way.

    In half of them, the inputs that matter most go part of the way to the known failure instead.
    """
    s, main = domain.settings, domain.main
    corners = rng.choice([-1.0, 1.0], (s.candidates, len(main))) * s.overshoot_per_root * distance
    corners *= 1 + 1e-2 * rng.random(corners.shape)  # So that no two share a value.
    half, limit = corners[::2], s.overshoot_of_one * distance
    lacking = rng.uniform(0, s.shared_load, len(half)) * distance * (main @ main) - half @ main
    half += np.outer(lacking, main**3 / ((main**4).sum() + 1e-300))
    return np.clip(corners, -limit, limit)
