"""The least, or the greatest, of several smooth processes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogates._arrays import Array
from surrogates._base import Reach, Regressor, Start, require_points
from surrogates._blocks import in_blocks
from surrogates._linalg import squared_norms
from surrogates.gp.covariance import Covariance, CovarianceTerms, as_correlation
from surrogates.gp.kernels import KERNELS
from surrogates.gp.piece import Piece
from surrogates.gp.piece_labels import JITTER, OFFSET, Labels, LabelSearch, Split, extended, settled
from surrogates.gp.prior import Prior
from surrogates.gp.process import constant
from surrogates.gp.search import Fit, Search

_TRIES = 3  # At other labels, in each fit.
_COLD, _WARM = 15, 4  # Newton steps, from nothing and from a start.
_LABEL = 0.7  # What choosing a point's piece spends, where tuning a parameter spends 2.
_CLEAR = 1.3  # A piece this many standard deviations above the least one has no say.


def _plane(inputs: Array) -> list[Array]:
    """A plane with a constant of its own, and no curved term."""
    offset = np.full((1, inputs.shape[1]), OFFSET**0.5)
    return [np.vstack([inputs * len(inputs) ** -0.5, offset]), inputs[:0]]


@dataclass(frozen=True)
class _Candidate:
    """Labels, for the least piece (side 1) or the greatest (-1), and their covariance."""

    side: int
    split: Split
    covariance: Covariance
    tuned: float
    cost: float = 0.0


class PiecewiseKriging(Regressor):
    """Independent Gaussian processes with one covariance, of which y is the least or the greatest.

    That is the form of a series or parallel system, of an envelope of load cases, and of a
    magnitude. The fit finds how many pieces there are, and which points lie on each. Like
    `WarpedKriging`, it expects inputs that are centred and of about unit variance.

    Parameters
    ----------
    start : The `next_start_` of an earlier fit to the first of the same points, to search from.
    """

    def __init__(self, start: Start | None = None) -> None:
        self.start = start

    def standard_scores(self, X: Array) -> Array:
        """By how many standard deviations y lies above zero, by the piece least sure of it."""
        scores, covariance = np.empty(len(X)), self._best.covariance

        def work(rows: slice) -> None:
            scores[rows] = self._best.side * self._scores(*covariance(X[rows])).min(axis=0)

        in_blocks(work, len(X), self._width)
        return scores

    def correlation(self, X: Array) -> Array:
        """(m, m). That of the errors in `standard_scores`. Different pieces have none."""
        between, own = self._best.covariance(X)
        governing, white = self._scores(between, own).argmin(axis=0), np.zeros_like(between)
        for label, piece in enumerate(self._pieces):
            its = governing == label
            white[: len(piece.rows), its] = piece.factor.inverse @ between[piece.rows][:, its]
        covariance = self._best.covariance.among(X) - white.T @ white
        return as_correlation(covariance * (governing[:, None] == governing), self._noise)

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        n, d = X.shape
        require_points(n, 2 * d + 6, "a fit in pieces")
        self._prior = Prior.for_few_points(CovarianceTerms(d, KERNELS["gaussian"], _plane))
        # Each piece is expected to be near the central value, at the centre.
        self._level, self._width = y[np.einsum("ij,ij->i", X, X).argmin()], n
        y = y - self._level
        best = self._resumed(X, y, search) if self.start else self._tuned(X, y, np.zeros(n, int), 1)
        if search != "none":
            tries = max(_TRIES - n // 100, 1) * (1 + (search == "wide"))
            if rival := LabelSearch(X, y).rival(best.split, best.side, tries):
                best = min(best, self._tuned(X, y, *rival), key=lambda each: each.cost)

        self._best, split, h = best, best.split, best.side * y
        self._noise = best.covariance.noise + JITTER * split.covariance.trace() / n
        self._variance = split.scale * np.exp(self._spent() / n)
        self._pieces = [
            Piece.fitted(split.covariance, self._variance, h, split.labels == label)
            for label in range(split.count)
        ]
        self._weights = np.zeros((split.count, n))
        for row, piece in zip(self._weights, self._pieces, strict=True):
            row[piece.rows] = piece.weights
        # Without a point, its own piece or another would have been the least there.
        others = np.maximum(split.means, h[:, None] + split.stds).min(axis=1)
        return best.side * (h - np.minimum(split.at_own(split.means), others))

    def _resumed(self, X: Array, y: Array, search: Reach) -> _Candidate:
        side, parameters = self._start["side"], np.array(self._start["parameters"])
        covariance = Covariance(self._prior.terms, parameters, X)
        matrix, labels = covariance.matrix(), np.array(self._start["labels"][: len(y)])
        if len(labels) < len(y):
            labels = extended(matrix, side * y, labels)
        if search == "none":
            split = Split(matrix, side * y, labels)
            return _Candidate(side, split, covariance, self._start["tuned"])
        return self._tuned(X, y, settled(matrix, side * y, labels).labels, side, parameters)

    def _tuned(
        self, X: Array, y: Array, labels: Labels, side: int, start: Array | None = None
    ) -> _Candidate:
        search = Search(self._prior, X, constant(X), lambda _: y, labels[:, None] == labels)
        start, steps = (self._prior.first(), _COLD) if start is None else (start, _WARM)
        fit = search.descend(Fit(search, start), steps)
        covariance = Covariance(search.terms, fit.parameters, X)
        split = settled(covariance.matrix(), side * y, labels)
        return _Candidate(side, split, covariance, search.tuned(), split.cost + fit.prior_cost)

    def _spent(self) -> float:
        split = self._best.split
        labelling = _LABEL * len(split.labels) * (split.count > 1)
        return 2 * (self._best.tuned + split.count - 1) + labelling

    def _choices(self) -> dict[str, Any]:
        best = self._best
        labels = best.split.labels.tolist()
        parameters = best.covariance.parameters.round(4).tolist()
        return {"parameters": parameters, "side": best.side, "labels": labels, "tuned": best.tuned}

    def _variances(self, between: Array, own: Array) -> Array:
        known = [squared_norms(p.factor.inverse, between[p.rows]) for p in self._pieces]
        return self._variance * (np.maximum(own - known, 0) + self._noise)

    def _scores(self, between: Array, own: Array) -> Array:
        """(pieces, m). Standard deviations above zero; infinite where a piece has no say."""
        means, stds = self._weights @ between, np.sqrt(self._variances(between, own))
        zero = -self._best.side * (self._y_centre / (self._y_scale or 1e-100) + self._level)
        return np.where(means - _CLEAR * stds <= means.min(axis=0), (means - zero) / stds, np.inf)

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        between, own = self._best.covariance(X)
        means = self._weights @ between
        mean = self._best.side * means.min(axis=0) + self._level
        if not with_variance:
            return mean, None
        return mean, self._variances(between, own)[means.argmin(axis=0), np.arange(len(X))]
