"""Finding the copulas that give the dependence that a user asks for."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError, listed, suggest
from complement.faults import Faults
from complement.problem.distributions.marginal import Marginal
from complement.problem.inputs import measures
from complement.problem.inputs.conditional import Conditional
from complement.problem.inputs.copulas import Copula, Gaussian, Student
from complement.problem.inputs.dependence import Dependence, Pair, as_matrix, groups
from complement.problem.inputs.pairs import Pairs, read_family, read_pairs
from complement.problem.values import number, shown

KINDS = ("pearson", "spearman", "kendall", "copula")


def read_dependence(
    marginals: Mapping[str, Marginal], correlation: Any, kind: Any, family: Any, degrees: Any
) -> Dependence:
    """The dependence that these arguments of `Problem` ask for."""
    if isinstance(correlation, Dependence):
        return correlation
    if not isinstance(kind, str) or kind.lower() not in KINDS:
        raise InputError(f"unknown kind {shown(kind)}{suggest(str(kind), KINDS)}")
    kind, usual, names = kind.lower(), read_family(family), list(marginals)
    matrix, asked = read_pairs(Pairs() if correlation is None else correlation, names, usual, kind)
    families = {family for _, family in asked.values()}
    if usual is not Gaussian and not asked:
        raise InputError(f'the family "{usual.name}" needs pairs')
    if (Student in families) != (degrees is not None):
        raise InputError('the family "student" needs degrees, and no other takes them')
    if degrees is not None and not 1 <= (degrees := number(degrees, "degrees")) <= 1e6:
        raise InputError(f"degrees must be from 1 to a million, got {degrees:g}")
    if matrix is None:
        return Dependence()

    joined = matrix != np.eye(len(names))
    for i, j in (pair for pair, (_, family) in asked.items() if family is Student):
        joined[i, j] = joined[j, i] = True
    for name in (names[column] for column in np.flatnonzero(joined.any(axis=0))):
        if isinstance(marginals[name], Conditional):
            raise InputError(f"{name} depends on others by its parameters, so it is in no pair")
        if kind == "pearson" and not marginals[name].has_variance:
            raise InputError(f'{name} has no variance; use the kind "spearman"')

    pairs, faults = [], Faults()
    stated = [Pair(i, j, f(value)) for (i, j), (value, f) in asked.items() if joined[i, j]]
    for group in groups(stated if families - {Gaussian} else ()):
        if any(type(pair.copula) is not Gaussian for pair in group):
            with faults.at():
                pairs += _of_group(group, marginals, kind, degrees)
            for i, j, _ in group:
                matrix[i, j] = matrix[j, i] = 0.0
    faults.check()
    return Dependence(_gaussian(matrix, marginals, kind), pairs)


def _gaussian(asked: Array, marginals: Mapping[str, Marginal], kind: str) -> Array | None:
    """The Gaussian copula's correlation matrix, or None if it joins no inputs."""
    names = list(marginals)
    if np.count_nonzero(asked) == len(names):
        return None
    if culprits := _contradiction(asked, names):
        raise InputError(f"the correlations among {culprits} cannot all hold at once")
    if kind == "copula":
        return asked
    if kind == "pearson":
        matrix = measures.nataf(asked, marginals)
    else:
        matrix = (
            2 * np.sin(asked * math.pi / 6) if kind == "spearman" else np.sin(asked * math.pi / 2)
        )
    np.fill_diagonal(matrix, 1.0)
    if culprits := _contradiction(matrix, names):
        raise InputError(
            f"the {kind.title()} correlations among {culprits} are a valid matrix, but no Gaussian "
            "copula gives them with these distributions; weaken them"
        )
    return matrix


def _of_group(
    group: list[Pair], marginals: Mapping[str, Marginal], kind: str, degrees: float | None
) -> list[Pair]:
    """Connected pairs, each of which holds the value asked for, with their own parameters."""
    names, laws = list(marginals), list(marginals.values())
    columns, _ = as_matrix(group)
    is_student = all(type(pair.copula) is Student for pair in group)
    if not is_student and len(group) >= len(columns):
        among = ", ".join(names[column] for column in columns[:30])
        raise InputError(
            f"the pairs among {among} form a loop; with gumbel, clayton, frank or mixed families "
            "they must form a tree, so leave out a pair that follows from the others"
        )
    pairs = []
    for i, j, asked in group:
        try:
            pairs.append(Pair(i, j, _with_value(asked, laws[i], laws[j], kind, degrees)))
        except InputError as error:
            raise InputError(
                f"the {asked.name} correlation of {names[i]} and {names[j]} {error}"
            ) from None
    if is_student and (
        culprits := _contradiction(as_matrix(pairs)[1], [names[j] for j in columns])
    ):
        raise InputError(f"the correlations among {culprits} cannot all hold at once")
    return pairs


def _with_value(
    asked: Copula, first: Marginal, second: Marginal, kind: str, degrees: float | None
) -> Copula:
    family, value = type(asked), asked.parameter
    degrees = degrees if family is Student else None

    def of(tau: float) -> Copula:
        return family(family.parameter_for(tau), degrees)

    def measure(tau: float) -> float:
        if kind == "spearman":
            return measures.spearman(of(tau))
        return measures.pearson(of(tau), first, second)

    if kind == "copula":
        return family(value, degrees)
    if value < 0 and not family.takes_negative:
        raise InputError(f"must be positive, got {value:g}; frank and student take either sign")
    return of(
        value if kind == "kendall" else measures.tau_for(value, measure, family.takes_negative)
    )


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
    return listed((names[place] for place in sorted(part)), 30)
