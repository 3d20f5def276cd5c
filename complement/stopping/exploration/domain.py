"""The calls and the posterior, in the coordinates that are worth exploring."""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from complement.arrays import Array, Mask
from complement.assessment import Assessment
from complement.estimators.interval import beta_of
from complement.settings import Settings


class Domain:
    """Only a simulator can hide a failure region: a known formula has no surprises.

    So the inputs that only the formula reads are held where they are, on average, at failure.
    Points here have a column for each of the others.

    Attributes
    ----------
    called, g : (n, d) and (n,). All the calls, with NaN for one that crashed.
    points, values : Those that are usable.
    main : (d,). The direction of the known failure. It is short if that lies on all sides.
    """

    def __init__(self, assessment: Assessment, settings: Settings) -> None:
        self.assessment, self.settings, self.state = assessment, settings, assessment.state
        self.columns, calls = np.arange(self.state.space.dimension), self.state.calls
        if assessment.activation.by_formula:
            self.columns = self.state.coordinates
        self.dimension, self.called, self.g = len(self.columns), self.part(calls.points), calls.g
        masses = assessment.population.weights * (assessment.mean <= 0)
        self._held = masses @ assessment.population.points / (masses.sum() or 1.0)
        self.main = self._held[self.columns] / max(
            np.linalg.norm(self._held), beta_of(assessment.pf), 1.0
        )
        usable = np.isfinite(calls.g)
        if self.dimension < len(self._held):
            self.g = np.where(usable, self.mean(self.called), np.nan)
        self.points, self.values = self.called[usable], self.g[usable]

    def part(self, points: Array) -> Array:
        return points[:, self.columns]

    def whole(self, points: Array) -> Array:
        """These points with all the coordinates of standard normal space."""
        whole = np.tile(self._held, (len(points), 1))
        whole[:, self.columns] = points
        return whole

    def mean(self, points: Array) -> Array:
        return self.assessment.posterior.mean(self.whole(points))

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self.assessment.posterior.predict(self.whole(points))

    def scores(self, points: Array) -> Array:
        return self.assessment.posterior.scores(self.whole(points))

    def allows(self, points: Array) -> Mask:
        return self.assessment.allows(self.whole(points))

    def is_repeat(self, points: Array) -> Mask:
        """Which points give the inputs the values of a call, as many do if there are atoms."""
        space, columns = self.state.space, self.state.inputs_seen or None
        if not (space.discrete.any() and len(points)):
            return np.zeros(len(points), bool)
        places = (space.features(self.whole(each), columns) for each in (points, self.called))
        return cdist(*places).min(axis=1) < 1e-9

    def holds_safe(self, points: Array) -> Mask:
        """Where the simulator may be called, and g is thought to be above zero."""
        return self.allows(points) & (self.mean(points) > 0)

    @cached_property
    def misfit(self) -> float:
        """The size of the leave-one-out errors, over that of g."""
        fitted, left_out = self._left_out
        return float(abs(fitted - left_out).sum() / (abs(fitted).sum() or 1.0))

    @cached_property
    def shortfalls(self) -> Array:
        """By what share each usable call fell below what the others predicted."""
        fitted, left_out = self._left_out
        least = np.quantile(abs(fitted), 0.9) / 2 or 1.0
        return (left_out - fitted) / np.maximum(abs(left_out), least)

    @cached_property
    def _left_out(self) -> tuple[Array, Array]:
        activation, g = self.assessment.activation, self.state.calls.usable.g
        censored = 0.0 if activation.fitted is None else activation.fitted - g
        return self.values + censored, self.values - activation.loo_residuals
