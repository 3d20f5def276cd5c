"""A constant that a sweep or a design varies, as one more input."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from complement.arrays import Array
from complement.problem.distributions.marginal import Marginal

EDGE = 3.0
"""The coordinate of either end of the range: as far as the first calls reach in a random input."""
_WIDE = 20.0  # A range whose ends differ by this factor is one of orders of magnitude.


class Varied(Marginal):
    """Its coordinate is linear in its value, or in the logarithm, and stops at the range's ends.

    So a surrogate sees it undistorted, and no point gives the simulator a value out of range. It
    has no probability: a method sets its coordinate, and never draws it.

    Parameters
    ----------
    values : The two bounds, or all the values of a sweep. Each comes back exactly.
    """

    family, _slow = "varied", False

    def __init__(self, values: Sequence[float]) -> None:
        self.values = np.sort(np.array(values, float))
        self.support = lower, upper = float(self.values[0]), float(self.values[-1])
        is_uneven = len(self.values) == 2 or np.median(self.values) < upper / 4
        self._is_log = bool(upper > _WIDE * lower > 0 and is_uneven)
        self._ends = np.log(self.support) if self._is_log else np.array(self.support)
        self._knots = self._to_normal(self.values)

    def from_normal(self, z: ArrayLike) -> Array:
        z = np.clip(z, -EDGE, EDGE)
        place = np.searchsorted(self._knots, z)
        return np.where(self._knots[place] == z, self.values[place], self._from_normal(z))[()]

    def to_normal(self, x: ArrayLike) -> Array:
        return self._to_normal(np.clip(x, *self.support))

    def describe(self) -> str:
        return "varied from {:.12g} to {:.12g}".format(*self.support)

    def to_dict(self) -> dict[str, Any]:
        return {"distribution": self.family, "values": self.values.tolist()}

    def _from_normal(self, z: Array) -> Array:
        x = np.interp(z, [-EDGE, EDGE], self._ends)
        return np.clip(np.exp(x) if self._is_log else x, *self.support)

    def _to_normal(self, x: Array) -> Array:
        return np.interp(np.log(x) if self._is_log else x, self._ends, [-EDGE, EDGE])
