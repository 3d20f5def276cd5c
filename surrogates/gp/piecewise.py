"""The least, or the greatest, of several smooth processes."""

from dataclasses import dataclass
from typing import Any, Literal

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
from surrogates.gp.warps import Identity, Logarithm, first_logarithm, level_logarithm

_TRIES = 3  # At other labels, in each fit.
_COLD, _WARM = 15, 4  # Newton steps, from nothing and from a start.
_LABEL = 0.7  # What choosing a point's piece spends, where tuning a parameter spends 2.
_CLEAR = 1.3  # A piece this many standard deviations above the least one has no say.


def _plane(inputs: Array) -> list[Array]:
    """A plane with a constant of its own, and no curved term."""
    offset = np.full((1, inputs.shape[1]), OFFSET**0.5)
    return [np.vstack([inputs * len(inputs) ** -0.5, offset]), inputs[:0]]


def prior_of_pieces(dimension: int) -> Prior:
    """That of one of several independent processes, none of which has a trend to estimate."""
    return Prior.for_few_points(CovarianceTerms(dimension, KERNELS["gaussian"], _plane))


@dataclass(frozen=True)
class _Candidate:
    """Labels, for the least piece (side 1) or the greatest (-1), their covariance and the warp."""

    side: int
    warp: Identity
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
    warp : None; or "log", if the pieces are of the logarithm of y's distance from a constant.
    """

    def __init__(self, start: Start | None = None, warp: Literal["log"] | None = None) -> None:
        self.start = start
        self.warp = warp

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
        self._prior, self._width = prior_of_pieces(d), n
        self._central = y[np.einsum("ij,ij->i", X, X).argmin(keepdims=True)]
        if self.start:
            best = self._resumed(X, y, search)
        else:
            best = self._tuned(X, y, np.zeros(n, int), 1, self._first_warp(X, y))
        if search == "wide" and isinstance(best.warp, Logarithm):
            mirrored = Logarithm.beside(y, X, -best.warp.side, None, 0.0)
            other = self._tuned(X, y, best.split.labels, best.side, mirrored)
            best = min(best, other, key=lambda each: each.cost)
        if search != "none":
            tries = max(_TRIES - n // 100, 1) * (1 + (search == "wide"))
            if rival := LabelSearch(X, self._latent(best.warp, y)).rival(
                best.split, best.side, tries
            ):
                best = min(best, self._tuned(X, y, *rival, best.warp), key=lambda each: each.cost)

        self._best, split, h = best, best.split, best.side * self._latent(best.warp, y)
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
        return y - self._unwarped(np.minimum(split.at_own(split.means), others))

    def _first_warp(self, X: Array, y: Array) -> Identity:
        return first_logarithm(X, X, y, margin=False) if self.warp and y.any() else Identity()

    def _latent(self, warp: Identity, y: Array) -> Array:
        """Zero at the central point, where each piece is expected to be near it."""
        return warp.forward(y, y) - warp.forward(self._central, y)

    def _unwarped(self, h: Array) -> Array:
        warp = self._best.warp
        return warp.inverse(self._best.side * h + warp.forward(self._central, h), h)

    def _resumed(self, X: Array, y: Array, search: Reach) -> _Candidate:
        side, parameters = self._start["side"], np.array(self._start["parameters"])
        warp: Identity = Identity()
        if (stored := self._start.get("warp")) and y.any():
            log = Logarithm.restored(stored, self._y_centre, self._y_scale)
            warp = Logarithm.beside(y, X, log.side, None, log.gap(y, X))
        elif self.warp:
            warp = self._first_warp(X, y)
        covariance, h = Covariance(self._prior.terms, parameters, X), side * self._latent(warp, y)
        matrix, labels = covariance.matrix(), np.array(self._start["labels"][: len(y)])
        if len(labels) < len(y):
            labels = extended(matrix, h, labels)
        if search == "none":
            return _Candidate(
                side, warp, Split(matrix, h, labels), covariance, self._start["tuned"]
            )
        return self._tuned(X, y, settled(matrix, h, labels).labels, side, warp, parameters)

    def _tuned(
        self,
        X: Array,
        y: Array,
        labels: Labels,
        side: int,
        warp: Identity,
        start: Array | None = None,
    ) -> _Candidate:
        log = warp if isinstance(warp, Logarithm) else None

        def values(gap: Array) -> Array:
            return level_logarithm(y, log.side, gap[0]) if log else y

        search = Search(self._prior, X, constant(X), values, labels[:, None] == labels)
        start, steps = (self._prior.first(), _COLD) if start is None else (start, _WARM)
        fit = search.descend(Fit(search, np.append(start, log.gap(y, X) if log else [])), steps)
        covariance, jacobian = Covariance(search.terms, fit.parameters[: len(start)], X), 0.0
        if log:
            warp = Logarithm.beside(y, X, log.side, None, fit.parameters[-1])
            jacobian = log.side * warp.forward(y, X).sum()
        split = settled(covariance.matrix(), side * self._latent(warp, y), labels)
        cost = split.cost + fit.prior_cost + jacobian
        return _Candidate(side, warp, split, covariance, search.tuned(), cost)

    def _spent(self) -> float:
        split = self._best.split
        labelling = _LABEL * len(split.labels) * (split.count > 1)
        return 2 * (self._best.tuned + split.count - 1) + labelling

    def _choices(self) -> dict[str, Any]:
        best = self._best
        return {
            "parameters": best.covariance.parameters.round(4).tolist(),
            "side": best.side,
            "labels": best.split.labels.tolist(),
            "tuned": best.tuned,
            "warp": best.warp.stored(self._y_centre, self._y_scale),
        }

    def _variances(self, between: Array, own: Array) -> Array:
        known = [squared_norms(p.factor.inverse, between[p.rows]) for p in self._pieces]
        return self._variance * (np.maximum(own - known, 0) + self._noise)

    def _scores(self, between: Array, own: Array) -> Array:
        """(pieces, m). Standard deviations above zero; infinite where a piece has no say."""
        means, stds = self._weights @ between, np.sqrt(self._variances(between, own))
        level = np.array([-self._y_centre / (self._y_scale or 1e-100)])
        zero = self._best.side * self._latent(self._best.warp, level)
        return np.where(means - _CLEAR * stds <= means.min(axis=0), (means - zero) / stds, np.inf)

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        between, own = self._best.covariance(X)
        means = self._weights @ between
        least = means.min(axis=0)
        if not with_variance:
            return self._unwarped(least), None
        std = np.sqrt(self._variances(between, own)[means.argmin(axis=0), np.arange(len(X))])
        spread = self._unwarped(least + std) - self._unwarped(least - std)
        return self._unwarped(least), spread**2 / 4
