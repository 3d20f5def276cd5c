"""What drives failure, worked out from the last step at no further call of the simulator."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class FailurePoint:
    """The most likely point of one failure region.

    Attributes
    ----------
    inputs : Each random input there, in its own units.
    beta : Its distance from the origin of standard normal space; 0 if the origin itself fails.
    share : The part of Pf that lies in this region.
    """

    inputs: Mapping[str, float]
    beta: float
    share: float


@dataclass(frozen=True)
class Explanation:
    """Why the structure fails. All is empty if no failure was found.

    Attributes
    ----------
    importance : Each input's share in failure. The shares add up to one.
    direction : From 1, if an input is high at failure as a load is, to -1, if it is low as a
        resistance is. Near 0 if both ends fail alike, or the input does not matter.
    failure_points : One for each region, the largest share first.
    sobol : `{"first_order": {input: index}, "total": {input: index}}` for the variance of g, or
        None unless the inputs are independent and the surrogate is accurate.
    component_shares : For a system, the part of Pf that each component accounts for.
    """

    importance: Mapping[str, float] = field(default_factory=dict)
    direction: Mapping[str, float] = field(default_factory=dict)
    failure_points: tuple[FailurePoint, ...] = ()
    sobol: Mapping[str, Mapping[str, float]] | None = None
    component_shares: Mapping[str, float] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"failure_points": [asdict(point) for point in self.failure_points]}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Explanation":
        points = tuple(FailurePoint(**point) for point in data["failure_points"])
        return cls(**{**data, "failure_points": points})
