"""Two smooth processes, between which one input switches."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from surrogates._arrays import Array
from surrogates._base import Reach, Regressor, Start, require_points
from surrogates._blocks import in_blocks
from surrogates._linalg import squared_norms
from surrogates.gp.covariance import Covariance, as_correlation
from surrogates.gp.piece_labels import JITTER, rungs
from surrogates.gp.piecewise import prior_of_pieces
from surrogates.gp.process import EXACT, Factor, constant
from surrogates.gp.search import Fit, Search

_COLD, _WARM = 15, 4  # Newton steps, from nothing and from a start.
_TRIED = 12  # Inputs in which a switch is sought at one fit: each costs six factorisations.
_TILTS, _TILT = 48, (0.005, 0.3)  # How many slants of the threshold are tried, and their range.
_SPENT = 6.0  # By choosing the input and the threshold, where tuning a parameter spends 2.


@dataclass(frozen=True)
class _Switch:
    """The threshold in one input, and the covariance of the process on either side of it."""

    column: int
    threshold: float
    parameters: Array
    tuned: float = 0.0
    cost: float = 0.0

    def beyond(self, X: Array) -> np.ndarray:
        return X[:, self.column] > self.threshold


@dataclass(frozen=True)
class _Edges:
    """Planes that part the points as the threshold does: other inputs may move it a little.

    Each has a normal (d,), a gap in which it may lie, and a probability that grows with that gap.
    """

    normals: Array
    lows: Array
    gaps: Array

    @classmethod
    def between(cls, X: Array, beyond: np.ndarray, column: int) -> "_Edges":
        normals = np.random.default_rng(0).standard_normal((_TILTS, X.shape[1]))
        normals *= np.geomspace(*_TILT, _TILTS)[:, None] / max(X.shape[1] - 1, 1) ** 0.5
        normals[0], normals[:, column] = 0.0, 1.0
        heights = X @ normals.T
        lows = heights[~beyond].max(axis=0)
        gaps = heights[beyond].min(axis=0, initial=heights.max() + 1e9) - lows
        return cls(normals[gaps > 0], lows[gaps > 0], gaps[gaps > 0])

    def beyond(self, X: Array) -> Array:
        """(m,). The chance that each point lies beyond the threshold."""
        passed = np.clip(X @ self.normals.T - self.lows, 0, self.gaps)
        return np.round(passed.sum(axis=1) / self.gaps.sum(), 12)


class SwitchedKriging(Regressor):
    """Independent Gaussian processes with one covariance, below and above a value of one input.

    That is the form of a valve that opens, a load that is absent, or a rule with two cases. The fit
    finds the input and the two points between which the threshold lies; it may be anywhere there.
    Like `WarpedKriging`, it expects inputs that are centred and of about unit variance.

    Parameters
    ----------
    start : The `next_start_` of an earlier fit, to search from.
    """

    def __init__(self, start: Start | None = None) -> None:
        self.start = start

    def standard_scores(self, X: Array) -> Array:
        """(m,). The normal score of the chance that y is above zero."""
        scores = np.empty(len(X))

        def work(rows: slice) -> None:
            sides, chance = self._scores(*self._covariance(X[rows])), self._edges.beyond(X[rows])
            found, unsure = np.where(chance > 0.5, sides[1], sides[0]), chance % 1 > 0
            logs = np.log([1 - chance[unsure], chance[unsure]])
            sign = np.where(found[unsure] > 0, 1, -1)  # The smaller tail is the accurate one.
            wrong = np.logaddexp(*(logs + log_ndtr(-sign * sides[:, unsure])))
            found[unsure] = -sign * ndtri_exp(np.minimum(wrong, -1e-9))
            scores[rows] = found

        in_blocks(work, len(X), self._width)
        return scores

    def correlation(self, X: Array) -> Array:
        """(m, m). That of the errors in `standard_scores`.

        The two sides have none. Points whose sign hangs on the threshold all err together.
        """
        (between, own), chance = self._covariance(X), self._edges.beyond(X)
        beyond = chance > 0.5
        white = self._factor.inverse @ (between * (self._sides[1][:, None] == beyond))
        covariance = (self._covariance.among(X) - white.T @ white) * (beyond[:, None] == beyond)
        correlation = as_correlation(covariance, self._noise)
        signs = np.clip(self._scores(between, own) / 2, -1, 1)
        hangs = np.sign(steps := signs[1] - signs[0]) * (abs(steps) > 1) * (chance % 1 > 0)
        return correlation * np.outer(hangs == 0, hangs == 0) + np.outer(hangs, hangs)

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        n, d = X.shape
        require_points(n, d + 10, "a fit with a switch")
        self._prior, self._width = prior_of_pieces(d), n
        self._level = y[np.einsum("ij,ij->i", X, X).argmin()]
        y, switch = y - self._level, None
        if start := self._start:
            held = _Switch(start["column"], 0.0, np.array(start["parameters"]), start["tuned"])
            # New points may lie within the gap, so even a fit with no search places it anew.
            matrix = Covariance(self._prior.terms, held.parameters, X).matrix()
            switch = replace(held, threshold=_best_cut([matrix], X[:, held.column], y)[1])
            switch = switch if search == "none" else self._tuned(X, y, switch, _WARM)
        if switch is None or search != "none":
            rival = self._sought(X, y)
            if switch is None or (rival.beyond(X) != switch.beyond(X)).any():
                rival = self._tuned(X, y, rival, _COLD)
                switch = min(switch or rival, rival, key=lambda each: each.cost)

        self._switch, beyond = switch, switch.beyond(X)
        self._edges = _Edges.between(X, beyond, switch.column)
        self._sides = np.array([~beyond, beyond])
        self._covariance = Covariance(self._prior.terms, switch.parameters, X)
        self._factor = Factor(self._covariance.matrix() * (beyond[:, None] == beyond), None, JITTER)
        weights = self._factor.weights(y)
        self._weights, self._noise = weights * self._sides, self._covariance.noise
        self._noise += self._factor.jitter
        self._variance = max(y @ weights / n, EXACT) * np.exp(self._spent() / n)
        return weights / self._factor.precisions

    def _sought(self, X: Array, y: Array) -> _Switch:
        """The best threshold in some of the inputs, under stiff covariances."""
        matrices = rungs(X)[:3]
        columns = np.random.default_rng(len(y)).permutation(X.shape[1])[:_TRIED].tolist()
        _, threshold, column = min((*_best_cut(matrices, X[:, j], y), j) for j in columns)
        return _Switch(column, threshold, self._prior.first())

    def _tuned(self, X: Array, y: Array, switch: _Switch, steps: int) -> _Switch:
        beyond = switch.beyond(X)
        search = Search(self._prior, X, constant(X), lambda _: y, beyond[:, None] == beyond)
        fit = search.descend(Fit(search, switch.parameters), steps)
        return replace(switch, parameters=fit.parameters, tuned=search.tuned(), cost=fit.cost)

    def _spent(self) -> float:
        return 2 * self._switch.tuned + _SPENT

    def _choices(self) -> dict[str, Any]:
        switch = self._switch
        parameters = switch.parameters.round(4).tolist()
        return {"parameters": parameters, "column": switch.column, "tuned": switch.tuned}

    def _variances(self, between: Array, own: Array) -> Array:
        """(2, m). Each side's."""
        inverse = self._factor.inverse
        known = [
            squared_norms(inverse[np.ix_(side, side)], between[side]) if side.any() else 0 * own
            for side in self._sides
        ]
        return self._variance * (np.maximum(own - known, 0) + self._noise)

    def _scores(self, between: Array, own: Array) -> Array:
        """(2, m). By how many standard deviations each side's process is above zero."""
        zero = -(self._y_centre / (self._y_scale or 1e-100) + self._level)
        return (self._weights @ between - zero) / np.sqrt(self._variances(between, own))

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        (between, own), chance = self._covariance(X), self._edges.beyond(X)
        means = self._weights @ between + self._level
        mean = np.where(chance > 0.5, means[1], means[0])
        if not with_variance:
            return mean, None
        squares = self._variances(between, own) + (means - mean) ** 2
        return mean, (1 - chance) * squares[0] + chance * squares[1]


def _best_cut(matrices: list[Array], x: Array, y: Array) -> tuple[float, float]:
    """The least cost of parting the points at a value of x, under any covariance; and that value.

    One factorisation of the points in the order of x gives the likelihood of the first k of them,
    for every k, and one in the opposite order gives that of the others.
    """
    order, n = np.argsort(x), len(x)
    costs = np.full(n - 1, np.inf)
    for matrix in matrices:
        sums = []
        for rows in order, order[::-1]:
            factor = Factor(matrix[np.ix_(rows, rows)], None, JITTER)
            terms = factor.whiten(y[rows]) ** 2, np.log(factor.lower.diagonal())
            sums.append(np.cumsum(terms, axis=1)[:, :-1])
        squares, volumes = sums[0] + sums[1][:, ::-1]
        costs = np.minimum(costs, n / 2 * np.log(np.maximum(squares / n, EXACT)) + volumes)
    costs[np.diff(x[order]) == 0] = np.inf
    best = int(costs.argmin())
    return float(costs[best]), float(x[order[best]])
