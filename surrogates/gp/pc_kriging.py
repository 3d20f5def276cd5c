"""PC-Kriging: Kriging about a sparse polynomial trend."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from surrogates._arrays import Array, centre_and_scale
from surrogates._base import Reach, Start
from surrogates._expansion import WithTerms
from surrogates._lars import EXACT
from surrogates._linalg import independent_qr
from surrogates._pce import Degree
from surrogates._polynomials import Marginals
from surrogates._term_search import Bounds, TermSearch
from surrogates._terms import Term, Terms
from surrogates.gp.kriging import STEPS, LikelihoodRegressor, from_nothing
from surrogates.gp.process import JITTER
from surrogates.gp.search import Fit

_SIGNIFICANT = 3.0  # Standard errors.


class PCKriging(LikelihoodRegressor, WithTerms):
    """Kriging whose trend is a sparse polynomial chaos expansion (Schöbi, Sudret and Wiart 2015).

    It suits a function that is a polynomial on the whole, with local departures.

    Parameters
    ----------
    mode : "sequential" takes all the terms that a `SparsePCE` would choose. "optimal" fits a
        process about each leading part of them, and keeps that of least leave-one-out error.
        With no `q_norm`, every slope is offered too if points are plenty, and "sequential" drops
        the curved terms that the process makes needless.
    degree, q_norm, max_interaction, marginals : As in `SparsePCE`.
    kernel, nugget, start : As in `Kriging`.

    Attributes
    ----------
    powers_ : (terms, d). The terms of the trend.
    length_scales_, nugget_, process_std_, noise_std_ : As in `Kriging`.
    loo_residuals_ : (n,). Observed minus predicted without that point, on these terms and at
        these length scales.
    """

    def __init__(
        self,
        degree: Degree = (1, 3),
        *,
        mode: str = "sequential",
        kernel: str = "gaussian",
        nugget: float | Literal["estimate"] = JITTER,
        q_norm: float | None = None,
        max_interaction: int | None = None,
        marginals: Marginals = None,
        start: Start | None = None,
    ) -> None:
        self.degree = degree
        self.mode = mode
        self.kernel = kernel
        self.nugget = nugget
        self.q_norm = q_norm
        self.max_interaction = max_interaction
        self.marginals = marginals
        self.start = start

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        if self.mode not in ("sequential", "optimal"):
            raise ValueError(f'mode must be "sequential" or "optimal", got {self.mode!r}')
        bounds = Bounds.checked(self.degree, self.q_norm, self.max_interaction)
        polynomials = self._set_polynomials(X, bounds.highest, search)
        terms = self._start["terms"] if search == "none" else self._offered(bounds, X, y)
        trend = polynomials.evaluate(Terms(terms), X).T
        kept = independent_qr(trend)[0][: len(y) - 1]
        terms = [tuple(terms[row]) for row in kept]

        # Lengths that suited another trend may be far off.
        if search == "near" and set(terms) != set(map(tuple, self._start["terms"])):
            search = "wide"
        self._centre, self._scale = centre_and_scale(X)
        fit = self._most_likely(X, y, trend[:, kept], search)
        if search != "none" and not fit.is_exact:
            if self.mode == "optimal":
                fit = min([fit, *_shorter_trends(fit)], key=_error)
            elif bounds.wary:
                fit, terms = _pruned(fit, y, terms)
        self._terms = Terms(terms[: fit.search.trend.shape[1]])
        return self._adopt(fit.process())

    def _offered(self, bounds: Bounds, X: Array, y: Array) -> list[Term]:
        terms, error, _ = TermSearch(self._polynomials, X, y, bounds.wary).choose(bounds)
        # A local feature can hide a slope from least squares.
        sloped = list(dict.fromkeys([*terms, *((index,) for index in range(X.shape[1]))]))
        return sloped if bounds.wary and error > EXACT and 4 * len(sloped) <= len(y) else terms

    def _trend(self, X: Array, standard: Array) -> Array:
        return self._polynomials.evaluate(self._terms, X).T

    def _spent(self) -> float:
        return LikelihoodRegressor._spent(self) + WithTerms._spent(self)

    def _choices(self) -> dict[str, Any]:
        return super()._choices() | self._term_choices()


def _pruned(fit: Fit, y: Array, terms: list[Term]) -> tuple[Fit, list[Term]]:
    """The fit without the curved terms of its trend that it can do without, and those left.

    Least squares takes a local feature for terms of high degree, which then mislead further out.
    """
    while True:
        errors = np.linalg.norm(fit.factor.trend_root, axis=1) * fit.scales[0] ** 0.5
        curved = [len(term) > 1 for term in terms]
        significance = np.where(curved, abs(fit.factor.coefficients(y)) / errors, np.inf)
        if not (weak := np.count_nonzero(significance < _SIGNIFICANT)):
            return fit, terms
        keep = np.sort(significance.argsort()[(weak + 1) // 2 :])
        search = replace(fit.search, trend=fit.search.trend[:, keep])
        fit, terms = search.descend(Fit(search, fit.parameters), STEPS), [terms[k] for k in keep]


def _shorter_trends(whole: Fit) -> Iterator[Fit]:
    """A fit for each leading part of the trend; past ten terms, for every few."""
    size, fit, trend = 1, None, whole.search.trend
    while size < trend.shape[1]:
        search = replace(whole.search, trend=trend[:, :size])
        fit = search.descend(Fit(search, fit.parameters), STEPS) if fit else from_nothing(search)
        yield fit
        size += 1 if size < 10 else size // 3


def _error(fit: Fit) -> float:
    return float(np.mean(fit.process().loo_residuals ** 2))
