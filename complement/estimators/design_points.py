"""The search for design points: the points of f = 0 that are locally nearest the origin."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from complement.arrays import Array, Function

_DIFFERENCE = 0.005  # Wide enough for a solver that prints six digits.
_LONGEST_STEP = 4.0
_MOST_STEPS = 40
_MOST_POINTS = 8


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
    f: Function, dimension: int, rng: np.random.Generator, at_origin: float
) -> Iterator[DesignPoint]:
    """Search from the origin, where f is `at_origin` and not negative, and then from probes.

    The probes lie on a sphere beyond the first design point. One that fails, though no tangent
    plane so far says it should, starts another search. Two searches in vain end it.
    """
    found: list[DesignPoint] = []
    if first := search(f, np.zeros(dimension), at_origin, found):
        found.append(first)
        yield first
    for radius in [1.4 * first.beta + 1] if first else [3.0, 6.0, 9.0]:
        probes = radius * _probes(dimension, rng, found)
        values, in_vain = f(probes), 0
        for row in np.argsort(values, kind="stable"):
            if values[row] > 0 or in_vain == 2 or len(found) == _MOST_POINTS:
                break
            explained = any(probes[row] @ known.direction > known.beta - 0.3 for known in found)
            if explained or not np.isfinite(values[row]):
                continue
            if new := search(f, probes[row], values[row], found):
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


def _probes(dimension: int, rng: np.random.Generator, found: list[DesignPoint]) -> Array:
    """Both ways along each axis, a few random directions, and each design point's own."""
    others = np.vstack([rng.standard_normal((6, dimension)), *(p.direction for p in found)])
    others /= np.linalg.norm(others, axis=1, keepdims=True)
    directions = np.vstack([np.eye(dimension), others])
    return np.vstack([directions, -directions])


def search(f: Function, u: Array, value: float, known: list[DesignPoint]) -> DesignPoint | None:
    """The design point that is reached from `u`, where f is `value`.

    This is sequential quadratic programming, whose first step is that of Hasofer and Lind. It
    gives None if it comes to a `known` point, or never comes near f = 0.
    """
    hessian, last, best = np.eye(len(u)), None, None
    for _ in range(_MOST_STEPS):
        if any(np.linalg.norm(u - other.point) < 0.1 + 0.15 * other.beta for other in known):
            return None
        gradient = _gradient(f, u, value)
        if not 0 < (slope := np.linalg.norm(gradient)) < np.inf:
            break
        normal, gap = gradient / slope, value / slope
        aside = np.linalg.norm(u - (u @ normal) * normal) / max(float(np.linalg.norm(u)), 1.0)
        if abs(gap) < 0.02 and u @ normal < 0.02:
            here = DesignPoint(u - gap * normal, gradient, settled=bool(aside < 0.05))
            if abs(gap) < 1e-3 and aside < 5e-3:
                return here
            best = here if best is None or here.beta < best.beta + 1e-3 else best

        if last:
            step, multiplier, old_gradient = last
            hessian = _updated(hessian, step, step + multiplier * (gradient - old_gradient))
        pull, push = np.linalg.solve(hessian, np.column_stack([u, normal])).T
        multiplier = (gap - normal @ pull) / (normal @ push)
        penalty = 2 * max(abs(multiplier), np.linalg.norm(u)) / slope
        if not (move := _descend(f, u, value, -pull - multiplier * push, penalty)):
            break
        last = move[0] - u, multiplier / slope, gradient
        u, value = move
    return best


def _gradient(f: Function, u: Array, value: float) -> Array:
    """Forward differences, or backward ones where f gives no number ahead."""
    if not np.isfinite(value):
        return np.zeros(len(u))
    steps = _DIFFERENCE * np.eye(len(u))
    rises = f(u + steps) - value
    if (lost := ~np.isfinite(rises)).any():
        rises[lost] = value - f(u - steps[lost])
    return rises / _DIFFERENCE


def _descend(
    f: Function, u: Array, value: float, step: Array, penalty: float
) -> tuple[Array, float] | None:
    """Halve the step until it lowers half the squared distance plus `penalty` times |f|."""
    step = step * _LONGEST_STEP / max(float(np.linalg.norm(step)), _LONGEST_STEP)
    for length in 0.5 ** np.arange(7):
        new = u + length * step
        new_value = float(f(new[None])[0])
        if new @ new / 2 + penalty * abs(new_value) < u @ u / 2 + penalty * abs(value):
            return new, new_value
    return None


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
