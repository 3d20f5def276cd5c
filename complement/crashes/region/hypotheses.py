"""Hypotheses about the crash region, and how they combine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from complement.arrays import Array, Mask
from complement.estimators.resampling import resample

Regions = Callable[[np.ndarray, np.ndarray, np.ndarray], Mask]
"""Which of n points lie in each of some regions, (count, n). It takes their normal scores (n, d),
g as each region's draw has it (count, n), and the surrogate's mean (n,)."""


@dataclass(frozen=True)
class Hypothesis:
    """A family of regions, given the calls.

    Attributes
    ----------
    weight : The logarithm of its prior probability times that of the calls.
    inside : For each site, the chance that it lies in the region.
    draw : Gives so many regions from the posterior.
    is_simple : Whether it is one piece with a straight edge, or with one that follows g.
    """

    weight: float
    inside: Array
    draw: Callable[[int, np.random.Generator], Regions]
    is_simple: bool = True

    def times(self, prior: float) -> "Hypothesis":
        return replace(self, weight=self.weight + np.log(prior))


def nowhere(by_chance: Array) -> Hypothesis:
    """There is no region: every crash was bad luck."""
    return Hypothesis(
        float(np.log(by_chance).sum()),
        np.zeros(len(by_chance)),
        lambda count, rng: lambda scores, g, mean: np.zeros(g.shape, dtype=bool),
    )


def either(hypotheses: Sequence[Hypothesis]) -> Hypothesis:
    """One of `hypotheses`, each as likely as its weight says."""
    weights = np.array([hypothesis.weight for hypothesis in hypotheses])
    total = np.logaddexp.reduce(weights)
    shares = np.exp(weights - total)

    def draw(count: int, rng: np.random.Generator) -> Regions:
        owners = rng.permutation(resample(shares, count, rng))
        rows = {owner: np.flatnonzero(owners == owner) for owner in np.unique(owners)}
        parts = {owner: hypotheses[owner].draw(len(own), rng) for owner, own in rows.items()}

        def contains(scores: Array, g: Array, mean: Array) -> Mask:
            inside = np.empty(g.shape, dtype=bool)
            for owner, own in rows.items():
                inside[own] = parts[owner](scores, g[own], mean)
            return inside

        return contains

    inside = shares @ np.array([hypothesis.inside for hypothesis in hypotheses])
    return Hypothesis(float(total), inside, draw, hypotheses[shares.argmax()].is_simple)


def both(first: Hypothesis, second: Hypothesis, in_first: Mask) -> Hypothesis:
    """The union of two pieces, one made from the sites `in_first` and one from the others."""

    def draw(count: int, rng: np.random.Generator) -> Regions:
        one, other = first.draw(count, rng), second.draw(count, rng)
        return lambda scores, g, mean: one(scores, g, mean) | other(scores, g, mean)

    inside = np.empty(len(in_first))
    inside[in_first], inside[~in_first] = first.inside, second.inside
    return Hypothesis(first.weight + second.weight, inside, draw, is_simple=False)
