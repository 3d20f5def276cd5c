"""The search for sparse terms: degree by degree, and by growth past what can be listed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from surrogates._arrays import Array
from surrogates._base import is_count
from surrogates._lars import EXACT, hybrid_lars
from surrogates._least_squares import LeastSquares
from surrogates._polynomials import MOST_DEGREE, Polynomials
from surrogates._terms import Term, Terms, Truncation, log_choices

_Q_NORM = 0.75
_CHILDREN = 200  # The most promising new terms that one round of growth offers.
_SUSPECTS = 40  # Among this many inputs, every pair is a parent.
_ROUNDS = 6


class ChosenTerms(NamedTuple):
    """Terms in the order in which they entered, the constant first, and their corrected error."""

    terms: list[Term]
    error: float
    degree: int


@dataclass(frozen=True)
class Bounds:
    """Which terms may be chosen. See `SparsePCE` for the meaning of each."""

    lowest: int
    highest: int
    q_norm: float | None
    max_interaction: int | None

    @property
    def wary(self) -> bool:
        """A given `q_norm` asks for the search as it was published."""
        return self.q_norm is None

    @classmethod
    def checked(cls, degree: Any, q_norm: Any, max_interaction: Any) -> "Bounds":
        span = tuple(degree) if isinstance(degree, Sequence) else (degree, degree)
        whole = len(span) == 2 and all(isinstance(end, Integral) for end in span)
        if not (whole and 1 <= span[0] <= span[1] <= MOST_DEGREE):
            raise ValueError(
                f"degree must be a whole number from 1 to {MOST_DEGREE}, or a pair "
                f"(lowest, highest), got {degree!r}"
            )
        if not (q_norm is None or (isinstance(q_norm, Real) and 0 < float(q_norm) <= 1)):
            raise ValueError(f"q_norm must be above 0 and at most 1, or None, got {q_norm!r}")
        if not (max_interaction is None or is_count(max_interaction)):
            raise ValueError(f"max_interaction must be 1 or more, or None, got {max_interaction!r}")
        return cls(
            int(span[0]), int(span[1]), None if q_norm is None else float(q_norm), max_interaction
        )


@dataclass(frozen=True)
class TermSearch:
    """Chooses terms for values y at points X.

    Among many more candidates than points, some always fit by chance. A `wary` search raises the
    error of each set by what choosing it could have gained.
    """

    polynomials: Polynomials
    X: Array
    y: Array
    wary: bool = True

    def choose(self, bounds: Bounds, near: int | None = None) -> ChosenTerms:
        """The best terms over the degrees, from the lowest or from just below the degree `near`.

        The degree stops rising after two rises without a gain: an odd function gains at every
        other one.
        """
        first = int(np.clip((near or 0) - 1, bounds.lowest, bounds.highest))
        best, size, fruitless = ChosenTerms([()], np.inf, first), 0, 0
        for degree in range(first, bounds.highest + 1):
            truncation = Truncation(degree, bounds.q_norm or _Q_NORM, bounds.max_interaction)
            listed = truncation.listed(self.X.shape[1])
            if listed is None:
                choice = self._grow(best, truncation)
            elif len(listed) > size:
                choice, size = self._among(listed, degree), len(listed)
            fruitless = 0 if choice.error < 0.9 * best.error else fruitless + 1
            if choice.error < 0.999 * best.error:
                best = choice._replace(degree=degree)
            if fruitless == 2 or best.error <= EXACT:
                break
        if bounds.q_norm is None:
            best = self._grow(best, Truncation(bounds.highest, 1.0, bounds.max_interaction))
        return self._pruned(best) if best.error <= EXACT else best

    def offspring(self, terms: list[Term], residuals: Array, truncation: Truncation) -> Terms:
        """These terms, their divisors, each input's own powers, and the best new products.

        A product of a parent with an input is judged by its correlation with the residuals, which
        takes two matrix products for all of them. Single inputs and pairs are parents too, so an
        interaction is found even where its inputs have no effect alone.
        """
        dimension = self.X.shape[1]
        divisors = [term[:i] + term[i + 1 :] for term in terms for i in range(len(term))]
        linear = Truncation(1).listed(dimension)
        alone = replace(truncation, max_interaction=1).listed(dimension)
        assert linear and alone
        own = Terms(dict.fromkeys([(), *terms, *divisors]))
        inputs = self.values(linear)[1:]
        pairs = _suspect_pairs(inputs, residuals) if truncation.degree > 2 else []
        parents = own.list + linear.list[1:] + pairs
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        values = np.vstack([self.values(own), inputs, inputs[first] * inputs[second]])
        promise = ((values * residuals) @ inputs.T) ** 2 / (values**2 @ inputs.T**2 + 1e-100)
        promise[[len(parent) >= truncation.degree for parent in parents]] = 0.0

        # An even or an odd function skips every other power.
        skips = (tuple(sorted((*term, i, i))) for term in terms for i in sorted(set(term)))
        offered = dict.fromkeys([*own.list, *alone.list, *filter(truncation.allows, skips)])
        wanted = len(offered) + min(_CHILDREN, 2 * len(residuals))
        for place in np.argsort(-promise, None)[: 20 * _CHILDREN].tolist():
            parent, index = divmod(place, dimension)
            child = tuple(sorted((*parents[parent], index)))
            if child not in offered and truncation.allows(child):
                offered[child] = None
            if len(offered) == wanted:
                break
        return Terms(offered)

    def values(self, terms: Terms) -> Array:
        """(terms, n). Each term at each point."""
        return self.polynomials.evaluate(terms, self.X)

    def _grow(self, best: ChosenTerms, truncation: Truncation) -> ChosenTerms:
        """Offer LARS the offspring of the terms that it chose, for as long as that pays."""
        for _ in range(_ROUNDS):
            if best.error <= EXACT:
                break
            residuals = LeastSquares(self.values(Terms(best.terms)), self.y).residuals
            reach = min(max(best.degree, *map(len, best.terms)) + 2, truncation.degree)
            offspring = self.offspring(best.terms, residuals, replace(truncation, degree=reach))
            choice = self._among(offspring, best.degree)
            if not choice.error < 0.8 * best.error:
                break
            best = choice
        return best

    def _among(self, candidates: Terms, degree: int) -> ChosenTerms:
        count, dimension = self.X.shape

        def handicap(rows: list[int]) -> Array:
            return np.exp(log_choices([candidates.list[row] for row in rows], dimension) / count)

        rows, error = hybrid_lars(self.values(candidates), self.y, handicap if self.wary else None)
        return ChosenTerms([candidates.list[row] for row in rows], error, degree)

    def _pruned(self, exact: ChosenTerms) -> ChosenTerms:
        """An exact fit, without the terms that entered on the way and ended with no weight."""
        values = self.values(Terms(exact.terms))
        fit = LeastSquares(values, self.y)
        weights = abs(fit.coefficients) * abs(values[fit.kept]).max(axis=1)
        rows = [row for row, weight in zip(fit.kept, weights, strict=True) if weight > 1e-11]
        return exact._replace(terms=[(), *(exact.terms[row] for row in rows if row)])


def _suspect_pairs(inputs: Array, residuals: Array) -> list[Term]:
    """The pairs among those inputs (d, n) far out along which the residuals are largest."""
    suspicion = inputs**2 @ residuals**2 / (np.einsum("ij,ij->i", inputs, inputs) + 1e-100)
    suspects = sorted(np.argsort(-suspicion)[:_SUSPECTS].tolist())
    return list(combinations_with_replacement(suspects, 2))
