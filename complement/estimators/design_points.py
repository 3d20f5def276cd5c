"""The search for design points: the points of f = 0 that are locally nearest the origin."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from complement.arrays import Array, Function, unit
from complement.estimators.gradients import Gradients

_LONGEST_STEP = 4.0  # A tangent plane is seldom right further off.
_MOST_STEPS, _MOST_NOISY_STEPS = 40, 10  # In noise a step costs twice the calls, and may wander.
_MOST_POINTS = 8
_SHORT, _MOST_STALLS = 0.2, 6  # So many steps cut to under this share: it zigzags along a kink.
# The distance from f = 0, and the sine of the angle between the point and its gradient.
_EXACT = 1e-3, 5e-3  # Within these the search ends.
_NEAR = 0.02, 0.05  # Within these, a search that is stuck, or in noise, has settled.
_ROUGH = 0.3  # Within this of f = 0, the last point of a search that gave up is better than none.
MOST_BLUR = 0.1
"""Noise that moves f = 0 by more standard deviations than this leaves no point settled."""


@dataclass(frozen=True)
class DesignPoint:
    """A point of f = 0 and the gradient there. It is not `settled` if the search was stuck."""

    point: Array
    gradient: Array
    settled: bool

    @property
    def beta(self) -> float:
        return float(np.linalg.norm(self.point))

    @property
    def direction(self) -> Array:
        """The unit vector toward failure."""
        toward = self.point if self.beta > 1e-6 else -self.gradient
        return toward / np.linalg.norm(toward)


def design_points(
    f: Function,
    dimension: int,
    rng: np.random.Generator,
    at_origin: float,
    slopes: Gradients | None = None,
) -> Iterator[DesignPoint]:
    """Search from the origin, where f is `at_origin` and not negative, and then from afar.

    Further starts lie on a sphere beyond the first design point. One that fails, though no tangent
    plane so far says it should, starts another search. Two searches in vain end it.
    """
    found: list[DesignPoint] = []
    slopes = slopes or Gradients(f)
    if first := search(f, np.zeros(dimension), at_origin, found, slopes):
        found.append(first)
        yield first
    for radius in [1.4 * first.beta + 1] if first else [3.0, 6.0, 9.0]:
        starts = radius * _start_directions(dimension, rng, found)
        values, in_vain = f(starts), 0
        for row in np.argsort(values, kind="stable"):
            if values[row] > 0 or in_vain == 2 or len(found) == _MOST_POINTS:
                break
            explained = any(starts[row] @ known.direction > known.beta - 0.3 for known in found)
            if explained or not np.isfinite(values[row]):
                continue
            if new := search(f, starts[row], values[row], found, slopes):
                found.append(new)
                yield new
            else:
                in_vain += 1
        if found:
            return


def basis_across(direction: Array) -> Array:
    """(d - 1, d): unit vectors at right angles to a unit `direction` and to each other."""
    mirror = direction.copy()
    mirror[0] += 1.0 if direction[0] > -0.6 else -1.0
    return (np.eye(len(mirror)) - 2 * np.outer(mirror, mirror) / (mirror @ mirror))[1:]


def _start_directions(dimension: int, rng: np.random.Generator, found: list[DesignPoint]) -> Array:
    """Both ways along each axis, a few random directions, and each design point's own."""
    others = np.vstack([rng.standard_normal((6, dimension)), *(p.direction for p in found)])
    directions = np.vstack([np.eye(dimension), unit(others)])
    return np.vstack([directions, -directions])


