"""The figures of a result, which its summary puts into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from scipy.special import ndtri

from complement.estimators.interval import beta_of
from complement.results.findings import Findings
from complement.state import Iteration, Status

if TYPE_CHECKING:
    from complement.results.components import Component
    from complement.results.explanation import FailurePoint


@dataclass(frozen=True)
class Estimate:
    """The fields of `Result`, which describes them, and what follows from them."""

    pf: float
    interval: tuple[float, float] | None
    n_calls: int
    n_crashed: int
    status: Status
    reason: str
    surrogate: str | None
    seed: int
    method: str
    target_beta: float | None = None
    notes: tuple[str, ...] = ()
    history: tuple[Iteration, ...] = field(default=(), repr=False, hash=False)
    _findings: Findings = field(default_factory=Findings, repr=False, compare=False)
    warnings: tuple[str, ...] = ()
    suspect_calls: tuple[int, ...] = ()

    @property
    def beta(self) -> float:
        """The reliability index: Pf is the standard normal probability below minus beta."""
        return beta_of(self.pf)

    @property
    def converged(self) -> bool:
        """Whether the method's stopping rule was met."""
        return self.status == "converged"

    @property
    def meets_target(self) -> bool | None:
        """Whether beta is at least `target_beta`; None until a final interval is on one side.

        It is also None while there are `suspect_calls`, on which the interval rests.
        """
        if self.target_beta is None or self.interval is None or self.status == "running":
            return None
        if self.suspect_calls:
            return None
        highest, lowest = -ndtri(self.interval)
        if lowest >= self.target_beta:
            return True
        return False if highest < self.target_beta else None

    @property
    def importance(self) -> Mapping[str, float]:
        """Each input's share in failure, by name: its squared direction cosine, as in FORM."""
        return self._explained("importance") or {}

    @property
    def direction(self) -> Mapping[str, float]:
        """Whether high values of each input lead to failure (toward 1), or low ones (toward -1)."""
        return self._explained("direction") or {}

    @property
    def failure_points(self) -> "Sequence[FailurePoint]":
        """The design point of each failure region, the largest region first.

        Each has `inputs` by name, its distance `beta` from the origin, and its `share` of Pf.
        """
        return self._explained("failure_points") or ()

    @property
    def sobol(self) -> Mapping[str, Mapping[str, float]] | None:
        """The `first_order` and `total` Sobol indices of g, on the surrogate; None without one."""
        return self._explained("sobol")

    @property
    def component_shares(self) -> Mapping[str, float]:
        """For a system, each component's share in failure."""
        return self._explained("component_shares") or {}

    @property
    def components(self) -> "Mapping[str, Component]":
        """For a system, each one's `pf`, `interval`, `beta`, `design_point` and `importance`.

        The likeliest comes first. At most 50 are given, those that matter most; of over 160, fewer.
        """
        return self._explained("components") or {}

    @property
    def sensitivity(self) -> Mapping[str, Mapping[str, float]]:
        """`{input: {"mean": d beta / d mean, "std": d beta / d std}}`, each with the other held."""
        return self._explained("sensitivity") or {}

    @property
    def design_values(self) -> Mapping[str, Mapping[str, float]]:
        """For inputs stated by one: the `characteristic` and `design` value, and the `factor`."""
        return self._explained("design_values") or {}

    @property
    def data_range(self) -> tuple[float, float] | None:
        """With fitted inputs, the 95 % range of Pf that other such data could have given."""
        found = self._explained("data_range")
        return (found[0], found[1]) if found else None

    @property
    def beyond_data(self) -> tuple[str, ...]:
        """The fitted inputs whose design value lies beyond their data."""
        return tuple(self._explained("beyond_data") or ())

    def _explained(self, name: str) -> Any:
        return getattr(self._findings.explanation, name, None)
