"""PC-Kriging: Kriging about a sparse polynomial trend."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from surrogates._arrays import Array
from surrogates._base import Search, Start
from surrogates._expansion import WithTerms
from surrogates._kriging import NUGGET, ProcessRegressor
from surrogates._likelihood import Likelihood
from surrogates._linalg import independent_qr
from surrogates._pce import Degree
from surrogates._polynomials import Marginals
from surrogates._process import Process
from surrogates._term_search import Bounds, TermSearch
from surrogates._terms import Terms


class PCKriging(ProcessRegressor, WithTerms):
    """Kriging whose trend is a sparse polynomial chaos expansion (Schöbi, Sudret and Wiart 2015).

    It suits a function that is a polynomial on the whole, with local departures.

    Parameters
    ----------
    mode : "sequential" takes all the terms that a `SparsePCE` would choose. "optimal" fits a
        process about each leading part of them, and keeps that of least leave-one-out error.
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
        nugget: float | Literal["estimate"] = NUGGET,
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

    def _fit(self, X: Array, y: Array, search: Search) -> Array:
        if self.mode not in ("sequential", "optimal"):
            raise ValueError(f'mode must be "sequential" or "optimal", got {self.mode!r}')
        bounds = Bounds.checked(self.degree, self.q_norm, self.max_interaction)
        polynomials = self._set_polynomials(X, bounds.highest, search)
        if search == "none":
            terms = self._start["terms"]
        else:
            terms = TermSearch(polynomials, X, y, bounds.wary).choose(bounds).terms
        trend = polynomials.evaluate(Terms(terms), X).T
        kept = independent_qr(trend)[0][: len(y) - 1]

        # Lengths that suited another trend may be far off.
        if search == "near" and set(terms) != set(map(tuple, self._start["terms"])):
            search = "wide"
        likelihood = self._likelihood(self._standardise(X), y, trend[:, kept])
        process = self._search(likelihood, search)
        if self.mode == "optimal" and search != "none" and not process.is_exact:
            process = min([process, *_shorter_trends(likelihood)], key=_error)
        self._terms = Terms(terms[row] for row in kept[: len(process.coefficients)])
        return self._adopt(process)

    def _trend(self, X: Array, standard: Array) -> Array:
        return self._polynomials.evaluate(self._terms, X).T

    def _spent(self) -> float:
        return ProcessRegressor._spent(self) + WithTerms._spent(self)

    def _choices(self) -> dict[str, Any]:
        return super()._choices() | self._term_choices()


def _shorter_trends(likelihood: Likelihood) -> list[Process]:
    """A process for each leading part of the trend; past ten terms, for every few."""
    processes: list[Process] = []
    size = 1
    while size < likelihood.trend.shape[1]:
        shorter = replace(likelihood, trend=likelihood.trend[:, :size])
        if processes:
            last = processes[-1]
            processes.append(shorter.descend(shorter.at(last.lengths, last.nugget)))
        else:
            processes.append(shorter.search())
        size += 1 if size < 10 else size // 3
    return processes


def _error(process: Process) -> float:
    return float(np.mean(process.leave_one_out()[0] ** 2))
