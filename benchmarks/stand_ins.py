"""Regressors that behave as the papers' toolboxes do where ours differ, for causes.py."""

from unittest.mock import patch

import numpy as np
from sklearn.base import BaseEstimator

from surrogates import Kriging, _likelihood


class ShortKriging(Kriging):
    """Kriging whose length scales are at most `longest` deviations of their inputs.

    The default is that of ooDACE, whose correlation is exp(-theta x^2) with theta from 0.01 to 100.
    """

    def __init__(self, longest=50**0.5, start=None):
        super().__init__(start=start)
        self.longest = longest

    def _fit(self, *given):
        bounds, at = (200**-0.5, self.longest), _likelihood.Likelihood.at

        def clipped(likelihood, lengths, nugget):
            return at(likelihood, np.clip(lengths, *bounds), nugget)

        with (
            patch.object(_likelihood, "_LENGTHS", bounds),
            patch.object(_likelihood.Likelihood, "at", clipped),
        ):
            return super()._fit(*given)


class PlainSparseBayes(BaseEstimator):
    """Tipping and Faul 2003 on all quadratic terms: any term that raises the evidence is kept."""

    def fit(self, X, y):
        pairs = np.array(np.triu_indices(X.shape[1] + 1))
        terms = _products(X, pairs)
        norms = np.linalg.norm(terms, axis=0)
        terms /= norms
        priors, noise = np.zeros(len(norms)), 0.01 * y.var()
        for _ in range(12):
            precision = np.linalg.inv(noise * np.eye(len(y)) + (terms * priors) @ terms.T)
            sparsity, quality = np.sum(terms * (precision @ terms), axis=0), y @ precision @ terms
            for _ in range(30):
                best, change = _best_change(priors, sparsity, quality)
                column, factor = precision @ terms[:, best], change / (1 + change * sparsity[best])
                overlaps = column @ terms
                sparsity -= factor * overlaps**2
                quality -= factor * overlaps * (column @ y)
                precision -= factor * np.outer(column, column)
                priors[best] += change
            misfit = y - terms @ (priors * quality)
            noise = max(misfit @ misfit / max(len(y) - priors @ sparsity, 0.5), 1e-8 * y.var())
        self.pairs_, self.weights_ = pairs[:, priors > 0], (priors * quality / norms)[priors > 0]
        self.noise_std_, self.loo_residuals_ = noise**0.5, precision @ y / precision.diagonal()
        return self

    def predict(self, X, return_std=False):
        """The deviation is the noise's alone, so the least U is the point nearest to g = 0."""
        mean = _products(X, self.pairs_) @ self.weights_
        return (mean, np.full(len(X), self.noise_std_)) if return_std else mean


def _products(X, pairs):
    columns = np.vstack([np.ones(len(X)), X.T])
    return (columns[pairs[0]] * columns[pairs[1]]).T


def _best_change(priors, sparsity, quality):
    """The term whose prior variance can raise the evidence most, and by how much to change it."""
    s, q = np.array([sparsity, quality]) / np.maximum(1 - priors * sparsity, 1e-12)
    best = np.maximum(q**2 - s, 0) / s**2

    def evidence(prior):
        return q**2 * prior / (1 + prior * s) - np.log1p(prior * s)

    term = np.nan_to_num(evidence(best) - evidence(priors)).argmax()
    return term, best[term] - priors[term]
