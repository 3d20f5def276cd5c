"""The designs that are allowed, and what they cost, in the coordinates of the varied constants."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from complement.arrays import Array, Mask
from complement.errors import InputError
from complement.problem.distributions.varied import EDGE, Varied
from complement.problem.varying.plan import Plan

_SAMPLE = 10  # As a power of two.
_STEP = 1e-6  # For the slopes of formulas, which have no noise.
_ROUNDING = 1e-7  # Of a slack's range: what an optimiser leaves of a constraint that binds.
_REPAIRED = 16  # Designs moved onto the constraints, if fewer than this satisfy them by chance.


class Box:
    """A design is a point z (k,), with each coordinate from -EDGE to EDGE."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.size = plan, len(plan.vary)
        self.marginals = [Varied(values) for values in plan.vary.values()]
        cube = qmc.Sobol(self.size, scramble=False).random_base2(_SAMPLE) + 0.5 ** (_SAMPLE + 1)
        self._sample = EDGE * (2 * cube - 1)
        slacks = plan.slacks(self.values(self._sample))
        self._ranges = np.array([_range(column) for column in slacks.T])
        # An inequality is kept with a little to spare, and an equation to within as much.
        self._spare = np.array([-_ROUNDING if "==" in text else 0.0 for text in plan.origins])

    def values(self, Z: Array) -> Array:
        """(n, k). The constants in their own units."""
        return np.column_stack([m.from_normal(z) for m, z in zip(self.marginals, Z.T, strict=True)])

    def named(self, z: Array) -> dict[str, float]:
        return dict(zip(self.plan.vary, self.values(z[None])[0].tolist(), strict=True))

    def cost(self, Z: Array) -> Array:
        """(n,). Where the formula gives no number, it is above any other."""
        least, span = self.cost_range
        most = least + 1e6 * span
        return np.nan_to_num(self.plan.cost(self.values(Z)), nan=most, posinf=most, neginf=most)

    @cached_property
    def cost_range(self) -> tuple[float, float]:
        """The least cost in a sample of the box, and how widely costs spread."""
        costs = self.plan.cost(self.values(self._sample))
        return float(costs[np.isfinite(costs)].min()), _range(costs)

    def slacks(self, Z: Array) -> Array:
        """(n, m). Those of `subject_to`, over their ranges. An optimiser keeps them from 0 up."""
        slacks = np.nan_to_num(self.plan.slacks(self.values(Z)) / self._ranges, nan=-1.0)
        return np.clip(slacks, -1e6, 1e6) - self._spare - _ROUNDING / 2

    def allows(self, Z: Array) -> Mask:
        return self.slacks(Z).min(axis=1, initial=0) >= -_ROUNDING / 2

    @cached_property
    def designs(self) -> Array:
        """(n, k). Allowed ones, spread over the box, the more evenly the fewer are taken."""
        allowed = self._sample[self.allows(self._sample)]
        if len(allowed) < _REPAIRED:
            moved = np.array([self.nearest(z) for z in self._sample[:_REPAIRED]])
            allowed = np.vstack([allowed, moved[self.allows(moved)]])
        return allowed

    def nearest(self, start: Array) -> Array:
        """The allowed design that is nearest to `start`, if one is found."""
        return minimize(
            lambda z: ((z - start) @ (z - start) / 2, z - start),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(-EDGE, EDGE)] * self.size,
            constraints={
                "type": "ineq",
                "fun": lambda z: self.slacks(z[None])[0],
                "jac": lambda z: slopes(self.slacks, z),
            },
            options={"ftol": 1e-12},
        ).x.clip(-EDGE, EDGE)

    def check(self) -> None:
        """Raise `InputError` unless some design is allowed, and each has a cost."""
        if not len(self.designs):
            raise InputError("design.subject_to: no values within the bounds of vary satisfy it")
        costs = self.plan.cost(self.values(self.designs)) if self.plan.minimize else np.zeros(0)
        for row in np.flatnonzero(~np.isfinite(costs))[:1]:
            at = ", ".join(f"{k} = {v:.4g}" for k, v in self.named(self.designs[row]).items())
            raise InputError(f"design.minimize: it gives no number at {at}")


def slopes(f: Callable[[Array], Array], z: Array, step: float = _STEP) -> Array:
    """(..., k). The derivatives at z of f, which takes designs (n, k). Steps stay in the box."""
    steps = np.where(z > 0, -step, step)
    values = f(np.vstack([z, z + np.diag(steps)]))
    return np.moveaxis(values[1:] - values[0], 0, -1) / steps


def _range(values: Array) -> float:
    """Between the deciles, as a formula may have a pole in a corner."""
    values = values[np.isfinite(values)]
    return float(np.ptp(np.quantile(values, [0.1, 0.9])) if len(values) else 0.0) or 1.0
