"""What drives failure, worked out from the last step at no further call of the simulator."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from complement.arrays import Array, unit
from complement.estimators.resampling import thinned
from complement.methods.base import Step
from complement.modelling.base import Surrogate
from complement.problem import InputSpace
from complement.results.boundary import Boundary
from complement.results.regions import Region, failure_regions
from complement.results.sensitivity import (
    beyond_data,
    design_values,
    range_from_refits,
    sensitivity,
)
from complement.results.sobol import sobol_indices

_NEGLIGIBLE = 0.02  # Of an equal share of the importance.
_LINES, _MOST_SLOPES = (16, 1000), 20_000  # Each line costs a prediction for each input.
_LINES_A_REFIT = 32


@dataclass(frozen=True)
class FailurePoint:
    """The most likely point of one failure region.

    Attributes
    ----------
    inputs : Each random input there, in its own units.
    beta : Its distance from the origin of standard normal space; 0 if the origin itself fails.
    share : The part of Pf that lies in this region.
    """

    inputs: Mapping[str, float]
    beta: float
    share: float


@dataclass(frozen=True)
class Explanation:
    """Why the structure fails. If no failure was found, there is at most `sobol`.

    Attributes
    ----------
    importance : Each input's share in failure. The shares add up to one.
    direction : From 1, if an input is high at failure as a load is, to -1, if it is low as a
        resistance is. Near 0 if both ends fail alike, or the input does not matter.
    failure_points : One for each region, the largest share first.
    sobol : `{"first_order": {input: index}, "total": {input: index}}` for the variance of g, or
        None unless the inputs are independent and the surrogate is accurate.
    component_shares : For a system, the part of Pf that each component accounts for.
    sensitivity, design_values, data_range, beyond_data : As in `Result`.
    """

    importance: Mapping[str, float] = field(default_factory=dict)
    direction: Mapping[str, float] = field(default_factory=dict)
    failure_points: tuple[FailurePoint, ...] = ()
    sobol: Mapping[str, Mapping[str, float]] | None = None
    component_shares: Mapping[str, float] = field(default_factory=dict)
    sensitivity: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    design_values: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    data_range: list[float] | None = None
    beyond_data: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"failure_points": [asdict(point) for point in self.failure_points]}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Explanation":
        points = tuple(FailurePoint(**point) for point in data["failure_points"])
        return cls(**{**data, "failure_points": points})


def explain(
    space: InputSpace,
    step: Step,
    component_names: Sequence[str],
    cut_sets: Sequence[Sequence[int]],
    rng: np.random.Generator,
) -> Explanation:
    """Explain a step from its population, and from its surrogate if it has one."""
    population, values, activation = step.population, step.values, step.activation

    def named(figures: Array) -> dict[str, float]:
        return dict(zip(space.names, figures.tolist(), strict=True))

    sobol = None
    modelled = activation if space.is_independent else None
    if modelled and (indices := sobol_indices(modelled, space.dimension, rng)):
        sobol = {"first_order": named(indices[0]), "total": named(indices[1])}
    if population is None or values is None or not population.probability(values <= 0):
        return Explanation(sobol=sobol)

    surrogate = activation.surrogate if activation else None
    regions = failure_regions(population, values, surrogate)
    failing = population.points[values <= 0], population.weights[values <= 0]
    importance, direction = _importance(regions, space)
    points = tuple(
        FailurePoint(named(space.to_physical(region.point)), region.beta, region.share)
        for region in regions
    )
    shares = {}
    if activation and set(activation.components) >= set(component_names):
        models = [activation.components[name] for name in component_names]
        shares = dict(
            zip(component_names, _shares(models, cut_sets, *thinned(*failing)), strict=True)
        )
    if not importance.any():
        return Explanation(failure_points=points, sobol=sobol, component_shares=shares)

    is_discrete = np.array([marginal.is_discrete for marginal in space.marginals])
    boundary = partial(Boundary.of, regions, failing, surrogate, is_discrete)
    pf = step.iteration.pf if step.iteration and step.iteration.pf > 0 else failing[1].sum()
    lines = int(np.clip(_MOST_SLOPES // space.dimension, *_LINES))
    is_fitted = any(marginal.fit for marginal in space.marginals)
    return Explanation(
        named(importance),
        named(direction),
        points,
        sobol,
        shares,
        sensitivity(space, boundary(lines), pf),
        design_values(space, points[0].inputs),
        range_from_refits(space, boundary(_LINES_A_REFIT), pf, rng) if is_fitted else None,
        beyond_data(space, points[0].inputs),
    )


def _importance(regions: Sequence[Region], space: InputSpace) -> tuple[Array, Array]:
    """The squared direction cosines of each region, averaged by share, and their mean sign.

    For dependent inputs the cosines are those of the gradient in the inputs' own normal scores
    (Der Kiureghian's gamma). An input that g ignores gets none, however closely it follows
    another. With a Gaussian copula they do not depend on the inputs' order.
    """
    slopes = np.array([_by_scores(region, space) for region in regions])
    signed = slopes * np.abs(slopes) / np.maximum(np.sum(slopes**2, axis=1, keepdims=True), 1e-300)
    shares = np.array([region.share for region in regions])
    importance = shares @ np.abs(signed)
    matters = importance > _NEGLIGIBLE / len(importance)
    direction = np.divide(shares @ signed, importance, out=np.zeros(len(importance)), where=matters)
    return importance / (importance.sum() or 1.0), direction


def _by_scores(region: Region, space: InputSpace) -> Array:
    """The way toward failure as a gradient in the scores, each scaled to unit local variance."""
    if space.is_independent:
        return region.toward
    steps = 1e-4 * np.eye(space.dimension)
    jacobian = (space.scores(region.point + steps) - space.scores(region.point - steps)).T
    return np.asarray(np.linalg.lstsq(unit(jacobian).T, region.toward)[0], float)


def _shares(
    models: Sequence[Surrogate], cut_sets: Sequence[Sequence[int]], points: Array, weights: Array
) -> list[float]:
    """A failing point is shared equally by the cut sets that fail there, and by their members.

    That way the shares do not depend on the units of any component.
    """
    values = np.column_stack([model.mean(points) for model in models])
    levels = np.column_stack([values[:, list(cut)].max(axis=1) for cut in cut_sets])
    failed = levels <= np.maximum(levels.min(axis=1, keepdims=True), 0)
    shares = np.zeros(len(models))
    for cut, share in zip(cut_sets, (weights / failed.sum(axis=1)) @ failed, strict=True):
        shares[list(cut)] += share / len(cut)
    return shares.tolist()
