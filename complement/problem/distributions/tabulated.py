"""A table of quantiles, by which a study stores another library's distribution."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.problem.distributions.marginal import HUGE, REACH, Marginal

STEP = 1 / 32


class Tabulated(Marginal):
    """A distribution known by its quantiles at evenly spaced z, from `first` on.

    Between them it is a monotone cubic. Beyond them log(dx/dz) goes on as a parabola, which is
    exact for the normal, lognormal and uniform laws, and close for other smooth tails.
    """

    def __init__(
        self, description: str, support: list[float | None], first: float, quantiles: list[float]
    ) -> None:
        lower, upper = support
        self.support = -math.inf if lower is None else lower, math.inf if upper is None else upper
        self.text = description
        self.z, self.x = first + STEP * np.arange(len(quantiles)), np.array(quantiles, float)

    def describe(self) -> str:
        return self.text

    def fingerprint(self) -> str:
        low, high = self.from_normal([-1.96, 1.96])
        return f"{self.text}, with 95 % from {low:.6g} to {high:.6g}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "distribution": "tabulated",
            "description": self.text,
            "support": [bound if math.isfinite(bound) else None for bound in self.support],
            "first": float(self.z[0]),
            "quantiles": self.x.tolist(),
        }

    @cached_property
    def _curve(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        low_z, low_x = continued(-self.z[::-1], -self.x[::-1], -self.support[0])
        high_z, high_x = continued(self.z, self.x, self.support[1])
        z = np.concatenate([-low_z[::-1], self.z, high_z])
        x = np.concatenate([-low_x[::-1], self.x, high_x])
        with np.errstate(all="ignore"):
            return PchipInterpolator(z, x)

    def _from_normal(self, z: Array) -> Array:
        return self._curve(z)

    def _to_normal(self, x: Array) -> Array:
        z, step = np.zeros_like(x), REACH / 2
        for _ in range(48):
            z += step * np.sign(x - self._curve(z))
            step /= 2
        return z


def continued(z: Array, x: Array, bound: float) -> tuple[Array, Array]:
    """The quantiles above the last one given, out to `REACH`."""
    beyond = np.arange(z[-1] + STEP, REACH + 2 * STEP, STEP)
    parabola = np.polyfit(z[-32:], np.log(np.diff(x[-33:])), 2)
    rises = np.exp(np.polyval(parabola, beyond).clip(max=math.log(HUGE) - 20))
    if 2 * rises.sum() > bound - x[-1] > rises.sum() / 2:  # it closes in on its bound
        gaps = np.append(np.cumsum(rises[:0:-1])[::-1], 0)
        return beyond, bound - gaps * (bound - x[-1]) / rises.sum()
    return beyond, np.minimum(x[-1] + np.cumsum(rises), bound)
