"""One Gaussian process for any number of outputs, at the cost of one factorisation.

The outputs share a kernel, and each has its own mean and variance. That makes hundreds of them
cheap, and what one shows of the inputs' length scales serves all the others.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from complement.arrays import Array
from complement.modelling.calibration import least_std
from complement.state import Memory
from selection import Member
from selection.models import FittedMember
from selection.scores import PrequentialErrors
from surrogates.gp import WarpedKriging

_NEAR_ZERO = 1e-3  # An output that falls to this share of its greatest value has no logarithm.


def can_share(member: Member) -> bool:
    """Learned directions and most warps suit only one output."""
    regressor = member.regressor
    return (
        isinstance(regressor, WarpedKriging)
        and regressor.warp in (None, "log")
        and not (regressor.rank or regressor.trimmed)
    )


class SharedModel:
    """A member of the pool, fitted to all of Y (n, m) at points (n, d).

    One with the warp "log" models the logarithm of each output that it then predicts better.

    Parameters
    ----------
    leading : The columns on which the kernel is chosen.
    start : The `next_start` of an earlier fit.
    first : The first call to count in the record.

    Attributes
    ----------
    residuals : (n, m). Observed minus predicted without that point.
    record : With a column an output. Each error is from the calls before it, under this kernel.
    inflation : (m,). Multiplies the standard deviations. It is for the caller to set.
    """

    def __init__(
        self,
        member: Member,
        points: Array,
        Y: Array,
        leading: Sequence[int],
        start: Memory | None,
        first: int,
    ) -> None:
        self.name, self._member = f"shared-{member.name}", member
        self._least = np.array([least_std(y) for y in Y.T])
        sizes = np.sort(abs(Y), axis=0)
        is_signed = (np.ptp(np.sign(Y), axis=0) == 0) & (sizes[0] > _NEAR_ZERO * sizes[-1])
        self._logged = np.flatnonzero(is_signed & (member.regressor.warp == "log"))
        self._signs, latent = np.sign(Y[0, self._logged]), Y.copy()
        latent[:, self._logged] = np.log(abs(Y[:, self._logged]))

        regressor = copy(member.regressor)
        regressor.warp, regressor.companions = None, latent[:, leading[1:]]
        X, y = member.inputs(points), np.ascontiguousarray(latent[:, leading[0]])
        regressor = FittedMember.fit(replace(member, regressor=regressor), X, y, start).regressor
        self._kernel = regressor.shared(latent)
        if len(logged := self._logged):
            errors = abs(Y - self._outputs(latent - self._kernel.loo_residuals))[:, logged]
            plain_errors = abs(regressor.shared(Y[:, logged]).loo_residuals)
            helps = errors.sum(axis=0) < plain_errors.sum(axis=0)
            latent[:, logged[~helps]] = Y[:, logged[~helps]]
            self._logged, self._signs = logged[helps], self._signs[helps]
            self._kernel = regressor.shared(latent)
        self.next_start, self.optimism = regressor.next_start_, regressor.optimism_
        self.residuals = Y - self._outputs(latent - self._kernel.loo_residuals)
        errors, stds = (part[first:] for part in self._kernel.one_step_errors())
        ahead = self._outputs(latent[first:] - errors)
        self.record = PrequentialErrors(
            np.arange(len(Y))[first:], Y[first:] - ahead, self._in_units(stds, ahead)
        )
        self.inflation = np.ones(Y.shape[1])

    def mean(self, points: Array) -> Array:
        """(n, m)."""
        return self._outputs(self._kernel.mean(self._member.inputs(points)))

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The predictions and their standard deviations, each (n, m)."""
        latent, unit = self._kernel.predict(self._member.inputs(points))
        mean = self._outputs(latent)
        return mean, self._in_units(np.outer(unit, self._kernel.scales * self.inflation), mean)

    def correlation(self, points: Array) -> Array:
        """(n, n). That between the errors of any one output."""
        return self._kernel.correlation(self._member.inputs(points))

    def _outputs(self, latent: Array) -> Array:
        """In place."""
        latent[:, self._logged] = self._signs * np.exp(np.minimum(latent[:, self._logged], 600))
        return latent

    def _in_units(self, stds: Array, outputs: Array) -> Array:
        """In place. Half the distance between one standard deviation up and one down."""
        logged = self._logged
        stds[:, logged] = np.sinh(np.minimum(stds[:, logged], 20)) * abs(outputs[:, logged])
        return np.maximum(stds, self._least, out=stds)
