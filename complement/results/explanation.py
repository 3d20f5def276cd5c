"""What drives failure, worked out from the last step at no further call of the simulator."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from complement.methods.base import Step
from complement.results.boundary import Boundary
from complement.results.components import Component, ModelledSystem
from complement.results.plain import plain
from complement.results.regions import failure_regions, importance_of
from complement.results.sensitivity import (
    beyond_data,
    design_values,
    range_from_refits,
    sensitivity,
)
from complement.results.sobol import sobol_indices
from complement.state import State

_LINES, _MOST_SLOPES = (16, 1000), 20_000  # Each line costs a prediction for each input.
_LINES_A_REFIT = 32


@dataclass(frozen=True)
class FailurePoint:
    """The design point of one failure region: its most likely point.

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
    """Why the structure fails. If no failure was found, there are at most `sobol` and `components`.

    Attributes
    ----------
    importance : Each input's share in failure. The shares add up to one.
    direction : From 1, if an input is high at failure as a load is, to -1, if it is low as a
        resistance is. Near 0 if both ends fail alike, or the input does not matter.
    failure_points : One for each region, the largest share first.
    sobol : `{"first_order": {input: index}, "total": {input: index}}` for the variance of g, or
        None unless the inputs are independent and the surrogate is accurate.
    component_shares : For a system, the part of Pf that each component accounts for.
    sensitivity, design_values, data_range, beyond_data, components : As in `Result`.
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
    components: Mapping[str, Component] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        components = {
            name: plain({"pf": it.pf, "beta": it.beta} | asdict(it))
            for name, it in self.components.items()
        }
        points = [asdict(point) for point in self.failure_points]
        return asdict(self) | {"failure_points": points, "components": components}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Explanation":
        points = tuple(FailurePoint(**point) for point in data["failure_points"])
        components = {
            name: Component(it["pf"], tuple(it["interval"]), it["design_point"], it["importance"])
            for name, it in data.get("components", {}).items()
        }
        return cls(**{**data, "failure_points": points, "components": components})


def explain(state: State, step: Step) -> Explanation:
    """Explain the step taken on a state: from its population, and its surrogate if it has one."""
    population, values, activation = step.population, step.values, step.activation
    space, named, rng = state.space, state.space.named, state.rng("explanation", fixed=True)
    found, modelled = Explanation(), activation if space.is_independent else None
    if modelled and (indices := sobol_indices(modelled, space.dimension, rng)):
        found = Explanation(sobol={"first_order": named(indices[0]), "total": named(indices[1])})
    if population is None or values is None:
        return found

    failing = population.points[values <= 0], population.weights[values <= 0]
    if system := ModelledSystem.of(state, activation):
        shares = system.shares(*failing) if failing[1].any() else {}
        components = system.components(population, step.iteration, shares)
        found = replace(found, component_shares=shares, components=components)
    if not failing[1].any():
        return found

    surrogate = activation.surrogate if activation else None
    if system and surrogate and surrogate.mean(np.zeros((1, space.dimension)))[0] > 0:
        regions = system.regions(*failing)
    else:
        regions = failure_regions(population, values, surrogate)
    importance, direction = importance_of(regions, space)
    points = tuple(
        FailurePoint(named(space.to_physical(region.point)), region.beta, region.share)
        for region in regions
    )
    found = replace(found, failure_points=points)
    if not importance.any():
        return found

    is_discrete = np.array([marginal.is_discrete for marginal in space.marginals])
    boundary = partial(Boundary.of, regions, failing, surrogate, is_discrete)
    pf = step.iteration.pf if step.iteration and step.iteration.pf > 0 else failing[1].sum()
    lines = int(np.clip(_MOST_SLOPES // space.dimension, *_LINES))
    is_fitted = any(marginal.fit for marginal in space.marginals)
    return replace(
        found,
        importance=named(importance),
        direction=named(direction),
        sensitivity=sensitivity(space, boundary(lines), pf),
        design_values=design_values(space, points[0].inputs),
        data_range=range_from_refits(space, boundary(_LINES_A_REFIT), pf, rng)
        if is_fitted
        else None,
        beyond_data=beyond_data(space, points[0].inputs),
    )
