"""The edge of the failure domain, seen along lines, so that Pf can follow a change in the inputs.

Through each of some failing points runs a line toward failure. On it the point lies in a failing
stretch, whose probability is that of a standard normal variable between its two edges. If the
inputs change, the edges move, and each point's weight changes as its stretch's probability does.
This is line sampling on lines drawn from the failure domain; for a plane it has no sampling error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from complement.arrays import Array, Function, Mask, unit
from complement.estimators.population import Rows
from complement.estimators.resampling import resample
from complement.modelling.base import Surrogate
from complement.results.regions import Region

_STRIDES = 0.125 * 2.0 ** np.arange(7)  # From a failing point, in search of a safe one.
_HALVINGS = 14
_DEPTH, STEP = 2e-3, 1e-4
"""Slopes are taken this far inside, and over this much: outside, another component may govern."""
_JUMP = 5  # An edge at which g is this many times what its slope explains is a step, which stays.
_SCAN = np.linspace(-4, 4, 33)  # About an edge, for a large change.
_MOST_UNEXPLAINED = 0.1  # Of the failing points, as where crashes count as failure.


@dataclass(frozen=True)
class Boundary:
    """Edges of the failure domain of `g`, in standard normal space.

    Attributes
    ----------
    starts, directions, shares : For each of n lines, its point nearest the origin, its unit
        vector, and the part of Pf that it stands for.
    edges : (2, n). How far along each line its failing stretch begins and ends; may be infinite.
    """

    g: Function
    starts: Array
    directions: Array
    shares: Array
    edges: Array

    @classmethod
    def of(
        cls,
        regions: Sequence[Region],
        failing: tuple[Array, Array],
        surrogate: Surrogate | None,
        fixed: Mask,
        count: int,
    ) -> "Boundary":
        """On up to `count` lines of the surrogate, or else with a plane for each region.

        Parameters
        ----------
        failing : Points and their weights, which add up to Pf.
        fixed : (d,). Columns along which no line runs, as g is a staircase in them.
        """
        toward = unit(np.array([region.toward for region in regions]))
        rows, repeats = np.unique(resample(failing[1], count), return_counts=True)
        points, shares = failing[0][rows], repeats.astype(float)
        fails = surrogate.mean(points) <= 0 if surrogate else np.zeros(len(points), bool)
        if surrogate and shares[~fails].sum() <= _MOST_UNEXPLAINED * count:
            g, points, shares = surrogate.mean, points[fails], shares[fails]
        else:
            shares = np.array([region.share for region in regions])
            betas = -ndtri(np.minimum(shares * failing[1].sum(), 1 - 1e-9))
            points = toward * (betas[:, None] + _DEPTH)

            def g(points: Array) -> Array:
                return np.min(betas - points @ toward.T, axis=1)

        directions = unit(toward * ~fixed)[np.argmax(points @ toward.T, axis=1)]
        along = np.sum(points * directions, axis=1)
        edges = [along + way * _distance_to_safety(g, points, way * directions) for way in (-1, 1)]
        starts = points - along[:, None] * directions
        return cls(g, starts, directions, shares / shares.sum(), np.array(edges))

    def surface(self) -> tuple[Array, Array]:
        """Points at the edges, and by what part of itself Pf rises if g falls by one at each."""
        sides, lines = np.nonzero(np.isfinite(self.edges))
        t, inward = self.edges[sides, lines], self.directions[lines] * (1 - 2 * sides[:, None])
        points = self.starts[lines] + t[:, None] * self.directions[lines] + _DEPTH * inward
        if not len(points):
            return points, t
        slopes = ((g := self.g(points)) - self.g(points + STEP * inward)) / STEP
        moves = (slopes > 0) & (-g < _JUMP * _DEPTH * slopes)
        weights = (self.shares / _between(*self.edges))[lines] * np.exp(-(t**2) / 2)
        return points[moves], weights[moves] / slopes[moves] / np.sqrt(2 * np.pi)

    def probabilities(self, g: Function) -> Array:
        """(n,). That of failure on each line under any g, from a scan about its first edge."""
        t = np.nan_to_num(self.edges[0], neginf=0.0)[:, None] + _SCAN + _DEPTH
        points = self.starts[:, None] + t[..., None] * self.directions[:, None]
        values = g(points.reshape(t.size, -1)).reshape(t.shape)
        fails, low, high = values <= 0, t[:, :-1], t[:, 1:]
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(values[:, :-1] / -np.diff(values)).clip(0, 1)
            crossing = low + (high - low) * shares
        cells = _between(
            np.where(fails[:, :-1], low, crossing), np.where(fails[:, 1:], high, crossing)
        )
        return cells.sum(axis=1) + fails[:, 0] * ndtr(t[:, 0]) + fails[:, -1] * ndtr(-t[:, -1])


def _distance_to_safety(g: Function, points: Array, directions: Array) -> Array:
    """(n,). How far each failing point is from the edge that way; infinite if none is found."""
    inside, outside = np.zeros(len(points)), np.full(len(points), np.inf)

    def probe(rows: Rows, distances: Array) -> None:
        if len(rows):
            safe = g(points[rows] + distances[:, None] * directions[rows]) > 0
            outside[rows[safe]], inside[rows[~safe]] = distances[safe], distances[~safe]

    for stride in _STRIDES:
        rows = np.flatnonzero(np.isinf(outside))
        probe(rows, np.full(len(rows), stride))
    rows = np.flatnonzero(np.isfinite(outside))
    for _ in range(_HALVINGS):
        probe(rows, (inside[rows] + outside[rows]) / 2)
    return np.where(np.isinf(outside), outside, inside)


def _between(low: Array, high: Array) -> Array:
    return np.maximum(ndtr(-low) - ndtr(-high), 1e-300)
