"""The random inputs together, and the map between their units and standard normal space."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from complement.arrays import Array
from complement.errors import InputError
from complement.faults import Faults
from complement.problem.distributions.marginal import Marginal
from complement.problem.distributions.table import rebuilt
from complement.problem.inputs.dependence import Dependence, Pair
from complement.problem.inputs.parameter_formulas import bind, in_order
from complement.problem.inputs.variables import Inputs

_BLOCK = 4096
_MOST_KEPT = 2**20  # Numbers of the last map to the inputs' units.
_SAMPLE, _MOST_NUMBERS = 2**15, 2**22  # For the overall distribution of a conditional input.
_SPAN = 5.0  # Units of a feature, from the least to the greatest usual value, if there are atoms.


class InputSpace:
    """The random inputs, as a function of independent standard normal variables U.

    The map has two stages. The copulas turn U into scores Z, which are standard normal one by one.
    Each input's distribution, given its parents if it has any, then turns its score into its
    value. This stage need not be one to one: a discrete value has a range of scores.

    Attributes
    ----------
    names, marginals : One for each random input, in the order of the columns of every array.
    dependence : The first stage.
    is_independent : Whether each input depends on its own column of U alone.
    discrete : (d,). Which inputs have atoms: values of more than zero probability.
    """

    def __init__(
        self, marginals: Mapping[str, Marginal], dependence: Dependence | Array | None = None
    ) -> None:
        self.names, self.marginals = tuple(marginals), tuple(marginals.values())
        self.dependence = (
            dependence if isinstance(dependence, Dependence) else Dependence(dependence)
        )
        self._conditional = in_order(marginals)
        self.is_independent = not self.dependence and not self._conditional
        self.discrete = np.array([marginal.has_atoms for marginal in self.marginals], dtype=bool)
        self._whiteners: dict[tuple[int, ...], Array] = {}
        self._last: tuple[Array, Array] | None = None
        """Each component's model maps the same points, and conditional inputs make that slow."""
        if self._conditional:
            self._settle()

    @property
    def dimension(self) -> int:
        return len(self.names)

    @property
    def units(self) -> dict[str, str]:
        """Of the inputs that have one, by name."""
        return {name: m.unit for name, m in zip(self.names, self.marginals, strict=True) if m.unit}

    @property
    def copula(self) -> Array | None:
        """The Gaussian copula's correlation matrix, (d, d), if it joins any inputs."""
        return self.dependence.gaussian

    @property
    def means(self) -> Array:
        """Each input's mean; or its median if it has atoms, as it may never take its mean."""
        return np.array([m.from_normal(0.0) if m.has_atoms else m.mean for m in self.marginals])

    def named(self, figures: Array) -> dict[str, float]:
        """(d,) numbers, by the inputs' names."""
        return dict(zip(self.names, figures.tolist(), strict=True))

    def to_physical(self, U: ArrayLike) -> Array:
        """Points in standard normal space, (n, d) or (d,), in the inputs' own units."""
        U = self._points(U)
        rows, last = U.reshape(-1, self.dimension), self._last
        if last and np.array_equal(rows, last[0]):
            return last[1].reshape(U.shape).copy()
        X = np.empty(rows.shape)
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            X[block] = self._values(self.dependence.forward(rows[block].T)).T
        if self._conditional and X.size <= _MOST_KEPT:
            self._last = rows.copy(), X.copy()
        return X.reshape(U.shape)

    def to_standard(self, X: ArrayLike) -> Array:
        """Points that `to_physical` maps to X. An atom is put in the middle of its range."""
        X = self._points(X)
        rows = X.reshape(-1, self.dimension)
        Z = np.array([m.to_normal(x) for m, x in zip(self.marginals, rows.T, strict=True)])
        for column, conditional in self._conditional.items() if len(rows) else ():
            Z[column] = conditional.score(rows, column)
        return np.ascontiguousarray(self.dependence.inverse(Z).T).reshape(X.shape)

    def scores(self, U: Array) -> Array:
        """Each input's own normal score, (n, d), which rises with its value alone."""
        if self.is_independent:
            return U
        Z = self.dependence.forward(U.T)
        if smooth := [column for column in self._conditional if not self.discrete[column]]:
            X = self._values(Z.copy())
            Z[smooth] = [self.marginals[column].to_normal(X[column]) for column in smooth]
        return Z.T

    def features(self, U: Array, columns: Sequence[int] | None = None) -> Array:
        """The coordinates in which a surrogate sees the inputs.

        Parameters
        ----------
        U : (n, d), in standard normal space.
        columns : The k inputs that it is to see, if not all.

        Returns
        -------
        (n, k). A smooth one-to-one function of those inputs' values alone, of about unit variance.
        For all columns of a space with no atoms it is U. An input with atoms gives its value,
        centred and scaled, and so does one whose parents are not seen.
        """
        columns = list(range(self.dimension) if columns is None else columns)
        if len(columns) == self.dimension and not self.discrete.any():
            return U[:, columns]
        hidden = [j for j, m in self._conditional.items() if not set(m.parents) <= set(columns)]
        by_value = self.discrete[columns] | np.isin(columns, hidden)
        Z = self.dependence.forward(U.T) if not self.is_independent else U.T
        features, smooth = Z[columns], tuple(np.compress(~by_value, columns).tolist())
        if self.dependence and len(smooth) > 1:
            features[~by_value] = self._whitener(smooth) @ features[~by_value]
        X = self.to_physical(U).T if self._conditional and by_value.any() else None
        for place in np.flatnonzero(by_value):
            marginal = self.marginals[column := columns[place]]
            x = marginal.from_normal(Z[column]) if X is None else X[column]
            features[place] = (x - marginal.mean) / self._spreads[column]
        return np.ascontiguousarray(features.T)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, from which `from_dict` rebuilds the space without running any code."""
        matrix = np.zeros((1, 1)) if self.copula is None else np.triu(self.copula, 1)
        stored: dict[str, Any] = {
            "variables": [
                {"name": name, **marginal.to_dict()}
                for name, marginal in zip(self.names, self.marginals, strict=True)
            ],
            "copula": [[i, j, float(matrix[i, j])] for i, j in np.argwhere(matrix).tolist()],
        }
        if self.dependence.pairs:
            stored["pairs"] = [pair.to_json() for pair in self.dependence.pairs]
        if conditionals := list(self._conditional.values()):
            inputs, used = conditionals[0].inputs, set().union(*(m.uses for m in conditionals))
            stored["vectors"] = {name: [r.start, r.stop] for name, r in inputs.vectors.items()}
            stored["constants"] = {k: v for k, v in inputs.constants.items() if k in used}
        return stored

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "InputSpace":
        try:
            marginals, built, faults = {}, {}, Faults()
            for entry in map(dict, data["variables"]):
                name = str(entry.pop("name"))
                if (key := json.dumps(entry)) not in built:
                    built[key] = rebuilt(entry)
                marginals[name] = built[key]
            vectors = {name: range(*ends) for name, ends in data.get("vectors", {}).items()}
            inputs = Inputs(tuple(marginals), vectors, data.get("constants", {}))
            marginals, _ = bind(marginals, inputs, faults)
            faults.check()
            copula = np.eye(len(marginals)) if data["copula"] else None
            for i, j, value in data["copula"]:
                copula[i, j] = copula[j, i] = value  # type: ignore[index]
            pairs = list(map(Pair.from_json, data.get("pairs", ())))
            space = cls(marginals, Dependence(copula, pairs))
            if not np.isfinite(space.to_physical(np.ones(len(marginals)))).all():
                raise ValueError("their values are not finite")
            return space
        except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError) as error:
            raise InputError(f"the stored variables cannot be read: {error}") from error

    def _values(self, Z: Array) -> Array:
        """Turn scores (d, n) into values, in place."""
        for column, marginal in enumerate(self.marginals):
            if column not in self._conditional:
                Z[column] = marginal.from_normal(Z[column])
        for column, conditional in self._conditional.items() if Z.size else ():
            Z[column] = conditional.value(Z[column], Z.T)
        return Z

    def _settle(self) -> None:
        """Show each conditional input a sample of its parents, and one from twice as far out."""
        from scipy.stats import qmc

        power = int(np.log2(min(_SAMPLE, _MOST_NUMBERS // self.dimension)))
        cube = qmc.Sobol(self.dimension, scramble=False).random_base2(power) + 0.5 ** (power + 1)
        U = ndtri(cube).T
        Z, n = self.dependence.forward(np.hstack([U, 2 * U[:, : 2**power // 8]])), len(cube)
        for column, marginal in enumerate(self.marginals):
            if column not in self._conditional:
                Z[column] = marginal.from_normal(Z[column])
        for column, conditional in self._conditional.items():
            with (faults := Faults()).at(f"variables.{self.names[column]}"):
                conditional.settle(Z[column, :n], Z.T[:n], Z.T[n:])
            faults.check()
            Z[column] = conditional.value(Z[column], Z.T)

    def _whitener(self, columns: tuple[int, ...]) -> Array:
        if columns not in self._whiteners:
            matrix = self.dependence.correlations(self.dimension)[np.ix_(columns, columns)]
            self._whiteners[columns] = np.linalg.inv(np.linalg.cholesky(matrix))
        return self._whiteners[columns]

    @cached_property
    def _spreads(self) -> list[float]:
        """Standard deviations; but a load that is mostly absent spans only a few."""
        spreads = [marginal.std for marginal in self.marginals]
        for column in np.flatnonzero(self.discrete):
            widths = (np.ptp(self.marginals[column].from_normal([-z, z])) for z in (4, 6, 9))
            spreads[column] = max(spreads[column], next(filter(None, widths), 0.0) / _SPAN)
        return spreads

    def _points(self, points: ArrayLike) -> Array:
        points = np.asarray(points, dtype=float)
        if points.shape[-1:] != (self.dimension,):
            raise InputError(f"points must have shape (n, {self.dimension}), got {points.shape}")
        return points

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": None}

    def __repr__(self) -> str:
        return f"InputSpace({', '.join(self.names)})"
