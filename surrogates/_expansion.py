"""What the regressors that are built on polynomial terms share."""

from typing import Any

import numpy as np

from surrogates._arrays import Array
from surrogates._base import Reach, Regressor
from surrogates._least_squares import LeastSquares
from surrogates._polynomials import Marginals, Polynomials
from surrogates._terms import Terms, log_choices


class WithTerms(Regressor):
    """A regressor that chooses polynomial terms, and hands them on in its start."""

    marginals: Marginals = None
    _terms: Terms

    @property
    def powers_(self) -> np.ndarray:
        """(terms, d). The degree of each chosen term in each input. The constant is first."""
        return self._terms.powers(self.n_features_in_)

    def _set_polynomials(self, X: Array, degree: int, search: Reach) -> Polynomials:
        if search == "none" and "polynomials" in self._start:
            self._polynomials = Polynomials.from_dict(self._start["polynomials"])
        else:
            self._polynomials = Polynomials.of(self.marginals, X, degree)
        return self._polynomials

    def _spent(self) -> float:
        terms = self._terms.list
        curved = sum(len(term) > 1 for term in terms)
        return 2 * (float(log_choices(terms, self.n_features_in_)[-1]) + curved)

    def _term_choices(self) -> dict[str, Any]:
        choices: dict[str, Any] = {"terms": [list(term) for term in self._terms.list]}
        if self.marginals is None:
            choices["polynomials"] = self._polynomials.to_dict()
        return choices


class Expansion(WithTerms):
    """A weighted sum of terms.

    Its variance is that of a new observation in linear regression, with what the terms leave
    unexplained in the place of noise, raised by as much as the choice of terms flatters that.
    """

    @property
    def coefficients_(self) -> Array:
        """(terms,). The weight of each orthonormal term, in the units of y."""
        coefficients = self._y_scale * self._coefficients
        coefficients[0] += self._y_centre
        return coefficients

    def _solve(
        self, terms: Terms, X: Array, y: Array, penalties: Array | None = None
    ) -> tuple[LeastSquares, Array]:
        """Make the fit on these terms the model. Returns it, and its leave-one-out residuals."""
        fit = LeastSquares(self._polynomials.evaluate(terms, X), y, penalties)
        residuals, self._noise = fit.leave_one_out()
        if len(fit.kept) < len(terms):
            terms = Terms(terms.list[row] for row in fit.kept)
        self._terms, self._coefficients = terms, fit.coefficients
        self._spread = self._noise**0.5 * fit.root.T
        self._width = 2 * len(terms) + sum(terms.counts)
        return fit, residuals

    def _choices(self) -> dict[str, Any]:
        return self._term_choices()

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        values = self._polynomials.evaluate(self._terms, X)
        mean = self._coefficients @ values
        if not with_variance:
            return mean, None
        return mean, self._variance(values)

    def _variance(self, values: Array) -> Array:
        doubt = self._spread @ values
        return self.optimism_**2 * (self._noise + np.einsum("ij,ij->j", doubt, doubt))
