"""Regions on one side of a plane, a quadric, or a surface near a level of g.

The region is where a polynomial of the normal scores, with or without a term in g, is positive. Its
coefficients have a normal prior, and expectation propagation gives their posterior and the
probability of the calls.
"""

from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr

from complement.arrays import Array
from complement.crashes.region.evidence import CrashEvidence
from complement.crashes.region.hypotheses import Hypothesis, Regions

_OFFSET = -3.0, 1.5
"""Mean and standard deviation of the constant term. The slope is about one."""

_MOST_WITH_PAIRS = 12
_SWEEPS = 40
_MOVES = 25


@dataclass(frozen=True)
class _Form:
    """`bend` is the size of the quadratic terms; `blur` that of what the form cannot follow.

    With a `tilt`, the surface is a level of g, but for linear terms of that size.
    """

    prior: float
    bend: float
    blur: float
    tilt: float = 0.0


_PLANE, _BENT, _ROUND = _Form(0.3, 0.0, 0.003), _Form(0.25, 0.1, 0.005), _Form(0.15, 0.4, 0.01)
_BOWED = _Form(0.3, 0.03, 0.003)
_LEVELS = _Form(0.2, 0.0, 0.01, 0.03), _Form(0.2, 0.0, 0.03, 0.1), _Form(0.1, 0.0, 0.08, 0.1)
_LEVEL_SPREAD = 0.05  # Of the coefficient of g, which sets the scale and so is all but one.
_LEVEL_OFFSET = 0.7
"""The standard deviation of a level's distance from g = 0: solvers crash near failure."""


def levels(evidence: CrashEvidence) -> list[Hypothesis]:
    """Their priors add up to a half. The calls that nearly collapsed show where these lie."""
    everything = np.arange(evidence.worked.shape[1])
    return [_Surface(evidence, everything, form).hypothesis() for form in _LEVELS if evidence.slope]


def plane(evidence: CrashEvidence) -> Hypothesis:
    return _Surface(evidence, np.arange(evidence.worked.shape[1]), _PLANE).hypothesis()


def surfaces(evidence: CrashEvidence) -> list[Hypothesis]:
    """Their priors add up to at most one. The few inputs are those that a plane leans on most."""
    dimension = evidence.worked.shape[1]
    everything = np.arange(dimension)
    sizes = [size for size in (2, 3, 5) if size < dimension]
    found = [_Surface(evidence, everything, form) for form in (_PLANE, _BOWED, _BENT, _ROUND)]
    ranked = np.argsort(-np.abs(found[0].mean[1:]))
    for size in sizes:
        forms = (_PLANE, _BENT, _ROUND) if size < 5 else (_PLANE,)
        found += [_Surface(evidence, ranked[:size], form) for form in forms]
    return [
        surface.hypothesis().times(
            (0.5 if sizes else 1.0)
            if len(surface.columns) == dimension
            else 0.5 / len(sizes) / comb(dimension, len(surface.columns))
        )
        for surface in found
    ]


