"""The posterior of g, from a calibrated model of each component."""

from dataclasses import dataclass

import numpy as np

from complement.arrays import Array
from complement.modelling.calibration import CalibratedModel
from complement.problem import combine


@dataclass(frozen=True)
class Composite:
    """A `Posterior` of g. At each point it is that of the component which governs there."""

    models: tuple[CalibratedModel, ...]
    cut_sets: tuple[tuple[int, ...], ...]

    def mean(self, points: Array) -> Array:
        return self._combined([model.mean(points) for model in self.models])

    def predict(self, points: Array) -> tuple[Array, Array]:
        means, stds = np.array([model.predict(points) for model in self.models]).swapaxes(0, 1)
        governing, each = self._governing(means), np.arange(len(points))
        return means[governing, each], stds[governing, each]

    def scores(self, points: Array) -> Array:
        return self._combined([model.scores(points) for model in self.models])

    def correlation(self, points: Array) -> Array:
        """Points that different components govern have none."""
        if len(self.models) == 1:
            return self.models[0].correlation(points)
        governing = self._governing(np.array([model.scores(points) for model in self.models]))
        correlation = np.zeros((len(points), len(points)))
        for component in np.unique(governing):
            rows = np.flatnonzero(governing == component)
            correlation[np.ix_(rows, rows)] = self.models[component].correlation(points[rows])
        return correlation

    def _combined(self, values: list[Array]) -> Array:
        return values[0] if len(values) == 1 else combine(np.array(values).T, self.cut_sets)

    def _governing(self, values: Array) -> np.ndarray:
        return (values == self._combined(list(values))).argmax(axis=0)
