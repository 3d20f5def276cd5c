"""The Gaussian copula that gives the correlations a user asks for."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.distributions.marginal import NODES, WEIGHTS, Marginal
from complement.problem.values import number, shown
from complement.reading import name_key

KINDS = ("pearson", "spearman", "copula")
_TERMS = 100


class Pairs(list[Any]):
    """Correlations as rows of name, name and value: the problem file's form."""


def copula(marginals: Mapping[str, Marginal], correlation: Any, kind: Any) -> Array | None:
    """The copula's correlation matrix, or None if the inputs are independent."""
    if not isinstance(kind, str) or kind.lower() not in KINDS:
        raise InputError(f"unknown kind {shown(kind)}{suggest(str(kind), KINDS)}")
    if correlation is None:
        return None
    kind, names = kind.lower(), list(marginals)
    asked = _matrix(correlation, names)
    if np.count_nonzero(asked) == len(names):
        return None
    if culprits := _contradiction(asked, names):
        raise InputError(f"the correlations among {culprits} cannot all hold at once")
    if kind == "copula":
        return asked
    matrix = 2 * np.sin(asked * math.pi / 6) if kind == "spearman" else _nataf(asked, marginals)
    np.fill_diagonal(matrix, 1.0)
    if culprits := _contradiction(matrix, names):
        raise InputError(
            f"the {kind.title()} correlations among {culprits} are a valid matrix, but no Gaussian "
            "copula gives them with these distributions; weaken them"
        )
    return matrix


def _matrix(correlation: Any, names: list[str]) -> Array:
    if isinstance(correlation, Pairs):
        return _from_pairs(correlation, names)
    if isinstance(correlation, Mapping):
        rows = ((*k, v) if isinstance(k, tuple) else (k, v) for k, v in correlation.items())
        return _from_pairs(rows, names)
    if any(isinstance(label, str) for label in getattr(correlation, "columns", ())):
        correlation = _by_labels(correlation, names)
    try:
        matrix = np.array(correlation, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f'give {{("a", "b"): 0.3}} or a matrix, got {shown(correlation)}'
        ) from None
    if matrix.shape != (d := len(names), d):
        raise InputError(
            f"the matrix must be {d} by {d}, a row for each random variable, got {matrix.shape}"
        )
    if not (np.allclose(matrix, matrix.T, atol=1e-9) and np.allclose(matrix.diagonal(), 1)):
        raise InputError("the matrix must be finite and symmetric, with ones on its diagonal")
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _by_labels(frame: Any, names: list[str]) -> Any:
    """A DataFrame in the order of `names`. Rows with no names are in the order of its columns."""
    columns = list(frame.columns)
    rows = list(frame.index) if any(isinstance(label, str) for label in frame.index) else columns
    if len(frame) != len(names) or not set(rows) == set(columns) == set(names):
        raise InputError(
            f"the table needs a row and a column for each of {shown(names)}, "
            f"got {len(frame)} rows and the columns {shown(columns)}"
        )
    return np.asarray(frame)[np.ix_(list(map(rows.index, names)), list(map(columns.index, names)))]


def _from_pairs(rows: Iterable[Any], names: list[str]) -> Array:
    places = {name_key(name): place for place, name in enumerate(names)}
    matrix, seen, faults = np.eye(len(names)), set(), Faults()
    for row in rows:
        with faults.at():
            if not isinstance(row, list | tuple) or len(row) != 3:
                raise InputError(f"a pair is two names and a number, got {shown(row)}")
            for name in row[:2]:
                if name_key(str(name)) not in places:
                    raise InputError(
                        f'"{name}" is not a random variable{suggest(str(name), names)}'
                    )
            i, j = sorted(places[name_key(str(name))] for name in row[:2])
            label = f"the correlation of {row[0]} and {row[1]}"
            value = number(row[2], label, percent=True)
            if i == j:
                raise InputError(f"{row[0]} is paired with itself")
            if abs(value) >= 1:
                hint = "; for two inputs that move as one, use one variable" * (abs(value) == 1)
                raise InputError(f"{label} must be between -1 and 1, got {value:g}{hint}")
            if (i, j) in seen and matrix[i, j] != value:
                raise InputError(f"{label} is given twice, as {matrix[i, j]:g} and {value:g}")
            seen.add((i, j))
            matrix[i, j] = matrix[j, i] = value
        if faults.full:
            break
    faults.check()
    return matrix


def _contradiction(matrix: Array, names: Sequence[str]) -> str:
    """A few inputs whose part of the matrix is not positive definite; or "" if all of it is."""

    def invalid(part: Sequence[int]) -> bool:
        try:
            np.linalg.cholesky(matrix[np.ix_(part, part)] - 1e-12 * np.eye(len(part)))
        except np.linalg.LinAlgError:
            return True
        return False

    if not invalid(range(len(names))):
        return ""
    order = np.argsort(-abs(np.linalg.eigh(matrix)[1][:, 0])).tolist()
    part = order[: bisect_left(range(len(order) + 1), True, key=lambda n: invalid(order[:n]))]
    for place in part[:30][::-1]:
        if invalid(rest := [other for other in part if other != place]):
            part = rest
    return ", ".join(names[place] for place in sorted(part)[:30]) + ", ..." * (len(part) > 30)


def _nataf(asked: Array, marginals: Mapping[str, Marginal]) -> Array:
    """Nataf's correction. With a_k and b_k the Hermite coefficients of two standardised
    variables, a copula parameter r gives the correlation sum(a_k b_k r^k) (Mehler's formula)."""
    names = list(marginals)
    rows, columns = np.nonzero(np.triu(asked, 1))
    series = np.zeros((_TERMS, len(names)))
    for place in np.union1d(rows, columns):
        marginal = marginals[names[place]]
        if not getattr(marginal, "has_variance", True):
            raise InputError(f'{names[place]} has no variance; use the kind "spearman"')
        series[:, place] = _coefficients(marginal)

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


def pearson(first: Marginal, second: Marginal, parameter: float) -> float:
    """The correlation of two variables whose copula has this parameter."""
    powers = parameter ** np.arange(1, _TERMS + 1)
    return float(_coefficients(first) * _coefficients(second) @ powers)


def _coefficients(marginal: Marginal) -> Array:
    return _hermite() @ ((marginal.from_normal(NODES) - marginal.mean) / marginal.std)


@cache
def _hermite() -> Array:
    """The orthonormal Hermite polynomials of degree 1 and up, at the nodes, times the weights."""
    rows = [np.ones_like(NODES), NODES]
    for k in range(1, _TERMS):
        rows.append((NODES * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1))
    return np.array(rows[1:]) * WEIGHTS
