"""One run of one contender, as plain data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from scipy.special import ndtr

WRONG = 0.15
"""An estimate that is further than this from the truth, relative to it, is wrong."""


@dataclass(frozen=True)
class Row:
    """What one contender made of one problem with one seed.

    Attributes
    ----------
    status, reason : As in `Result`; or "error" and the exception, if the run raised.
    reference, reference_cov : The known Pf, if there is one, and its own uncertainty.
    settled_beta : The `target_beta`, if the run settled which side of it the truth is on.
    cpu_seconds : Processor time outside the limit state.
    activations : For each model, the share of iterations in which it was active.
    history : Calls and Pf at each iteration.
    active : The models that were active at each iteration.
    warnings : As in `Result`: the solver's numbers may not be the ones meant.
    """

    problem: str
    contender: str
    seed: int
    status: str
    reason: str
    n_calls: int
    pf: float = math.nan
    interval: tuple[float, float] | None = None
    reference: float | None = None
    reference_cov: float = 0.0
    settled_beta: float | None = None
    cpu_seconds: float = 0.0
    activations: Mapping[str, float] = field(default_factory=dict)
    history: tuple[tuple[int, float], ...] = field(default=(), repr=False)
    active: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def n_iterations(self) -> int:
        return len(self.history)

    @property
    def error(self) -> float | None:
        """Pf over the reference, less 1. Infinite with no estimate, and None with no reference."""
        return None if self.reference is None else self.off(self.reference)

    @property
    def covered(self) -> bool | None:
        """Whether the interval, widened in quadrature by the reference's own, holds it."""
        if self.reference is None or (self.interval is None and math.isfinite(self.pf)):
            return None
        if self.interval is None or math.isnan(self.pf):
            return False
        reach = self.interval[int(self.reference > self.pf)] - self.pf
        doubt = 1.96 * self.reference_cov * self.reference
        return bool(abs(self.reference - self.pf) <= math.hypot(reach, doubt))

    @property
    def falsely_converged(self) -> bool | None:
        return None if self.reference is None else self.misleads(self.reference)

    def off(self, truth: float) -> float:
        return math.inf if math.isnan(self.pf) else self.pf / truth - 1

    def misleads(self, truth: float) -> bool:
        """Whether it converged over 15 % off; or, if it settled a target, on the wrong side."""
        if self.settled_beta is None:
            return self.converged and abs(self.off(truth)) > WRONG
        target = float(ndtr(-self.settled_beta))
        return self.converged and (self.pf > target) != (truth > target)
