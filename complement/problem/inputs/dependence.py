"""How the inputs' normal scores depend on each other: copulas, joined into one map."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from complement.arrays import Array
from complement.problem.inputs.archimedean import ClaytonCopula, FrankCopula, GumbelCopula
from complement.problem.inputs.copulas import Copula, Gaussian, Student

COPULAS = {
    kind.name: kind for kind in (Gaussian, Student, GumbelCopula, ClaytonCopula, FrankCopula)
}


class Pair(NamedTuple):
    """Two columns, the lower first, and their copula."""

    first: int
    second: int
    copula: Copula

    def to_json(self) -> list[Any]:
        copula = self.copula
        return [self.first, self.second, copula.name, copula.parameter, copula.degrees]

    @classmethod
    def from_json(cls, row: Sequence[Any]) -> "Pair":
        first, second, name, parameter, degrees = row
        return cls(first, second, COPULAS[name](float(parameter), degrees))


class Dependence:
    """The map between independent standard normal variables U and the inputs' scores Z.

    Parameters
    ----------
    gaussian : (d, d) or None. The correlations of the inputs that only Gaussian pairs join.
    pairs : All others. Each connected group of them is either all Student's, and is then one
        copula, or a tree, in which two inputs are independent given one between them.
    """

    def __init__(self, gaussian: Array | None = None, pairs: Sequence[Pair] = ()) -> None:
        self.gaussian, self.pairs = gaussian, tuple(pairs)
        self._links: list[tuple[Any, Copula]] = []
        if gaussian is not None:
            self._links.append((slice(None), Gaussian(gaussian)))
        for group in groups(self.pairs):
            if all(isinstance(pair.copula, Student) for pair in group):
                columns, matrix = as_matrix(group)
                self._links.append((columns, Student(matrix, group[0].copula.degrees)))
                continue
            reached = {group[0].first}
            for first, second, copula in group:  # Each family is the same with its two swapped.
                self._links.append(
                    ([first, second] if first in reached else [second, first], copula)
                )
                reached |= {first, second}

    def __bool__(self) -> bool:
        return bool(self._links)

    def forward(self, U: Array) -> Array:
        """Z from U, both with a row for each input, (d, n)."""
        Z = U.copy()
        for rows, copula in self._links:
            Z[rows] = copula.forward(Z[rows])
        return Z

    def inverse(self, Z: Array) -> Array:
        U = Z.copy()
        for rows, copula in reversed(self._links):
            U[rows] = copula.inverse(U[rows])
        return U

    def correlations(self, dimension: int) -> Array:
        """Those of Z, (d, d): exact for the Gaussian copula, and near for the others."""
        factor = np.eye(dimension)
        for rows, copula in self._links:
            factor[rows] = np.linalg.cholesky(copula.matrix) @ factor[rows]
        return factor @ factor.T

    def strongest(self, most: int) -> tuple[list[Pair], int]:
        """Up to this many pairs, the Gaussian ones too, by falling tau; and how many are left."""
        matrix = np.zeros((1, 1)) if self.gaussian is None else np.triu(self.gaussian, 1)
        places = np.argwhere(matrix)
        order = np.argsort(-abs(matrix[tuple(places.T)]), kind="stable")[:most]
        pairs = [Pair(i, j, Gaussian(float(matrix[i, j]))) for i, j in places[order].tolist()]
        pairs = sorted([*pairs, *self.pairs], key=lambda pair: -abs(pair.copula.tau))[:most]
        return pairs, len(places) + len(self.pairs) - len(pairs)


def groups(pairs: Sequence[Pair]) -> Iterator[list[Pair]]:
    """The connected groups. Each starts at its lowest column, and each pair touches one before."""
    touching: dict[int, list[Pair]] = {}
    for pair in sorted(pairs, key=lambda pair: pair[:2]):
        for column in pair[:2]:
            touching.setdefault(column, []).append(pair)
    while touching:
        group, columns = dict[Pair, None](), [min(touching)]
        for column in columns:
            for pair in touching.pop(column, ()):
                group[pair] = None
                columns += [other for other in pair[:2] if other in touching]
        yield list(group)


def as_matrix(group: Sequence[Pair]) -> tuple[list[int], Array]:
    """The columns of a group, and the matrix of its parameters."""
    columns = sorted({column for pair in group for column in pair[:2]})
    matrix = np.eye(len(columns))
    i, j = np.searchsorted(columns, [pair[:2] for pair in group]).T
    matrix[i, j] = matrix[j, i] = [pair.copula.parameter for pair in group]
    return columns, matrix
