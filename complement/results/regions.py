"""The regions of failure in a population, their design points, and the inputs' importance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from complement.arrays import Array, unit
from complement.estimators.design_points import search
from complement.estimators.modes import find_modes, nearest
from complement.estimators.population import Population
from complement.modelling.base import Surrogate
from complement.problem import InputSpace

_SAME_REGION = 0.9  # The cosine between two design points.
_LEAST_SHARE = 0.001
_NEGLIGIBLE = 0.02  # Of an equal share of the importance.


@dataclass(frozen=True)
class Region:
    """Its design `point`, the way `toward` failure there, and its `share` of Pf."""

    point: Array
    toward: Array
    share: float

    @property
    def beta(self) -> float:
        return float(np.linalg.norm(self.point))


def failure_regions(
    population: Population, values: Array, surrogate: Surrogate | None
) -> list[Region]:
    """The regions, the largest first. Modes that lead to the same point are one region."""
    failed = (values <= 0) & (population.weights > 0)
    points, weights = population.points[failed], population.weights[failed]
    pf, origin = float(weights.sum()), np.zeros(points.shape[1])
    if surrogate.mean(origin[None])[0] <= 0 if surrogate else pf > 0.5:
        return [Region(origin, _from_safe_to_failed(population, values), 1.0)]
    if not population.inflation and not values.any():  # No sample, but design points.
        return merged([Region(u, u, w / pf) for u, w in zip(points, weights.tolist(), strict=True)])

    centres = find_modes(points, weights, max(population.inflation, 1.0)).centres
    labels, regions = nearest(points, centres), []
    for label in np.unique(labels):
        own, mass = points[labels == label], float(weights[labels == label].sum())
        if mass >= _LEAST_SHARE * pf:
            point = _on_surrogate(own, surrogate) if surrogate else None
            point = _from_sample(own, centres[label], mass) if point is None else point
            regions.append(Region(point, point, mass / pf))
    return merged(regions)


def _on_surrogate(points: Array, surrogate: Surrogate) -> Array | None:
    """The design point next to the likeliest of these failing points, if the search finds one."""
    start = points[np.argmin(np.sum(points**2, axis=1))]
    design = search(surrogate.mean, start, float(surrogate.mean(start[None])[0]), [])
    return design.point if design and design.beta <= np.linalg.norm(start) + 0.01 else None


def _from_sample(points: Array, centre: Array, mass: float) -> Array:
    """With few inputs, the likeliest failing points show the place.

    With many, none comes near it, and the region is taken for the half-space of its probability.
    """
    radii = np.linalg.norm(points, axis=1)
    likeliest = np.argsort(radii)[: 1 + len(radii) // 50]
    direction = unit(centre)
    if np.mean(points[likeliest] @ direction / radii[likeliest]) < 0.9:
        return direction * -ndtri(min(mass, 0.5)) if direction.any() else points[likeliest[0]]
    direction = unit(points[likeliest].mean(axis=0))
    return direction * np.min(points[likeliest] @ direction)


def _from_safe_to_failed(population: Population, values: Array) -> Array:
    """From the mean of the safe points to that of the failing ones; zero if that is not known."""
    sides = [population.weights * side for side in (values <= 0, values > 0)]
    if not sides[1].any() and population.inflation:
        return np.zeros(population.points.shape[1])
    failed, safe = (side @ population.points / (side.sum() or 1.0) for side in sides)
    return failed - safe


def merged(regions: list[Region], cosine: float = _SAME_REGION) -> list[Region]:
    """Those whose points lie in about one direction, as one. The shares then add up to one."""
    kept: list[Region] = []
    for region in sorted(regions, key=lambda region: region.beta):
        cosines = [unit(region.point) @ unit(other.point) for other in kept]
        if max(cosines, default=0) > cosine:
            same = int(np.argmax(cosines))
            kept[same] = replace(kept[same], share=kept[same].share + region.share)
        else:
            kept.append(region)
    total = sum(region.share for region in kept)
    kept.sort(key=lambda region: -region.share)
    return [replace(region, share=region.share / total) for region in kept]


def importance_of(regions: Sequence[Region], space: InputSpace) -> tuple[Array, Array]:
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
