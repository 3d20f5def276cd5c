"""Measures of dependence, and the copula's parameter that gives a wanted one."""

import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.errors import InputError
from complement.faults import Faults
from complement.problem.distributions.marginal import NODES, WEIGHTS, Marginal
from complement.problem.inputs.copulas import Copula, Gaussian

_TERMS = 100
_STRONGEST = 0.98  # Kendall's tau, beyond which the grid does not resolve a copula.
_FINER = 32  # A step in a quantile function needs this many times the nodes.


def pearson(copula: Copula, first: Marginal, second: Marginal) -> float:
    """The ordinary correlation of two variables that have this copula."""
    if type(copula) is Gaussian:
        powers = copula.parameter ** np.arange(1, _TERMS + 1)
        return float(_coefficients(first) * _coefficients(second) @ powers)
    per_unit = 32 if first.has_atoms or second.has_atoms else 8
    return _correlation(copula, first.from_normal, second.from_normal, per_unit)


def spearman(copula: Copula) -> float:
    """The rank correlation."""
    if type(copula) is Gaussian:
        return 6 / math.pi * math.asin(copula.parameter / 2)
    return _correlation(copula, ndtr, ndtr, 8)


def tau_for(value: float, measure: Callable[[float], float], takes_negative: bool) -> float:
    """The tau at which `measure`, a function of it, has this value."""
    from scipy.optimize import brentq

    lowest = -_STRONGEST if takes_negative else 1e-9
    least, most = measure(lowest), measure(_STRONGEST)
    if not least < value < most:
        raise InputError(f"must be between {least:z.3f} and {most:.3f}, got {value:g}")
    return round(
        brentq(lambda tau: measure(tau or 1e-9) - value, lowest, _STRONGEST, xtol=1e-11), 9
    )


def nataf(asked: Array, marginals: Mapping[str, Marginal]) -> Array:
    """Nataf's correction. With a_k and b_k the Hermite coefficients of two standardised
    variables, a copula parameter r gives the correlation sum(a_k b_k r^k) (Mehler's formula)."""
    names = list(marginals)
    rows, columns = np.nonzero(np.triu(asked, 1))
    series = np.zeros((_TERMS, len(names)))
    for place in np.union1d(rows, columns):
        series[:, place] = _coefficients(marginals[names[place]])

    matrix, faults = np.zeros_like(asked), Faults()
    for start in range(0, len(rows), 4096):
        i, j = rows[start : start + 4096], columns[start : start + 4096]
        products, target = series[:, i] * series[:, j], asked[i, j]
        products = products[: np.flatnonzero(abs(products).max(axis=1) > 1e-15)[-1] + 1][::-1]
        least, most = -np.polyval(products, -1.0), products.sum(axis=0)
        for k in np.flatnonzero((target <= least) | (target >= most))[:10]:
            faults.add(
                "",
                f"with their distributions, the correlation of {names[i[k]]} and {names[j[k]]} "
                f"must be between {least[k]:.3f} and {most[k]:.3f}, got {target[k]:g}",
            )
        r = np.zeros_like(target)
        for step in 0.5 ** np.arange(1, 50):
            r += step * np.sign(target - r * np.polyval(products, r))
        matrix[i, j] = matrix[j, i] = r.round(13)
    faults.check()
    return matrix


def _correlation(
    copula: Copula, first: Callable[[Array], Array], second: Callable[[Array], Array], per_unit: int
) -> float:
    """Of two functions of the scores, by the trapezoid rule over the two independent variables."""
    z = np.arange(-8 * per_unit, 8 * per_unit + 1) / per_unit
    U = np.array(np.meshgrid(z, z)).reshape(2, -1)
    Z = copula.forward(U)
    covariance = np.cov(first(Z[0]), second(Z[1]), aweights=np.exp(-(U**2).sum(axis=0) / 2))
    return float(covariance[0, 1] / np.sqrt(covariance.diagonal()).prod())


def _coefficients(marginal: Marginal) -> Array:
    nodes, hermite = _hermite(marginal.has_atoms)
    return hermite @ ((marginal.from_normal(nodes) - marginal.mean) / marginal.std)


@cache
def _hermite(fine: bool) -> tuple[Array, Array]:
    """Nodes, and there the orthonormal Hermite polynomials of degree 1 and up, times weights."""
    nodes, weights = NODES, WEIGHTS
    if fine:
        nodes = np.linspace(NODES[0], NODES[-1], (len(NODES) - 1) * _FINER)
        weights = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
    rows = [np.ones_like(nodes), nodes]
    for k in range(1, _TERMS):
        rows.append((nodes * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1))
    return nodes, np.array(rows[1:]) * weights
