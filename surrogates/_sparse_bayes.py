"""Sparse Bayesian regression on polynomial terms (Tipping 2001; Roy 2023, Eqs. 6 to 14).

Each weight has a normal prior of its own, whose precision, relative to the noise's, is the
`penalty` of a ridge regression. The penalties maximise the evidence, and most are infinite.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import Any

import numpy as np

from surrogates._arrays import Array
from surrogates._base import Reach, Start
from surrogates._expansion import Expansion
from surrogates._lars import EXACT
from surrogates._least_squares import LeastSquares
from surrogates._polynomials import Marginals
from surrogates._term_search import Bounds, TermSearch
from surrogates._terms import Term, Terms, Truncation

Penalties = dict[Term, float]
"""The terms in the model. The constant is first, and has no penalty."""

_ROUNDS = 25
_UPDATES = 60


class SparseBayesianRegression(Expansion):
    """A polynomial that keeps only the terms for which there is evidence.

    It suits many inputs and few points, even fewer than inputs, and noisy values. The standard
    deviation includes the noise.

    Parameters
    ----------
    degree : 1 for a constant and each input; 2 for their squares and products too.
    marginals : As in `SparsePCE`. They set where each input is centred.
    start : The `next_start_` of an earlier fit, to search from.

    Attributes
    ----------
    powers_, coefficients_ : (terms, d) and (terms,). The terms kept, and their mean weights.
    noise_std_ : What the terms leave unexplained, in the units of y.
    loo_residuals_ : (n,). Observed minus predicted without that point, under the same priors.
    """

    def __init__(
        self, degree: int = 2, *, marginals: Marginals = None, start: Start | None = None
    ) -> None:
        self.degree = degree
        self.marginals = marginals
        self.start = start

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        degree = Bounds.checked(self.degree, None, None).highest
        polynomials = self._set_polynomials(X, degree, search)
        evidence = _EvidenceSearch(TermSearch(polynomials, X, y), Truncation(degree))
        starts: list[Penalties] = []
        if self.start:
            terms = map(tuple, self.start["terms"])
            starts.append(dict(zip(terms, self.start["penalties"], strict=True)))
        if search == "wide":
            starts += [{(): 0.0}, *evidence.dense_start()]
        elif search == "near" and len(starts[0]) <= X.shape[1]:
            starts += evidence.dense_start()
        ends = starts if search == "none" else [evidence.climb(start) for start in starts]
        self._penalties = max(ends, key=evidence.of) if ends[1:] else ends[0]

        penalties = np.array(list(self._penalties.values()))
        fit, residuals = self._solve(Terms(self._penalties), X, y, penalties)
        self._noise = fit.misfit / (len(y) - 1)
        self._spread = self._noise**0.5 * fit.root.T
        self.noise_std_ = self._y_scale * self._noise**0.5
        return residuals

    def _choices(self) -> dict[str, Any]:
        return {**self._term_choices(), "penalties": list(self._penalties.values())}


@dataclass(frozen=True)
class _EvidenceSearch:
    """The search: add the terms that raise the evidence most, tune all penalties, drop, repeat.

    Among many more candidates than points some always fit by chance, and the evidence alone
    would end by interpolating. So a term must also pay a price, which is its log prior odds.
    """

    data: TermSearch
    truncation: Truncation

    def climb(self, model: Penalties) -> Penalties:
        """The nearest maximum of `of`."""
        model, fit = self._tuned(model)
        met = {frozenset(model)}
        for _ in range(_ROUNDS):
            if not (new := self._additions(model, fit)):
                break
            model, fit = self._tuned(model | new)
            if frozenset(model) in met:
                break
            met.add(frozenset(model))
        return model

    def dense_start(self) -> list[Penalties]:
        """The largest plain surface that the points can settle, if any.

        Many terms of equal weight are found only from here: alone, none stands out from the rest.
        """
        count, dimension = self.data.X.shape
        for form in self.truncation, replace(self.truncation, max_interaction=1), Truncation(1):
            if (terms := form.listed(dimension)) and len(terms) < count:
                return [{term: 1e-3 if term else 0.0 for term in terms.list}]
        return []

    def of(self, model: Penalties) -> float:
        """The log evidence at the best noise, less the prices and a constant."""
        penalties = np.array(list(model.values()))
        fit = LeastSquares(self.data.values(Terms(model)), self.data.y, penalties)
        volume = np.log(abs(fit.root.diagonal())).sum() + np.log(penalties[1:]).sum() / 2
        misfit = (len(self.data.y) - 1) / 2 * np.log(self._noise(fit.misfit))
        return float(volume - misfit - self._prices(list(model)).sum())

    def _additions(self, model: Penalties, fit: LeastSquares) -> Penalties:
        """Add terms one at a time, each at its best penalty (Tipping and Faul 2003)."""
        candidates, values, prices = self._candidates(model, fit)
        prices = np.where([term in model for term in candidates], np.inf, prices + 0.02)
        room = min(max(len(model) // 2, 5), len(self.data.y) - 1 - len(model))
        basis, misfit = fit.q, fit.misfit
        norms, overlap = np.einsum("ij,ij->i", values, values), values @ basis
        sparsity = norms - np.einsum("ij,ij->i", overlap, overlap)
        quality = values @ fit.residuals
        new: Penalties = {}
        while len(new) < room and self._noise(misfit) > EXACT:
            usable = np.where(sparsity > 1e-11 * norms + 1e-20, sparsity, np.inf)
            strength = quality**2 / (usable * self._noise(misfit))
            gains = _gain(strength) - prices
            best = int(gains.astype(np.float32).argmax())
            if gains[best] <= 0:
                break
            new[candidates[best]] = penalty = float(sparsity[best] / (strength[best] - 1))
            length = np.sqrt(penalty + sparsity[best])
            direction = (values[best] - basis @ (values[best] @ basis)) / length
            along, explained = values @ direction, quality[best] / length
            basis = np.column_stack([basis, direction])
            sparsity -= along**2
            quality -= along * explained
            misfit -= explained**2
            prices[best] = np.inf
        return new

    def _tuned(self, model: Penalties) -> tuple[Penalties, LeastSquares]:
        """MacKay's updates of every penalty at once, dropping terms that do not pay their price."""
        terms, penalties = list(model), np.array(list(model.values()))
        values, prices = self.data.values(Terms(terms)), self._prices(terms)
        for _ in range(_UPDATES):
            fit = LeastSquares(values, self.data.y, penalties)
            model = dict(zip(terms, penalties.tolist(), strict=True))
            variances = np.einsum("ij,ij->i", fit.root, fit.root)
            settled = np.maximum(1 - penalties * variances, 1e-12)
            freedom = max(len(fit.residuals) - settled.sum(), 1.0)
            noise = max(fit.residuals @ fit.residuals / freedom, EXACT)
            squares = np.maximum(fit.coefficients**2, 1e-100) / noise
            strength = squares / (variances * settled)
            margins, updated = _gain(strength) - prices, settled / squares
            margins[0], updated[0] = np.inf, 0.0
            # Of two terms that stand in for each other only one may go, so few go at a time.
            keep = strength > 1e-4
            keep[margins.argsort()[: (np.count_nonzero(margins <= 0) + 3) // 4]] = False
            keep[0] = True
            if keep.all() and (abs(updated - penalties) <= 0.05 * penalties).all():
                break
            terms = [term for term, kept in zip(terms, keep, strict=True) if kept]
            values, prices, penalties = values[keep], prices[keep], updated[keep]
        return model, fit

    def _candidates(self, model: Penalties, fit: LeastSquares) -> tuple[list[Term], Array, Array]:
        if self._listed:
            return self._listed
        grown = self.data.offspring(list(model), fit.residuals, self.truncation)
        return grown.list, self.data.values(grown), self._prices(grown.list)

    @cached_property
    def _listed(self) -> tuple[list[Term], Array, Array] | None:
        terms = self.truncation.listed(self.data.X.shape[1])
        return (terms.list, self.data.values(terms), self._prices(terms.list)) if terms else None

    def _prices(self, terms: list[Term]) -> Array:
        """degree * log(1 + rivals / points), where a term's rivals are the terms of its degree."""
        count, dimension = self.data.X.shape
        rivals = [comb(dimension + k - 1, k) for k in range(self.truncation.degree + 1)]
        degrees = np.array([len(term) for term in terms])
        return degrees * np.log1p(np.array(rivals, float) / count)[degrees]

    def _noise(self, misfit: float) -> float:
        return max(misfit / (len(self.data.y) - 1), EXACT)


def _gain(strength: Array) -> Array:
    """What a term adds to the log evidence at its best penalty, from its squared z-score."""
    excess = np.maximum(strength - 1, 0.0)
    return (excess - np.log1p(excess)) / 2
