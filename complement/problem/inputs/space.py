"""The random inputs together, and the map between their units and standard normal space."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions.libraries import Tabulated
from complement.problem.distributions.marginal import Marginal
from complement.problem.distributions.names import family

_BLOCK = 4096


class InputSpace:
    """Marginal distributions joined by a copula, as a function of standard normal variables.

    The map has two stages. The copula turns independent U into *scores* Z, which are standard
    normal one by one. Each marginal then turns its score into the input's value. The second stage
    need not be one to one: a range of scores gives the same value of a discrete input.

    Attributes
    ----------
    names, marginals : One for each random input, in the order of the columns of every array.
    copula : (d, d). The correlation matrix in normal space, or None if inputs are independent.
    is_independent : Whether each input depends on its own column of U alone.
    discrete : (d,). Which inputs have atoms: values of more than zero probability.
    """

    def __init__(self, marginals: Mapping[str, Marginal], copula: Array | None = None) -> None:
        self.names = tuple(marginals)
        self.marginals = tuple(marginals.values())
        self.copula = copula
        self.is_independent = copula is None
        self.discrete = np.zeros(self.dimension, dtype=bool)
        self._cholesky = None if copula is None else np.linalg.cholesky(copula)

    @property
    def dimension(self) -> int:
        return len(self.names)

    @property
    def means(self) -> Array:
        return np.array([marginal.mean for marginal in self.marginals])

    def to_physical(self, U: ArrayLike) -> Array:
        """Points in standard normal space, (n, d) or (d,), in the inputs' own units."""
        U = self._points(U)
        rows = U.reshape(-1, self.dimension)
        X = np.empty(rows.shape)
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK].T
            Z = block.copy() if self._cholesky is None else self._cholesky @ block
            for z, marginal in zip(Z, self.marginals, strict=True):
                z[:] = marginal.from_normal(z)
            X[start : start + _BLOCK] = Z.T
        return X.reshape(U.shape)

    def to_standard(self, X: ArrayLike) -> Array:
        """The inverse of `to_physical`."""
        X = self._points(X)
        columns = X.reshape(-1, self.dimension).T
        Z = np.array([m.to_normal(x) for m, x in zip(self.marginals, columns, strict=True)])
        if self._cholesky is not None:
            from scipy.linalg import solve_triangular

            Z = solve_triangular(self._cholesky, Z, lower=True, check_finite=False)
        return np.ascontiguousarray(Z.T).reshape(X.shape)

    def scores(self, U: Array) -> Array:
        """Each input's own normal score, (n, d): an increasing function of its value alone."""
        return U if self._cholesky is None else U @ self._cholesky.T

    def features(self, U: Array, columns: Sequence[int] | None = None) -> Array:
        """What a surrogate of the inputs in `columns` sees, (n, len(columns))."""
        columns = list(range(self.dimension) if columns is None else columns)
        if self.copula is None or len(columns) == self.dimension:
            return U[:, columns]
        factor = np.linalg.cholesky(self.copula[np.ix_(columns, columns)])
        return self.scores(U)[:, columns] @ np.linalg.inv(factor).T

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, from which `from_dict` rebuilds the space without running any code."""
        pairs = [] if self.copula is None else np.argwhere(np.triu(self.copula, 1)).tolist()
        return {
            "variables": [
                {"name": name, **marginal.to_dict()}
                for name, marginal in zip(self.names, self.marginals, strict=True)
            ],
            "copula": [[i, j, float(self.copula[i, j])] for i, j in pairs],  # type: ignore[index]
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "InputSpace":
        try:
            marginals, built = {}, {}
            for entry in map(dict, data["variables"]):
                name = str(entry.pop("name"))
                if (key := json.dumps(entry)) not in built:
                    kind = entry.pop("distribution")
                    built[key] = (Tabulated if kind == "tabulated" else family(kind))(**entry)
                    built[key].from_normal(0.0)
                marginals[name] = built[key]
            copula = np.eye(len(marginals)) if data["copula"] else None
            for i, j, value in data["copula"]:
                copula[i, j] = copula[j, i] = value  # type: ignore[index]
            if not marginals or not (copula is None or np.isfinite(copula).all()):
                raise ValueError("there are none, or their copula is not finite")
            return cls(marginals, copula)
        except (LookupError, TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"the stored variables cannot be read: {error}") from error

    def _points(self, points: ArrayLike) -> Array:
        points = np.asarray(points, dtype=float)
        if points.shape[-1:] != (self.dimension,):
            raise InputError(f"points must have shape (n, {self.dimension}), got {points.shape}")
        return points

    def __repr__(self) -> str:
        return f"InputSpace({', '.join(self.names)})"
