"""A variable whose distribution depends on the values of others."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions.marginal import REACH, TINY, Marginal
from complement.problem.distributions.parametric import Distribution
from complement.problem.expressions.evaluation import evaluate, names_in
from complement.problem.expressions.scope import Scope
from complement.problem.expressions.syntax import Step
from complement.problem.inputs.variables import Inputs

_LEVELS = np.arange(-3.5, 3.6, 0.25)  # A sample's quantiles are sound to about here.
_MOST_INVALID = 1e-3
"""Parameters that are impossible more often than this are refused, and less often warned of: a
standard deviation in proportion to a normal variable is negative somewhere."""

Steps = Mapping[str, list[Step]]
"""The steps of each formula, by its text."""


class Conditional(Marginal):
    """A variable whose parameters are formulas of other variables, its *parents*.

    `given` has its exact distribution at each point. As a `Marginal` it is the distribution over
    all points, which is known from a sample, and serves to show and to scale it.

    Attributes
    ----------
    parents : Their columns.
    doubt : Why the parameters are impossible far out in the parents' tails, if they are.
    """

    _slow, has_variance = False, True

    def __init__(self, stated: Distribution, steps: Steps, inputs: Inputs, scope: Scope) -> None:
        if stated.data is not None or "values" in stated.parameters:
            what = "a discrete distribution" if stated.data is None else "a fit"
            raise InputError(f"the formulas of {what} may use only constants")
        self.stated, self.inputs, self._steps, self.doubt = stated, inputs, steps, ""
        names = {name for each in steps.values() for name in names_in(each)}
        self.uses = {scope.spelling.get(name, name) for name in names}
        self._fixed = {name: scope.fixed[name] for name in names - scope.columns.keys()}
        self._columns = {name: scope.columns[name] for name in names & scope.columns.keys()}
        self.parents = sorted({j for c in self._columns.values() for j in range(c.start, c.stop)})
        self.unit, self.description = stated.unit, stated.description
        self.is_discrete = stated.is_discrete
        self.atoms = np.zeros(int("occurs" in stated.parameters and not stated.is_discrete))
        if isinstance(characteristic := stated.parameters.get("characteristic"), float):
            self.characteristic = characteristic

    def given(self, X: Array) -> Distribution:
        """Its distribution at each of the points X (n, d), of which only the parents are read.

        A parameter that must be positive and is not is taken to be barely so.
        """
        values = self._parameters(X)
        for key in self.stated.positive_keys() & set(values):
            values[key] = np.maximum(values[key], TINY)
        return self.stated.at_each(values)

    def value(self, z: Array, X: Array) -> Array:
        """Its values at the scores z (n,). With no distribution there, its overall quantiles."""
        x = self.given(X).from_normal(z)
        return x if np.isfinite(x).all() else np.where(np.isfinite(x), x, self.from_normal(z))

    def score(self, X: Array, column: int) -> Array:
        """The inverse of `value`."""
        z = self.given(X).to_normal(X[:, column])
        return np.where(np.isfinite(z), z, self.to_normal(X[:, column]))

    def settle(self, z: Array, X: Array, far: Array) -> None:
        """Check the parameters and learn the overall distribution, from a sample.

        Parameters
        ----------
        z, X : Its scores (n,) and the parents' values (n, d), as they are distributed.
        far : More of the parents' values, from further out.
        """
        invalid = self._invalid(X)
        is_often = invalid.mean() > _MOST_INVALID
        fault = self._fault(X[[np.argmax(invalid == is_often)]])
        if fault or is_often:
            raise InputError(fault or "its parameters are often impossible")
        both = np.vstack([X, far])
        if len(rows := np.flatnonzero(np.append(invalid, self._invalid(far)))):
            self.doubt = self._fault(both[rows[:1]])
        x = self.given(X).from_normal(z)
        x = x[np.isfinite(x)]
        self._moments = float(x.mean()), float(x.std())
        if not x.std() > 0:
            raise InputError("it hardly ever varies; that is a constant")
        knots = np.quantile(x, ndtr(_LEVELS), method="inverted_cdf")
        slopes = np.diff(knots[[0, 4, -5, -1]])[::2] * (not self.is_discrete)
        self._z = np.concatenate([[-REACH], _LEVELS, [REACH]])
        beyond = knots[[0, -1]] + slopes * (REACH - _LEVELS[-1]) * [-1, 1]
        self._x = np.concatenate([beyond[:1], knots, beyond[1:]])
        lower, upper = map(np.unique, self.given(both).support)  # A bound that moves is none.
        self.support = (
            -np.inf if len(lower) > 1 else lower[0],
            np.inf if len(upper) > 1 else upper[0],
        )

    def describe(self) -> str:
        return self.stated.describe()

    def fingerprint(self) -> str:
        return self.stated.fingerprint().replace(" ", "").replace("**", "^").replace(",", ", ")

    def to_dict(self) -> dict[str, Any]:
        return self.stated.to_dict()

    def to_normal(self, x: Any) -> Array:
        return np.interp(x, self._x, self._z)

    def _parameters(self, X: Array) -> dict[str, Any]:
        known = self._fixed | {name: X[:, part] for name, part in self._columns.items()}
        with np.errstate(all="ignore"):
            return {
                key: evaluate(self._steps[value], known)[:, 0] if isinstance(value, str) else value
                for key, value in self.stated.parameters.items()
            }

    def _invalid(self, X: Array) -> Array:
        law = self.stated.at_each(self._parameters(X))
        return law.invalid | ~np.isfinite(law.from_normal(np.zeros(len(X))))

    def _fault(self, x: Array) -> str:
        """What is wrong with the parameters at one point (1, d), if anything."""
        try:
            self.stated.restated({k: np.ravel(v)[0] for k, v in self._parameters(x).items()})
        except InputError as error:
            at = ", ".join(f"{self.inputs.random[j]} = {x[0, j]:.4g}" for j in self.parents[:5])
            return f"where {at}: {error}"
        return ""

    def _from_normal(self, z: Array) -> Array:
        if self.is_discrete:
            return self._x[np.searchsorted(self._z[:-1] + 0.125, z)]
        return np.interp(z, self._z, self._x)

    def _to_normal(self, x: Array) -> Array:
        return self.to_normal(x)
