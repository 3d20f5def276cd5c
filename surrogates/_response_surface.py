"""Polynomial response surfaces: every term of a low degree, fitted by least squares."""

from math import comb

from surrogates._arrays import Array
from surrogates._base import Reach, Start, require_points
from surrogates._expansion import Expansion
from surrogates._lars import EXACT
from surrogates._least_squares import LeastSquares
from surrogates._term_search import Bounds
from surrogates._terms import MOST_TERMS, Terms, Truncation


class PolynomialResponseSurface(Expansion):
    """A polynomial of low degree, which suits a function that is nearly linear or quadratic.

    A setting left at None is chosen by the corrected leave-one-out error, among the surfaces that
    have fewer terms than there are points.

    Parameters
    ----------
    degree : The total degree. With None, 2 or lower.
    interactions : Whether to have products of different inputs.
    start : The `next_start_` of an earlier fit, whose terms `refit` holds.

    Attributes
    ----------
    powers_ : (terms, d). The degree of each term in each input.
    loo_residuals_ : (n,). Observed minus predicted without that point, on these terms.

    Examples
    --------
    >>> X = [[0.0], [1.0], [2.0], [3.0]]
    >>> PolynomialResponseSurface().fit(X, [0, 1, 4, 9]).predict([[5.0]]).round(6)
    array([25.])
    """

    def __init__(
        self,
        degree: int | None = None,
        *,
        interactions: bool | None = None,
        start: Start | None = None,
    ) -> None:
        self.degree = degree
        self.interactions = interactions
        self.start = start

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        degree = Bounds.checked(2 if self.degree is None else self.degree, None, None).highest
        polynomials = self._set_polynomials(X, degree, search)
        if search == "none":
            return self._solve(Terms(self._start["terms"]), X, y)[1]

        def error(terms: Terms) -> float:
            return max(LeastSquares(polynomials.evaluate(terms, X), y).corrected_error(), EXACT)

        surfaces = self._surfaces(degree, *X.shape)
        return self._solve(min(surfaces, key=error) if surfaces[1:] else surfaces[0], X, y)[1]

    def _spent(self) -> float:
        return 0.0

    def _surfaces(self, degree: int, count: int, dimension: int) -> list[Terms]:
        """Those that the settings and the number of points allow, smallest first."""
        sizes = {}
        for order in range(degree + 1) if self.degree is None else [degree]:
            has_products = order > 1 and dimension > 1
            if not (has_products and self.interactions):
                sizes[Truncation(order, max_interaction=1)] = 1 + order * dimension
            if has_products and (self.interactions is None or self.interactions):
                sizes[Truncation(order)] = comb(dimension + order, order)
        least = min(sizes.values())
        require_points(count, least + 1, f"a surface of {least} terms")
        listed = [form.listed(dimension) for form, size in sizes.items() if size < count]
        if not any(listed):
            raise ValueError(f"a surface may have {MOST_TERMS} terms, not {least}; use SparsePCE")
        return [terms for terms in listed if terms]
