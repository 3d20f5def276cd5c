"""The answers of a sweep and of a design."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from scipy.special import ndtri

from complement.problem import Plan
from complement.reading import aligned
from complement.results import summary
from complement.results.plain import plain
from complement.results.result import Result
from complement.state import Status

_COMMON = (
    "n_calls", "n_crashed", "status", "converged", "surrogate", "seed", "method", "reason", "notes",
    "warnings", "suspect_calls", "target_beta", "meets_target", "history",
)  # fmt: skip
_ESTIMATE = ("Failure probability", "Reliability index")
_SAFEST = 8.0  # A component's beta is given as no more.


@dataclass(frozen=True)
class Point:
    """Pf at one value of a sweep, with its 95 % interval, and whether that has converged."""

    value: float
    pf: float
    beta: float
    interval: tuple[float, float]
    status: Status


@dataclass(frozen=True)
class _Planned(Result):
    _plan: Plan | None = field(default=None, repr=False, compare=False)

    @property
    def plan(self) -> Plan:
        assert self._plan
        return self._plan

    @property
    def _details(self) -> Mapping[str, Any]:
        return self.history[-1].details if self.history and not math.isnan(self.pf) else {}

    def _as_dict(self, *own: str) -> dict[str, Any]:
        return plain({name: getattr(self, name) for name in (*own, *_COMMON)})


class SweepResult(_Planned):
    """Pf against one constant. `print` it for a table.

    It has the fields of a `Result`. Its `pf`, `beta` and `interval` are those of the safest value,
    and `predict` takes the constant as a last column.
    """

    @property
    def name(self) -> str:
        """The name of the constant."""
        return next(iter(self.plan.vary))

    @property
    def points(self) -> list[Point]:
        """In the order given, each with its `value`, `pf`, `beta`, `interval` and `status`."""
        unknown = {"pf": math.nan, "interval": (0.0, 1.0), "status": "running"}
        found = self._details.get("points") or [unknown] * len(self.plan.vary[self.name])
        return [
            Point(
                value,
                each["pf"],
                float(-ndtri(each["pf"])) + 0.0,
                tuple(each["interval"]),
                self.status if each["status"] == "running" else each["status"],
            )
            for value, each in zip(self.plan.vary[self.name], found, strict=True)
        ]

    @property
    def meets_target(self) -> bool | None:
        """Whether every value meets `target_beta`, as far as the final intervals show."""
        sides = {self.meets_at(point) for point in self.points}
        return False if False in sides else None if None in sides else True

    def meets_at(self, point: Point) -> bool | None:
        if self.target_beta is None or self.status == "running" or self.suspect_calls:
            return None
        highest, lowest = -ndtri(point.interval)
        return True if lowest >= self.target_beta else False if highest < self.target_beta else None

    def to_dict(self) -> dict[str, Any]:
        return self._as_dict("name", "points")

    def _lines(self) -> list[tuple[str, str]]:
        has_target = self.target_beta is not None
        heading = self.name + (f" [{unit}]" if (unit := self._findings.unit(self.name)) else "")
        rows = [[heading, "Pf", "95 % interval", "beta", *["target"] * has_target, ""]]
        for point in self.points:
            figures = [f"{point.pf:.3e}", "{:.2e} to {:.2e}".format(*point.interval)]
            figures = [*figures, f"{point.beta:.3f}"] if point.pf > 0 else ["0", figures[1], ""]
            side = {True: "met", False: "NOT met", None: "not decided"}[self.meets_at(point)]
            remark = point.status * (point.status not in ("converged", "running"))
            rows.append([f"{point.value:.6g}", *figures, *[side] * has_target, remark])
        fitted = aligned(rows, (0, 3), summary.text_width())
        table = "\n".join(fitted) if self._details else "no estimate"
        lines = [line for line in summary.lines(self) if line[0] not in (*_ESTIMATE, "Target")]
        at = len(self.warnings)
        return [*lines[:at], ("Failure probability", table), *lines[at:]]


class DesignResult(_Planned):
    """The cheapest design found; or the safest, if the status is `infeasible`.

    It has the fields of a `Result`. Its `pf`, `beta` and `interval` are those of the whole system
    at that design, and `predict` takes the varied constants as its last columns.
    """

    @property
    def values(self) -> dict[str, float]:
        """The varied constants, by name; none until there is an estimate."""
        return dict(self._details.get("values", {}))

    @property
    def cost(self) -> float | None:
        """The value of `minimize` at the design, or None if there is no such formula."""
        return self._details.get("cost")

    @property
    def betas(self) -> dict[str, float]:
        """The reliability index of each component. 8 stands for that or more."""
        return dict(self._details.get("betas", {}))

    @property
    def binding(self) -> list[str]:
        """The targets, constraints and bounds that hold the design where it is, in words."""
        return list(self._details.get("binding", ()))

    @property
    def other_targets(self) -> Sequence[Mapping[str, Any]]:
        """The `values` and `cost` for a lower or higher `target_beta`, on the surrogate alone."""
        return list(self._details.get("other_targets", ()))

    @property
    def meets_target(self) -> bool | None:
        """Whether the system, or each component if so asked, is shown to meet `target_beta`."""
        is_open = self.status == "running" or self.suspect_calls
        return None if is_open else self._details.get("meets_target")

    def to_dict(self) -> dict[str, Any]:
        own = "values", "cost", "pf", "beta", "interval", "betas", "binding", "other_targets"
        return self._as_dict(*own)

    def _lines(self) -> list[tuple[str, str]]:
        label = {"converged": "Design", "infeasible": "Safest design"}.get(self.status)
        betas = [
            f"{name} {'above 8' if beta >= _SAFEST else f'{beta:.3f}'}"
            for name, beta in sorted(self.betas.items(), key=lambda item: item[1])
        ]
        values = (
            f"{k} = {v:.7g} {self._findings.unit(k)}".rstrip() for k, v in self.values.items()
        )
        own = [
            (label or "Design so far", "\n".join(values)),
            ("Cost", "" if self.cost is None else f"{self.cost:.6g}"),
            ("What binds", ", ".join(self.binding)),
        ]
        lines, at = summary.lines(self), len(self.warnings)
        if len(betas) > 1:
            lines.insert(
                at + 2, ("Beta by component", ", ".join(betas[:12] + ["..."][: len(betas) > 12]))
            )
        if self.plan.target == "each":
            lines = [(k, f"for each component, {v}" if k == "Target" else v) for k, v in lines]
        elif self.converged and not self.warnings:  # The status says that it is met.
            lines = [line for line in lines if line[0] != "Target"]
        return summary.shown([*lines[:at], *own, *lines[at:]])