class _Surface:
    """Each call has a normal factor in the polynomial's value, with a `precision` and a `pull`."""

    def __init__(self, evidence: CrashEvidence, columns: np.ndarray, form: _Form) -> None:
        self.columns, self._form, self._n_sites = columns, form, len(evidence.sites)
        self._slope, scores = evidence.slope, evidence.scores
        g = np.append(evidence.mean, evidence.left_out)
        self._rows = self._terms(scores(np.vstack([evidence.sites, evidence.worked])), g)
        self._rows[self._n_sites :] *= -1  # so that every call wants a positive value
        self._luck = np.full(len(self._rows), -np.inf)
        self._luck[: self._n_sites] = np.log(evidence.by_chance)
        self._no_luck = np.log1p(-np.exp(self._luck))
        self._prior = np.zeros(self._rows.shape[1])
        self._prior[0] = 1 / _LEVEL_SPREAD if form.tilt else _OFFSET[0] / _OFFSET[1]
        self._precision, self._pull = np.zeros((2, len(self._rows)))
        self._propagate()

    def hypothesis(self) -> Hypothesis:
        weight = self._log_evidence + np.log(self._form.prior)
        return Hypothesis(weight, self._inside, self._draw, is_simple=not self._form.bend)

    def _terms(self, scores: Array, g: Array) -> Array:
        """The polynomial's terms, scaled so that each coefficient has unit variance."""
        z, size, bend = scores[:, self.columns], len(self.columns), self._form.bend
        if self._form.tilt:
            depths = np.nan_to_num(-g / self._slope).clip(-10, 10).astype(z.dtype) * _LEVEL_SPREAD
            offsets = np.full(len(z), _LEVEL_OFFSET, z.dtype)
            return np.column_stack([depths, offsets, z * (self._form.tilt / size**0.5)])
        terms = [np.full((len(z), 1), _OFFSET[1], z.dtype), z / size**0.5]
        if bend:
            squares = z * z - 1
            terms += [squares.sum(axis=1, keepdims=True) * (bend / size**0.5)]
            terms += [squares * (0.7 * bend / size**0.5)]
        if bend and 1 < size <= _MOST_WITH_PAIRS:
            first, second = np.triu_indices(size, 1)
            terms += [z[:, first] * z[:, second] * (bend / len(first) ** 0.5)]
        return np.hstack(terms)

    def _propagate(self) -> None:
        rows, blur = self._rows, self._form.blur**2
        for sweep in range(_SWEEPS):
            matrix = (rows.T * self._precision) @ rows
            matrix.flat[:: len(matrix) + 1] += 1
            self._root = lapack.dtrtri(lapack.dpotrf(matrix, lower=1)[0], lower=1)[0]
            whitened = self._root @ (self._prior + self._pull @ rows)
            spread = rows @ self._root.T
            mean, variance = spread @ whitened, np.einsum("ij,ij->i", spread, spread)

            # The value at each call, given all the others.
            shrink = np.maximum(1 - variance * self._precision, 1e-9)
            left_mean, left_variance = (mean - variance * self._pull) / shrink, variance / shrink
            scale = np.sqrt(left_variance + blur)
            ratio = left_mean / scale
            agrees, chances = self._log_chances(ratio)
            slope = np.exp(self._no_luck - ratio**2 / 2 - chances) / (2 * np.pi) ** 0.5
            new_mean = left_mean + left_variance * slope / scale
            if (np.abs(new_mean - mean) < 0.03 * np.sqrt(variance)).all() or sweep == _SWEEPS - 1:
                break
            narrowing = np.clip(slope * (ratio + slope), 0, 1 - 1e-9) / scale**2
            precision = narrowing / (1 - narrowing * left_variance)
            pull = new_mean * precision + (new_mean - left_mean) / left_variance
            damping = 0.6 if sweep < 15 else 0.3
            self._precision += damping * (precision - self._precision)
            self._pull += damping * (pull - self._pull)

        self.mean = self._root.T @ whitened
        self._inside = np.exp(agrees - chances)[: self._n_sites]
        factors = chances + (left_mean**2 / left_variance - mean**2 / variance - np.log(shrink)) / 2
        gain = (whitened @ whitened - self._prior @ self._prior) / 2
        self._log_evidence = min(
            float(factors.sum() + gain + np.log(self._root.diagonal()).sum()), 0
        )

    def _log_chances(self, ratio: Array) -> tuple[Array, Array]:
        """That each call is on its own side of the surface; and that it came out as it did."""
        agrees = log_ndtr(ratio)
        return agrees, np.logaddexp(self._luck, self._no_luck + agrees)

    def _draw(self, count: int, rng: np.random.Generator) -> Regions:
        """Normal draws, whose tails break what the calls showed, mended by Metropolis moves."""
        centre, spread = self._rows @ self.mean, self._root @ self._rows.T

        def excess(noise: Array) -> Array:
            values = centre + noise @ spread
            wrong = np.minimum(values / self._form.blur, 0) ** 2 / 2
            exact = np.maximum(-wrong, self._luck)
            return (exact - values * (self._pull - values * self._precision / 2)).sum(axis=1)

        noise = rng.standard_normal((count, len(self.mean)))
        level = excess(noise)
        for stride in np.resize([0.7, 0.3, 0.15], _MOVES):
            moved = np.sqrt(1 - stride**2) * noise + stride * rng.standard_normal(noise.shape)
            new_level = excess(moved)
            taken = new_level - level > -rng.exponential(size=count)
            noise[taken], level[taken] = moved[taken], new_level[taken]
        coefficients = (self.mean + noise @ self._root).astype(np.float32)
        return lambda scores, g, mean: coefficients @ self._terms(scores, mean).T > 0
