"""The search for length scales, and for a nugget, by Newton steps on the restricted likelihood.

A weak prior draws the log lengths toward each other. It settles what few points leave open, and
gives way as soon as the data show that an input does not matter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogates._arrays import Array
from surrogates.gp.kernels import Kernel
from surrogates.gp.process import Process

_SPREAD = 1.5  # The prior's deviation of one log length from their mean.
_VAGUE = 3.0  # And of that mean, from the log of the usual distance between points.
_LENGTHS = 1e-2, 1e4
_NOISE = 10.0  # The largest nugget.
_GAIN = 0.02  # A step that promises less log likelihood than this is not taken.
_STEPS = 60


@dataclass
class Likelihood:
    """The search on standardised points. With `noisy`, `nugget` is only the least one."""

    points: Array
    y: Array
    trend: Array
    kernel: Kernel
    nugget: float
    noisy: bool = False

    def at(self, lengths: Array, nugget: float) -> Process:
        """The process with these lengths and, if it is free, this nugget."""
        nugget = nugget if self.noisy else self.nugget
        return Process(self.points, self.y, self.trend, self.kernel, lengths, nugget)

    def cost(self, process: Process) -> float:
        """Minus the log of the likelihood times the prior."""
        offsets = np.log(process.lengths / self._usual)
        return process.cost + float(offsets @ self._prior[:-1, :-1] @ offsets) / 2

    def search(self) -> Process:
        """Descend from the best of a few lengths that are the same for every input."""
        same = np.full(self.points.shape[1], self._usual)
        ends = []
        for nugget in (1e-6, 1e-2) if self.noisy else (self.nugget,):
            starts = (self.at(factor * same, nugget) for factor in (1.0, 0.15, 0.4, 3.0))
            ends.append(self.descend(min(starts, key=self.cost)))
        return min(ends, key=self.cost)

    def descend(self, process: Process) -> Process:
        """The nearest minimum of `cost`."""
        cost, radius = self.cost(process), 1.0
        for _ in range(0 if process.is_exact else _STEPS):
            place = np.log(np.append(process.lengths, max(process.nugget, 1e-300)))
            step, gain = self._newton(process, place)
            if not gain > _GAIN:
                break
            longest = abs(step).max()
            step *= min(1.0, radius / longest)
            for tries in range(4):
                moved = np.exp(np.clip(place + step / 3**tries, *self._bounds))
                trial = self.at(moved[:-1], float(moved[-1]))
                if (lower := self.cost(trial)) < cost:
                    break
            else:
                break
            radius = max(min(longest, radius) / 3**tries, 0.1) if tries else min(2 * radius, 2.0)
            process, cost, gained = trial, lower, cost - lower
            if gained < _GAIN:
                break
        return process

    def _newton(self, process: Process, place: Array) -> tuple[Array, float]:
        """The step in the parameters that no bound holds back, and what it should gain."""
        gradient, curvature = process.derivatives()
        gradient += self._prior @ (place - np.log(self._usual))
        curvature += self._prior
        curvature.ravel()[:: len(place) + 1] += 0.05
        lowest, highest = self._bounds
        held = np.where(gradient > 0, place <= lowest + 1e-9, place >= highest - 1e-9)
        held[-1] |= not self.noisy
        gradient[held] = curvature[held] = curvature[:, held] = 0.0
        curvature[held, held] = 1.0
        step = -np.asarray(np.linalg.solve(curvature, gradient), float)
        return step, -float(gradient @ step) / 2

    @cached_property
    def _usual(self) -> float:
        return self.points.shape[1] ** 0.5 * 1.5

    @cached_property
    def _prior(self) -> Array:
        """The prior's precision, with a last row and column of zeros for the nugget."""
        d = self.points.shape[1]
        precision = np.zeros((d + 1, d + 1))
        precision[:d, :d] = (np.eye(d) - 1 / d) / _SPREAD**2 + 1 / (d * _VAGUE) ** 2
        return precision

    @cached_property
    def _bounds(self) -> Array:
        return np.log([_LENGTHS] * self.points.shape[1] + [(max(self.nugget, 1e-300), _NOISE)]).T
