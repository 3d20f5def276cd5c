"""FORM and SORM: Pf from the shape of f = 0 at its design points. Neither has an interval."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from complement.arrays import Array, Function
from complement.estimators.design_points import MOST_BLUR, DesignPoint, basis_across, design_points
from complement.estimators.gradients import Gradients
from complement.estimators.population import Population

_DIFFERENCE = 0.2  # The step of second differences, unless noise needs a wider one...
_BEND = 0.03  # ...to leave less than this error in a curvature.
_OVERLAP_DRAWS = 4000  # They cost no calls, and leave an error of under 1 %.


@dataclass(frozen=True)
class Approximation:
    """An approximation of P[f <= 0], which is NaN if no design point was found.

    Attributes
    ----------
    population : The design points, each with its part of Pf. Where the origin fails, their
        mirror images, which lie on the failing side.
    settled : Whether the search converged at the design point that matters most.
    noise : That of f, if it was enough to hinder the search.
    """

    pf: float
    population: Population
    settled: bool
    notes: tuple[str, ...] = ()
    noise: float = 0.0


def form_stages(f: Function, dimension: int, rng: np.random.Generator) -> Iterator[Approximation]:
    """FORM (Hasofer and Lind 1974): the probability beyond the design points' tangent planes.

    Yields
    ------
    A new approximation as each design point is found, or one of NaN if none is.
    """
    return _stages(f, dimension, rng, lambda slopes, design: 1.0)


def sorm_stages(f: Function, dimension: int, rng: np.random.Generator) -> Iterator[Approximation]:
    """FORM, corrected for the curvatures at each design point (Hohenbichler and Rackwitz 1988)."""
    return _stages(f, dimension, rng, _curvature_factor)


def _stages(
    f: Function,
    dimension: int,
    rng: np.random.Generator,
    correction: Callable[[Gradients, DesignPoint], float],
) -> Iterator[Approximation]:
    at_origin = float(f(np.zeros((1, dimension)))[0])
    sign = -1.0 if at_origin < 0 else 1.0  # If the origin fails, safety is the rare event.

    def signed(points: Array) -> Array:
        return sign * f(points)

    found, factors, slopes = [], [], Gradients(signed)
    for design in design_points(signed, dimension, rng, abs(at_origin), slopes):
        found.append(design)
        factors.append(correction(slopes, design) if design.settled else 1.0)
        parts = _union(found, rng) * np.nan_to_num(factors, nan=1.0)
        rare = min(float(parts.sum()), 1.0)
        pf = rare if sign > 0 else 1 - rare
        points = sign * np.array([max(known.beta, 1e-9) * known.direction for known in found])
        population = Population(points, pf * parts / parts.sum(), len(found), inflation=0.0)
        settled = found[int(parts.argmax())].settled
        yield Approximation(
            pf, population, settled, _notes(found, factors, slopes.noise), slopes.noise
        )
    if not found:
        nowhere = Population(np.empty((0, dimension)), np.empty(0), 1, inflation=0.0)
        yield Approximation(np.nan, nowhere, False, _notes([], [], slopes.noise), slopes.noise)


def _union(found: list[DesignPoint], rng: np.random.Generator) -> Array:
    """Each half-space's part of their union, in which an overlap is shared equally."""
    betas = np.array([design.beta for design in found])
    directions = np.array([design.direction for design in found])
    parts = np.maximum(ndtr(-betas), 1e-300)
    for number, direction in enumerate(directions if len(found) > 1 else ()):
        draws = rng.standard_normal((_OVERLAP_DRAWS, len(direction)))
        depths = -ndtri(parts[number] * (np.arange(_OVERLAP_DRAWS) + 0.5) / _OVERLAP_DRAWS)
        draws += np.outer(depths - draws @ direction, direction)
        parts[number] *= np.mean(1 / np.maximum((draws @ directions.T >= betas).sum(axis=1), 1))
    return parts


def _curvature_factor(slopes: Gradients, design: DesignPoint) -> float:
    """What the curvatures multiply FORM's probability by; NaN where the formula breaks down."""
    step = max(_DIFFERENCE, 2 * np.sqrt(slopes.noise / np.linalg.norm(design.gradient) / _BEND))
    axes = step * basis_across(design.direction)
    if not len(axes):
        return 1.0
    first, second = np.triu_indices(len(axes), 1)
    steps = np.vstack([axes, axes[first] + axes[second]])
    values = slopes.f(design.point + np.vstack([np.zeros(axes.shape[1]), steps, -steps]))
    if not np.isfinite(values).all():
        return np.nan
    bends = (values[1:].reshape(2, -1).sum(axis=0) - 2 * values[0]) / step**2
    hessian = np.diag(bends[: len(axes)])
    hessian[second, first] = (bends[len(axes) :] - bends[first] - bends[second]) / 2
    curvatures = np.linalg.eigvalsh(hessian, "L") / np.linalg.norm(design.gradient)
    hazard = np.exp(-(design.beta**2) / 2 - log_ndtr(-design.beta)) / np.sqrt(2 * np.pi)
    terms = 1 + hazard * curvatures
    factor = np.exp(-np.log(terms).sum() / 2) if terms.min() > 0.05 else np.nan
    return float(factor) if 0 < factor * ndtr(-design.beta) < 1 else np.nan


def _notes(found: list[DesignPoint], factors: list[float], noise: float) -> tuple[str, ...]:
    notes = []
    if noise:
        notes.append(
            f"g is rounded or noisy, by about {noise:.1g}, so wider differences were taken."
        )
    if noise and found:
        blur = noise / np.linalg.norm(found[0].gradient)
        too_much = ", which is too much for a search by gradients" * int(blur >= MOST_BLUR)
        notes[0] += f" That leaves an error of about {blur:.1g} in beta{too_much}."
    if len(found) > 1:
        betas = ", ".join(f"{beta:.3f}" for beta in sorted(design.beta for design in found))
        notes.append(f"{len(found)} design points were found, at beta {betas}. Pf is their union.")
    if not all(design.settled for design in found):
        notes.append(
            "The search did not settle at a design point, as at a kink or where g is noisy. A "
            "tangent plane may be far off there."
        )
    if np.isnan(factors).any():
        notes.append(
            "The second-order formula breaks down at a design point, as the surface bends round "
            "the origin or calls crashed. The first-order value stands in for it."
        )
    return tuple(notes)
