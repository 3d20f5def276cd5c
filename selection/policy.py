"""What a policy is, and how its settings are checked and written."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, ClassVar

from selection.contest import Contest
from selection.errors import SettingError
from selection.pool import Pool


@dataclass(frozen=True)
class Decision:
    """Which model is active, and why.

    Attributes
    ----------
    active : A member's name, or a weight for each of several.
    memory : Strict JSON, which comes back as `contest.memory` in the next round.
    """

    active: str | Mapping[str, float]
    reason: str
    memory: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Policy:
    """Turns scores into a choice. A subclass is a frozen dataclass whose fields are its settings.

    It keeps no state, so a study that resumes decides as it would have.
    """

    name: ClassVar[str] = "custom"

    def decide(self, contest: Contest) -> Decision | None:
        """Called once a round. Only the members whose score it asks for are fitted.

        With None, or a choice of a member that cannot be fitted, the best of all is active.
        """
        raise NotImplementedError

    def check(self, pool: Pool) -> None:
        """Called before any fit. Raises `SettingError` if the policy does not suit this pool."""

    @classmethod
    def ranges(cls) -> dict[str, tuple[float, float]]:
        """The lowest and highest value worth trying for each setting; whole numbers for a count."""
        return {
            item.name: item.metadata["range"] for item in fields(cls) if "range" in item.metadata
        }

    def to_dict(self) -> dict[str, Any]:
        """The name and the settings, for JSON or TOML. `as_policy` reads them back."""
        return {"name": self.name, **{item.name: getattr(self, item.name) for item in fields(self)}}

    def __str__(self) -> str:
        """The name and the settings that are not the default, as `as_policy` reads them."""
        items = [item for item in fields(self) if getattr(self, item.name) != item.default]
        return ":".join([self.name, *(f"{item.name}={getattr(self, item.name)}" for item in items)])

    def __post_init__(self) -> None:
        for item in fields(self):
            if "range" not in item.metadata:
                continue
            value, whole = getattr(self, item.name), isinstance(item.default, int)
            least, limit = int(whole), item.metadata["below"]
            is_number = isinstance(value, Integral if whole else Real) and type(value) is not bool
            if not (is_number and least <= value < limit):
                wanted = f"a {'whole ' * whole}number of {least} or more"
                wanted += f" and below {limit}" if limit < math.inf else ""
                raise SettingError(
                    f'policy "{self.name}": {item.name} must be {wanted}, got {value!r}'
                )


def setting(default: Any, low: float, high: float, *, below: float = math.inf) -> Any:
    """A number that is not negative and is `below` a limit, worth tuning from `low` to `high`."""
    return field(default=default, metadata={"range": (low, high), "below": below})