def search(
    f: Function, u: Array, value: float, known: list[DesignPoint], slopes: Gradients | None = None
) -> DesignPoint | None:
    """Find the design point that is reached from `u` (d,), where f is `value`.

    This is sequential quadratic programming, whose first step is that of Hasofer and Lind. When a
    step first falls far short, the noise in f is measured. If that is the cause, the search goes on
    with wider differences, and asks for no more precision than they can give.

    Returns
    -------
    The best point met on or near f = 0. None if there was none, or if a `known` one was reached.
    """
    slopes = slopes or Gradients(f)
    hessian, last, best, rough, stalls = np.eye(len(u)), None, None, None, 0
    is_measured = slopes.noise > 0
    for _ in range(_MOST_NOISY_STEPS if slopes.noise else _MOST_STEPS):
        if any(np.linalg.norm(u - other.point) < 0.1 + 0.15 * other.beta for other in known):
            return None
        gradient, length = slopes.at(u, value), 0.0
        if 0 < (slope := float(np.linalg.norm(gradient))) < np.inf:
            normal, gap = gradient / slope, value / slope
            here = DesignPoint(u - gap * normal, gradient, settled=False)
            misfit = _misfit(slopes, u, normal, gap, slope)
            if (misfit < _NEAR).all():
                here = replace(here, settled=slopes.noise / slope < MOST_BLUR)
                if slopes.noise or (misfit < _EXACT).all():
                    return here
            if misfit[0] < _NEAR[0] and (best is None or here.beta < best.beta + _EXACT[0]):
                best = here
            rough = here if misfit[0] < _ROUGH else rough

            if last and (not slopes.noise or np.linalg.norm(last[0]) > slopes.step):
                step, multiplier, old_gradient = last
                hessian = _updated(hessian, step, step + multiplier * (gradient - old_gradient))
            pull, push = np.linalg.solve(hessian, np.column_stack([u, normal])).T
            multiplier = (gap - normal @ pull) / (normal @ push)
            penalty = 2 * max(abs(multiplier), np.linalg.norm(u)) / slope
            step, value, length = _descend(slopes, u, value, -pull - multiplier * push, penalty)
            u, last = u + step, (step, multiplier / slope, gradient)

        if length < _SHORT and not is_measured:
            if slopes.finds_noise(u, np.nan_to_num(slope, posinf=0.0)):
                return search(f, u, value, known, slopes)
            is_measured = True
        stalls += length < _SHORT
        if not length or stalls == _MOST_STALLS:
            break
    return best or rough


def _misfit(slopes: Gradients, u: Array, normal: Array, gap: float, slope: float) -> Array:
    """How far `u` is from f = 0, and from the line of its gradient, beyond what noise explains."""
    if u @ normal >= _NEAR[0]:  # Failure lies toward the origin: this is the region's far side.
        return np.full(2, np.inf)
    aside = np.linalg.norm(u - (u @ normal) * normal) / max(float(np.linalg.norm(u)), 1.0)
    return np.array([abs(gap) - 2 * slopes.noise / slope, aside - 2 * slopes.angle(slope, len(u))])


def _descend(
    slopes: Gradients, u: Array, value: float, step: Array, penalty: float
) -> tuple[Array, float, float]:
    """Halve the step until it lowers half the squared distance plus `penalty` times |f|.

    Returns the step, f at its end, and the share of it that is left, which is 0 if none would do.
    """
    step = step * _LONGEST_STEP / max(float(np.linalg.norm(step)), _LONGEST_STEP)
    for length in 0.5 ** np.arange(7):
        new = u + length * step
        found = float(slopes.f(new[None])[0])
        merit = new @ new / 2 + penalty * (abs(found) - 2 * slopes.noise)
        if merit < u @ u / 2 + penalty * abs(value):
            return length * step, found, length
    return 0 * step, value, 0.0


def _updated(hessian: Array, step: Array, change: Array) -> Array:
    """The BFGS update, with Powell's damping to keep it positive definite."""
    expected = hessian @ step
    curvature = step @ expected
    if step @ change < 0.2 * curvature:
        blend = 0.8 * curvature / (curvature - step @ change)
        change = blend * change + (1 - blend) * expected
    new = hessian + np.outer(change, change) / (step @ change)
    new -= np.outer(expected, expected) / curvature
    return new if np.abs(new).max() < 1e4 else np.eye(len(step))
