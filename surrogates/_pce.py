"""Sparse polynomial chaos expansions, alone and with bootstrap replicates."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from surrogates._arrays import Array
from surrogates._base import Reach, Start, is_count
from surrogates._blocks import in_blocks
from surrogates._expansion import Expansion
from surrogates._least_squares import LeastSquares
from surrogates._polynomials import Marginals
from surrogates._term_search import Bounds, TermSearch
from surrogates._terms import Term, Terms

Degree = int | tuple[int, int]
_BATCH = 2**17  # Numbers in the replicates that are solved together.


class SparsePCE(Expansion):
    """A degree-adaptive sparse polynomial chaos expansion (Blatman and Sudret 2011).

    It suits smooth functions of many inputs in which few terms matter. Terms are chosen by least
    angle regression and the corrected leave-one-out error. A set of more than 2000 candidates is
    not listed, but grown from the terms chosen so far.

    Parameters
    ----------
    degree : The degree, or the (lowest, highest) to try.
    q_norm : The hyperbolic truncation; 1 allows every term up to the degree. A number gives the
        published search. With None it is 0.75, the terms chosen are then grown beyond it where that
        pays, and the error of a set is raised by what choosing it could have gained by chance.
    max_interaction : The most inputs in one term.
    marginals : What the polynomials are orthonormal for. "normal" means standard normal inputs.
        A list has, for each input, a chaospy distribution or an object whose `from_normal(z)`
        maps a standard normal variable to it. With None they are Hermite or Legendre
        polynomials, placed and scaled to suit X.
    start : The `next_start_` of an earlier fit, near whose degree to search.

    Attributes
    ----------
    powers_, coefficients_ : (terms, d) and (terms,). The chosen terms, and their weights.
    degree_ : The degree of the candidates that they came from.
    loo_residuals_ : (n,). Observed minus predicted without that point, on these terms. The terms
        were chosen with the point's help, so on few points these flatter the model.
    optimism_ : By about what factor. The standard deviation allows for it.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(40, 10))
    >>> model = SparsePCE(marginals="normal").fit(X, 3 + 2 * X[:, 0] * X[:, 1])
    >>> model.coefficients_.round(6)
    array([3., 2.])
    """

    def __init__(
        self,
        degree: Degree = (1, 15),
        *,
        q_norm: float | None = None,
        max_interaction: int | None = None,
        marginals: Marginals = None,
        start: Start | None = None,
    ) -> None:
        self.degree = degree
        self.q_norm = q_norm
        self.max_interaction = max_interaction
        self.marginals = marginals
        self.start = start

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        return self._solve(Terms(self._choose(X, y, search)), X, y)[1]

    def _choose(self, X: Array, y: Array, search: Reach) -> list[Term]:
        self._bounds = Bounds.checked(self.degree, self.q_norm, self.max_interaction)
        polynomials = self._set_polynomials(X, self._bounds.highest, search)
        if search == "none":
            self.degree_ = self._start["degree"]
            return self._start["terms"]
        near = self._start["degree"] if search == "near" else None
        terms, _, self.degree_ = TermSearch(polynomials, X, y, self._bounds.wary).choose(
            self._bounds, near
        )
        return terms

    def _choices(self) -> dict[str, Any]:
        return {**self._term_choices(), "degree": self.degree_}


class BootstrapPCE(SparsePCE):
    """A sparse expansion with replicates, each fitted to resampled points (Marelli 2018).

    The prediction is that of all the points. The variance is that among the replicates, plus what
    the terms leave unexplained.

    Parameters
    ----------
    n_replicates : How many resamples.
    bootstrap : "fast" keeps the terms and refits their weights. "full" chooses the terms again
        for each resample, which takes about `n_replicates` times as long.
    random_state : The seed of the resamples.
    degree, q_norm, max_interaction, marginals, start : As in `SparsePCE`.
    """

    def __init__(
        self,
        degree: Degree = (1, 15),
        *,
        n_replicates: int = 100,
        bootstrap: str = "fast",
        q_norm: float | None = None,
        max_interaction: int | None = None,
        marginals: Marginals = None,
        random_state: int | None = 0,
        start: Start | None = None,
    ) -> None:
        super().__init__(
            degree, q_norm=q_norm, max_interaction=max_interaction, marginals=marginals, start=start
        )
        self.n_replicates = n_replicates
        self.bootstrap = bootstrap
        self.random_state = random_state

    def predict_replicates(self, X: ArrayLike) -> Array:
        """(m, n_replicates). Each replicate's prediction at points X (m, d)."""
        points = self._points(X)
        replicates = np.empty((len(points), self._replicates.shape[1]))
        weights = self._y_scale * self._replicates
        weights[0] += self._y_centre

        def work(rows: slice) -> None:
            values = self._polynomials.evaluate(self._all_terms, points[rows])
            np.matmul(values.T, weights, out=replicates[rows])

        in_blocks(work, len(points), self._width)
        return replicates

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        if self.bootstrap not in ("fast", "full"):
            raise ValueError(f'bootstrap must be "fast" or "full", got {self.bootstrap!r}')
        if not (is_count(self.n_replicates) and self.n_replicates > 1):
            raise ValueError(f"n_replicates must be 2 or more, got {self.n_replicates!r}")
        fit, residuals = self._solve(Terms(self._choose(X, y, search)), X, y)
        rng = np.random.default_rng(self.random_state)
        counts = rng.multinomial(len(y), np.full(len(y), 1 / len(y)), self.n_replicates)
        if self.bootstrap == "fast" or search == "none":
            self._all_terms, self._replicates = self._terms, _reweighted(fit, counts)
        else:
            self._all_terms, self._replicates = self._chosen_again(X, y, counts)
        offsets = self._replicates - self._replicates.mean(axis=1, keepdims=True)
        self._spread = np.linalg.qr(offsets.T, mode="r") / (self.n_replicates - 1) ** 0.5
        return residuals

    def _chosen_again(self, X: Array, y: Array, counts: np.ndarray) -> tuple[Terms, Array]:
        """All terms that any replicate uses, the model's own first, and each one's weights."""
        weights = {term: np.zeros(len(counts)) for term in self._terms.list}
        for replicate, count in enumerate(counts):
            # Terms are chosen on the distinct points, or a copy would stand in for one left out.
            drawn, terms = count > 0, self._terms.list[:1]
            if drawn.sum() > 2:
                search = TermSearch(self._polynomials, X[drawn], y[drawn], self._bounds.wary)
                terms = search.choose(self._bounds, self.degree_).terms
            root = np.sqrt(count)
            fit = LeastSquares(self._polynomials.evaluate(Terms(terms), X) * root, y * root)
            for row, weight in zip(fit.kept, fit.coefficients, strict=True):
                weights.setdefault(terms[row], np.zeros(len(counts)))[replicate] = weight
        return Terms(weights), np.array(list(weights.values()))

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        if not with_variance:
            return super()._predict(X, False)
        values = self._polynomials.evaluate(self._all_terms, X)
        return self._coefficients @ values[: len(self._terms)], self._variance(values)


def _reweighted(fit: LeastSquares, counts: np.ndarray) -> Array:
    """(terms, replicates). The coefficients with each point counted as often as it was drawn.

    What a resample has too few distinct points to settle stays as it is in the whole fit.
    """
    q, ridge = fit.q, 1e-9 * np.eye(len(fit.kept))
    shifts = [
        np.linalg.solve((q.T * some[:, None]) @ q + ridge, ((some * fit.residuals) @ q)[..., None])
        for some in np.array_split(counts, 1 + q.size * len(counts) // _BATCH)
    ]
    return fit.coefficients[:, None] + fit.root @ np.vstack(shifts)[..., 0].T
