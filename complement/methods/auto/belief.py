"""What the active models believe about g, with their confidence corrected by their record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from complement.arrays import Array, Mask
from complement.problem import combine
from selection.models import FittedMember, ModelAverage

CHECKS = 3
"""A belief is untried until it has predicted this many calls near g = 0 before seeing them."""


@dataclass(frozen=True)
class Opinion:
    """One model of one component. Its deviations are multiplied by `inflation`.

    They are at least `least_std`, so that the scores of an exact fit still lead toward failure.
    """

    model: FittedMember | ModelAverage
    inflation: float
    least_std: float

    def scores(self, points: Array) -> Array:
        """By how many deviations each point is safe."""
        model = self.model
        if isinstance(model, FittedMember) and hasattr(model.regressor, "standard_scores"):
            scores = model.regressor.standard_scores(model.member.inputs(points))
        else:
            mean, std = model.predict(points)
            scores = mean / np.maximum(std, self.least_std)
        return np.clip(np.nan_to_num(scores / self.inflation), -1e12, 1e12)

    def correlation(self, points: Array) -> Array:
        """That of the errors. A model that cannot say is taken to err the same way everywhere."""
        model = self.model
        if isinstance(model, FittedMember) and hasattr(model.regressor, "correlation"):
            return model.regressor.correlation(model.member.inputs(points))
        return np.ones((len(points), len(points)))


@dataclass(frozen=True)
class Belief:
    """A surrogate of g from an opinion of each component.

    Attributes
    ----------
    rivals : For each component, the opinions of the models that score nearly as well.
    checks : How many calls near the limit state the active models predicted before seeing them.
    shortfalls : By what share each usable call fell below what the other calls predicted.
    misfit : The size of the leave-one-out errors, over that of g.
    """

    opinions: tuple[Opinion, ...]
    rivals: tuple[tuple[Opinion, ...], ...]
    cut_sets: tuple[tuple[int, ...], ...]
    checks: int
    shortfalls: Array
    misfit: float

    def mean(self, points: Array) -> Array:
        return self._combined([opinion.model.mean(points) for opinion in self.opinions])

    def predict(self, points: Array) -> tuple[Array, Array]:
        means, stds = np.array([o.model.predict(points) for o in self.opinions]).swapaxes(0, 1)
        governing, each = self._governing(means), np.arange(len(points))
        inflations = np.array([opinion.inflation for opinion in self.opinions])
        return means[governing, each], stds[governing, each] * inflations[governing]

    def scores(self, points: Array) -> Array:
        """By how many deviations each point is safe."""
        return self._combined([opinion.scores(points) for opinion in self.opinions])

    def correlation(self, points: Array) -> Array:
        """That of the errors in `scores`. Points that different components govern have none."""
        if len(self.opinions) == 1:
            return self.opinions[0].correlation(points)
        governing = self._governing(np.array([o.scores(points) for o in self.opinions]))
        correlation = np.zeros((len(points), len(points)))
        for component in np.unique(governing):
            rows = np.flatnonzero(governing == component)
            correlation[np.ix_(rows, rows)] = self.opinions[component].correlation(points[rows])
        return correlation

    def allows(self, points: Array) -> Mask:
        """Where g may be called."""
        return np.ones(len(points), bool)

    def holds_safe(self, points: Array) -> Mask:
        """Where g may be called, and is thought to be above zero."""
        return self.allows(points) & (self.mean(points) > 0)

    def alternatives(self) -> Iterator["Belief"]:
        """This belief with each rival in turn in the active model's place."""
        for place, rivals in enumerate(self.rivals):
            for rival in rivals:
                opinions = (*self.opinions[:place], rival, *self.opinions[place + 1 :])
                yield replace(self, opinions=opinions)

    def _combined(self, values: list[Array]) -> Array:
        return values[0] if len(values) == 1 else combine(np.array(values).T, self.cut_sets)

    def _governing(self, values: Array) -> np.ndarray:
        return (values == self._combined(list(values))).argmax(axis=0)
