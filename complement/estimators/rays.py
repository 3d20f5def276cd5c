"""The probability of failure along straight lines, for line and directional sampling."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from complement.arrays import Array, Function
from complement.estimators.population import Rows

SPACING = 1.0
ROOT_COV = 1e-3
"""A bound on the relative error in Pf that the roots' tolerance leaves."""
_ROOT_TOLERANCE = 3e-4


@dataclass(frozen=True)
class Rays:
    """The points `origins + t * directions` for t from `starts` on, one row a ray.

    `mass(a, b)` is the probability that t lies between a and b.
    """

    origins: Array
    directions: Array
    starts: Array
    mass: Callable[[Array, Array], Array]

    def at(self, rows: Rows, t: Array) -> Array:
        return self.origins[rows] + t[:, None] * self.directions[rows]


def nodes(count: int, low: float, high: float, rng: np.random.Generator) -> Array:
    """Evenly spaced values of t from `low` to `high`, shifted at random for each ray."""
    return np.arange(low, max(high, low + SPACING), SPACING) + SPACING * rng.random((count, 1))


def scan(f: Function, rays: Rays, grid: Array) -> tuple[Rows, Array, Array, Array]:
    """Call f on the `grid`, and close in on each change of sign.

    Returns
    -------
    rows, points, masses, values : (m,), (m, d), (m,) and (m,): the ray, place, probability and f
        of every call. A point stands for the stretch of its ray that is nearest to it, so the
        failing ones add up to the ray's Pf.
    """
    rows, columns = np.nonzero(grid > np.minimum(rays.starts - SPACING, grid[:, -2])[:, None])
    t = grid[rows, columns]
    seen = [(rows, t, f(rays.at(rows, t)))]
    _close_in(f, rays, seen)
    rows, t, values = (np.concatenate(column) for column in zip(*seen, strict=True))
    order = np.lexsort((t, rows))
    rows, t, values = rows[order], t[order], values[order]

    joined, middles = rows[1:] == rows[:-1], (t[1:] + t[:-1]) / 2
    lows = np.r_[-np.inf, np.where(joined, middles, -np.inf)]
    highs = np.r_[np.where(joined, middles, np.inf), np.inf]
    masses = rays.mass(np.maximum(lows, rays.starts[rows]), np.maximum(highs, rays.starts[rows]))

    # The grid meets a failing stretch that is shorter than its spacing only by that much chance.
    failed = values <= 0
    stretches = np.cumsum(np.r_[False, ~joined | (failed[1:] != failed[:-1])])
    chances = np.bincount(stretches, highs - lows)[stretches] / SPACING
    masses[failed] /= np.clip(chances[failed], _ROOT_TOLERANCE, 1)
    return rows, rays.at(rows, t), masses, values


def _close_in(f: Function, rays: Rays, seen: list[tuple[Rows, Array, Array]]) -> None:
    """Bracket every root between the first points `seen`, and add the calls that takes."""
    rows, t, values = seen[0]
    left = np.flatnonzero((rows[1:] == rows[:-1]) & ((values[1:] <= 0) != (values[:-1] <= 0)))

    def signed(at: Array, left: Rows) -> Array:
        found = np.where(at == t[left], values[left], values[left + 1])
        if (new := (at != t[left]) & (at != t[left + 1])).any():
            found[new] = f(rays.at(rows[left[new]], at[new]))
            seen.append((rows[left[new]], at[new], found[new]))
        # Zero fails, and must not end the search: it may be a plateau.
        return np.where(found <= 0, np.clip(found, -1e150, -1e-150), np.fmin(found, 1e150))

    if len(left):
        tolerances = {"xatol": _ROOT_TOLERANCE, "fatol": 0.0}
        with np.errstate(all="ignore"):
            find_root(signed, (t[left], t[left + 1]), args=(left,), tolerances=tolerances)
