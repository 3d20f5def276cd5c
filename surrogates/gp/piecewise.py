"""The least, or the greatest, of several smooth processes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogates import _base
from surrogates._arrays import Array
from surrogates._base import Regressor, Start, require_points
from surrogates._blocks import in_blocks
from surrogates._linalg import squared_norms
from surrogates.gp.covariance import Covariance, CovarianceTerms, as_correlation
from surrogates.gp.kernels import KERNELS
from surrogates.gp.piece import Piece
from surrogates.gp.piece_labels import OFFSET, Labels, Scout, Split, extended, settled
from surrogates.gp.search import Search

_TRIES = 3  # At other labels, in each fit.
_LABEL = 0.7  # What choosing a point's piece spends, where tuning a parameter spends 2.
_CLEAR = 1.3  # A piece that lies this many deviations above the least one has no say.


class _PieceTerms(CovarianceTerms):
    """A plane with a constant of its own, and a stationary term."""

    def features(self, points: Array) -> list[Array]:
        constant = np.full(len(points), OFFSET**0.5)
        return [np.column_stack([points * self.dimension**-0.5, constant]), points[:, :0]]


@dataclass(frozen=True)
class _Candidate:
    """Labels, for the least piece (side 1) or the greatest (-1), and the parameters for them."""

    side: int
    split: Split
    parameters: Array
    tuned: float
    cost: float = 0.0


class PiecewiseKriging(Regressor):
    """Independent Gaussian processes with one covariance, of which y is the least or the greatest.

    That is the form of a series or parallel system, of an envelope of load cases, and of a
    magnitude. The fit finds how many pieces there are, and which points lie on each. Like
    `WarpedKriging`, it expects inputs that are centred and of about unit deviation.

    Parameters
    ----------
    start : The `next_start_` of an earlier fit to the first of the same points, to search from.
    """

    def __init__(self, start: Start | None = None) -> None:
        self.start = start

    def standard_scores(self, X: Array) -> Array:
        """By how many deviations the prediction lies above zero, by the piece least sure of it."""
        scores = np.empty(len(X))

        def work(rows: slice) -> None:
            scores[rows] = self._best.side * self._scores(self._covariance(X[rows])).min(axis=0)

        in_blocks(work, len(X), self._width)
        return scores

    def correlation(self, X: Array) -> Array:
        """(m, m). That of the errors in `standard_scores`. Different pieces have none."""
        between, own = self._covariance(X)
        governing, white = self._scores((between, own)).argmin(axis=0), np.zeros_like(between)
        for label, piece in enumerate(self._pieces):
            rows = governing == label
            white[rows, : len(piece.rows)] = between[rows][:, piece.rows] @ piece.inverse.T
        covariance = Covariance(self._terms, self._best.parameters, X)(X)[0] - white @ white.T
        return as_correlation(covariance * (governing[:, None] == governing), self._noise)

    def _fit(self, X: Array, y: Array, search: _base.Search) -> Array:
        n, d = X.shape
        require_points(n, 2 * d + 6, "a fit in pieces")
        self._terms = _PieceTerms(np.zeros(d), KERNELS["gaussian"], False, 0)
        # Each piece is expected to be near the central value, at the centre.
        self._level, self._width = y[np.einsum("ij,ij->i", X, X).argmin()], n
        y = y - self._level
        best = self._resumed(X, y, search) if self.start else self._tuned(X, y, np.zeros(n, int), 1)
        if search != "none":
            tries = max(_TRIES - n // 100, 1) * (1 + (search == "wide"))
            if rival := Scout(X, y).rival(best.split, best.side, tries):
                best = min(best, self._tuned(X, y, *rival), key=lambda each: each.cost)

        self._best, split, h = best, best.split, best.side * y
        self._covariance, covariance = self._covariances(X, best.parameters)
        self._noise = np.exp(best.parameters[self._terms.n_variances - 1])
        self._noise += 1e-12 * covariance.max()
        self._variance = split.scale * np.exp(self._spent() / n)
        self._pieces = [
            Piece.fitted(covariance, self._variance, h, split.labels == label)
            for label in range(split.count)
        ]
        # Without a point, its own piece or another would have been the least there.
        others = np.maximum(split.means, h[:, None] + split.stds).min(axis=1)
        return best.side * (h - np.minimum(split.at_own(split.means), others))

    def _resumed(self, X: Array, y: Array, search: _base.Search) -> _Candidate:
        side, parameters = self._start["side"], np.array(self._start["parameters"])
        covariance, labels = self._covariances(X, parameters)[1], self._start["labels"][: len(y)]
        labels = np.array(labels)
        if len(labels) < len(y):
            labels = extended(covariance, side * y, labels)
        if search == "none":
            split = Split(covariance, side * y, labels)
            return _Candidate(side, split, parameters, self._start["tuned"])
        return self._tuned(X, y, settled(covariance, side * y, labels).labels, side, parameters)

    def _tuned(
        self, X: Array, y: Array, labels: Labels, side: int, start: Array | None = None
    ) -> _Candidate:
        search = Search(self._terms, X, lambda _: y, together=labels[:, None] == labels)
        fit = search.descend(*((search.first(y), 15) if start is None else (start, 4)))
        split = settled(self._covariances(X, fit.parameters)[1], side * y, labels)
        tuned = round(search.tuned(), 2)
        return _Candidate(side, split, fit.parameters, tuned, split.cost + fit.prior_cost)

    def _covariances(self, X: Array, parameters: Array) -> tuple[Covariance, Array]:
        """That of other points with these, and their own matrix with its noise."""
        covariance = Covariance(self._terms, parameters, X)
        noise = np.exp(parameters[self._terms.n_variances - 1])
        return covariance, covariance(X)[0] + noise * np.eye(len(X))

    def _spent(self) -> float:
        split = self._best.split
        labelling = _LABEL * len(split.labels) * (split.count > 1)
        return 2 * (self._best.tuned + split.count - 1) + labelling

    def _choices(self) -> dict[str, Any]:
        best = self._best
        labels, parameters = best.split.labels.tolist(), best.parameters.round(4).tolist()
        return {"parameters": parameters, "side": best.side, "labels": labels, "tuned": best.tuned}

    def _means(self, between: Array) -> Array:
        weights = np.zeros((len(self._pieces), between.shape[1]))
        for row, piece in zip(weights, self._pieces, strict=True):
            row[piece.rows] = piece.weights
        return weights @ between.T

    def _variances(self, between: Array, own: Array) -> Array:
        known = [squared_norms(piece.inverse, between[:, piece.rows]) for piece in self._pieces]
        return self._variance * (np.maximum(own - known, 0) + self._noise)

    def _scores(self, covariances: tuple[Array, Array]) -> Array:
        """(pieces, m). How many deviations each is above zero; infinite where it has no say."""
        means, stds = self._means(covariances[0]), np.sqrt(self._variances(*covariances))
        zero = -self._best.side * (self._y_centre / (self._y_scale or 1e-100) + self._level)
        return np.where(means - _CLEAR * stds <= means.min(axis=0), (means - zero) / stds, np.inf)

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        between, own = self._covariance(X)
        means = self._means(between)
        mean = self._best.side * means.min(axis=0) + self._level
        if not with_variance:
            return mean, None
        return mean, self._variances(between, own)[means.argmin(axis=0), np.arange(len(X))]
