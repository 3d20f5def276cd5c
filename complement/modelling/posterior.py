"""The posterior of g, from models of the quantities that it is made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from complement.arrays import Array, Function
from complement.modelling.calibration import CalibratedModel, finite_scores
from complement.modelling.shared import SharedModel
from complement.modelling.structure import FormulaStructure, Structure

SHARED = -1
"""Stands for the shared model, where a column would name a quantity's own."""
_RAYS, _RADII = 40, np.arange(0.25, 9, 0.25)  # Pieces whose slope is followed, and how far.
_CELLS = 400_000  # Points times pieces in one block, which then stays in the processor's cache.


@dataclass(frozen=True)
class Composite:
    """A `Posterior` of g. Its mean is the structure, applied exactly to the models' means.

    A piece's standard deviation is how far it moves when the quantities move by theirs. A point's
    score is the tree of minima and maxima on the pieces' scores, so a piece that is unsure counts
    even where another is lower. The errors at two points are correlated as one model's are, times
    the correlation of the two governing pieces; under different models they are independent.

    Attributes
    ----------
    own, shared : Some quantities' own models by column, and the model of all the others.
    patterns : (r, m). Ways in which the quantities err together, in standard deviations.
    leaders : (p,). For each piece, the model that most of its error comes from.
    signatures : (calls, p). Each piece's leave-one-out errors, as a column of unit length.
    inflation : Multiplies the pieces' standard deviations.
    """

    structure: Structure
    own: Mapping[int, CalibratedModel]
    shared: SharedModel | None
    patterns: Array
    leaders: np.ndarray
    signatures: Array
    inflation: float = 1.0

    def quantities(self, points: Array) -> Array:
        """(n, m). The prediction of each."""
        Y = self.shared.mean(points) if self.shared else np.empty((len(points), len(self.own)))
        for column, model in self.own.items():
            Y[:, column] = model.mean(points)
        return Y

    def mean(self, points: Array) -> Array:
        g, inputs = self.structure.g, self.structure.inputs
        return self._in_blocks(lambda block: g(inputs(block), self.quantities(block)), points)

    def predict(self, points: Array) -> tuple[Array, Array]:
        def both(block: Array) -> Array:
            return np.column_stack(self.spread(self.structure.g, block, *self._moments(block)))

        mean, std = self._in_blocks(both, points).T
        return mean, std

    def components(self, points: Array, shift: float = 0.0) -> Array:
        """(n, k). The prediction of each component, raised by `shift` standard deviations."""

        def shifted(block: Array) -> Array:
            if not shift:
                return self.structure.components(
                    self.structure.inputs(block), self.quantities(block)
                )
            mean, std = self.spread(self.structure.components, block, *self._moments(block))
            return mean + shift * std

        return self._in_blocks(shifted, points)

    def scores(self, points: Array) -> Array:
        return self._in_blocks(lambda block: self._combined(self._piece_scores(block)), points)

    def strained_scores(self, points: Array, factor: float) -> Array:
        """The scores if the errors were so many times larger.

        Under the shared model only the governing piece's are, as in a model of g itself. The
        others are not hidden, since every call shows them all.
        """

        def strained(block: Array) -> Array:
            means, stds = self.spread(self.structure.pieces, block, *self._moments(block))
            is_tested = np.tile(self.leaders != SHARED, (len(block), 1))
            is_tested[np.arange(len(block)), self.structure.governing(means)] = True
            with np.errstate(all="ignore"):
                return self._combined(finite_scores(means / stds / np.where(is_tested, factor, 1)))

        return self._in_blocks(strained, points)

    def correlation(self, points: Array) -> Array:
        pieces = np.zeros(len(points), int)
        if len(self.leaders) > 1:
            pieces = self.structure.governing(self._piece_scores(points))
        correlation = np.zeros((len(points), len(points)))
        for leader in np.unique(self.leaders[pieces]):
            rows = np.flatnonzero(self.leaders[pieces] == leader)
            model = self.shared if leader == SHARED and self.shared else self.own[leader]
            signatures = self.signatures[:, pieces[rows]]
            block = model.correlation(points[rows]) * (signatures.T @ signatures)
            correlation[np.ix_(rows, rows)] = block
        return correlation

    def first_failures(self, dimension: int, lifted: Function = np.asarray) -> Array:
        """Where g first fails along the slope of each of the pieces that are nearest to failure.

        A piece that is exact, as one of inputs alone is, leaves no trace in the scores outside its
        region, so nothing else would lead a sampler there. `lifted` adds coordinates to points.
        """
        if len(self.leaders) == 1:
            return np.empty((0, dimension))
        steps = lifted(np.vstack([np.zeros(dimension), np.eye(dimension), -np.eye(dimension)]))
        values = self.structure.pieces(self.structure.inputs(steps), self.quantities(steps))
        with np.errstate(all="ignore"):
            slopes = np.nan_to_num(np.subtract(*np.split(values[1:], 2)).T)
            lengths = np.linalg.norm(slopes, axis=1)
            nearest = np.argsort(np.where(lengths > 0, abs(values[0]) / lengths, np.inf))[:_RAYS]
        nearest = nearest[lengths[nearest] > 0]
        rays = np.multiply.outer(_RADII, -slopes[nearest] / lengths[nearest, None])
        fails = self.mean(lifted(rays.reshape(-1, dimension))).reshape(rays.shape[:2]) <= 0
        return rays[fails.argmax(axis=0), np.arange(len(nearest))][fails.any(axis=0)]

    def spread(
        self, f: Callable[[Array, Array], Array], points: Array, Y: Array, stds: Array
    ) -> tuple[Array, Array]:
        """A function of the structure at these quantities, and its standard deviation."""
        X = self.structure.inputs(points)
        values = f(X, Y)
        with np.errstate(all="ignore"):
            moves = (abs(f(X, Y + pattern * stds) - values) for pattern in self.patterns)
            std = next(moves)
            for move in moves:
                std = np.hypot(std, move)
        std *= self.inflation / len(self.patterns) ** 0.5
        return values, std

    def _moments(self, points: Array) -> tuple[Array, Array]:
        shape = 2, len(points), len(self.own)
        Y, stds = self.shared.predict(points) if self.shared else np.empty(shape)
        for column, model in self.own.items():
            Y[:, column], stds[:, column] = model.predict(points)
        return Y, stds

    def _piece_scores(self, points: Array) -> Array:
        if not self.shared and not isinstance(self.structure, FormulaStructure):
            # A model knows its own score better, if it has warped its values.
            return np.column_stack([model.scores(points) for model in self.own.values()])
        with np.errstate(all="ignore"):
            scores = np.divide(*self.spread(self.structure.pieces, points, *self._moments(points)))
        return finite_scores(scores)

    def _combined(self, pieces: Array) -> Array:
        """(n,). The score of each point from those of its pieces, which are overwritten."""
        scores = self.structure.combined(pieces)
        if len(self._switches):  # A point is no surer than a switch that would change its sign.
            at = np.arange(len(pieces)), self._switches[abs(pieces[:, self._switches]).argmin(1)]
            pieces[at] *= -1
            is_changed = (self.structure.combined(pieces) <= 0) != (scores <= 0)
            limit = np.where(is_changed, abs(pieces[at]), np.inf)
            scores = np.clip(scores, -limit, limit)
        return scores

    @cached_property
    def _switches(self) -> np.ndarray:
        return np.flatnonzero(self.structure.switches & (self.structure.reads.sum(axis=1) > 0))

    def _in_blocks(self, f: Callable[[Array], Array], points: Array) -> Array:
        count = 1 + len(points) * len(self.leaders) // _CELLS
        return np.concatenate([f(block) for block in np.array_split(points, count)])
