"""The verdicts and plots of a sweep and of a design."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from scipy.special import ndtr

from complement.report.page import number, probability
from complement.report.progress import beta_axis, calls_axis
from complement.report.style import BLUE, MUTED, RED, drawing, legend, linear_axis, log_axis, titled
from complement.report.verdict import Conclusion, verdict
from complement.results import DesignResult, Record, Result, SweepResult

_LEAST = 1e-12  # Where the axis of a curve ends, at the lowest.
_WIDE = 100  # Values that span this factor get a logarithmic axis.


def planned_verdict(result: Result) -> Conclusion:
    """That of any result, in the words of a sweep or a design if it is one."""
    usual = verdict(result)
    if not isinstance(result, SweepResult | DesignResult) or np.isnan(result.pf):
        return usual
    statement = _of_sweep(result) if isinstance(result, SweepResult) else _of_design(result)
    if not result.converged or result.warnings:
        return Conclusion(usual.tone, usual.headline, statement, usual.advice)
    if isinstance(result, DesignResult):
        whose = " by each component" * (result.plan.target == "each")
        headline = Markup("The target β&nbsp;≥&nbsp;{:g} is met{}.")
        return Conclusion("good", headline.format(result.target_beta, whose), statement, "")
    return Conclusion("neutral", statement, Markup(), "")


def _of_sweep(result: SweepResult) -> Markup:
    low, high = (pick(result.points, key=lambda point: point.pf) for pick in (min, max))
    least = (
        probability(low.pf) if low.pf else Markup("below {}").format(probability(low.interval[1]))
    )
    verb = "runs" if result.converged and not result.warnings else "provisionally runs"
    ends = (_stated(result, result.name, point.value) for point in (low, high))
    return Markup("The failure probability {} from {} at {} to {} at {}.").format(
        verb, least, next(ends), probability(high.pf), next(ends)
    )


def _stated(result: Result, name: str, value: float, digits: int = 4) -> Markup:
    unit = result._findings.unit(name)
    return Markup("{}&nbsp;=&nbsp;{}{}").format(name, number(value, digits), unit and f"\xa0{unit}")


def _of_design(result: DesignResult) -> Markup:
    which = "The cheapest design" if result.cost is not None else "The design"
    which = {"converged": which, "infeasible": "The safest design"}.get(
        result.status, "The design so far"
    )
    values = Markup(", ").join(_stated(result, k, v, 5) for k, v in result.values.items())
    return Markup("{} has {}.").format(which, values)


def curve(record: Record) -> Figure | None:
    """A sweep's Pf and its intervals, against the constant."""
    if not isinstance(result := record.result, SweepResult) or np.isnan(result.pf):
        return None
    x, pf, low, high = np.array(sorted((p.value, p.pf, *p.interval) for p in result.points)).T
    targets = [] if result.target_beta is None else [float(ndtr(-result.target_beta))]
    shown = np.clip([*np.where(pf > 0, pf, high), *high, *targets], _LEAST, 1)
    bottom, top = shown.min() / 2, min(shown.max() * 1.5, 1.0)
    with drawing(3.4) as figure:
        axes, seen = figure.subplots(), pf > bottom
        axes.plot(x, np.where(seen, pf, np.nan), "o-", ms=3, label="estimate")
        ends = np.maximum(low, bottom)[seen], high[seen]
        axes.vlines(x[seen], *ends, color=BLUE, alpha=0.35, lw=5, label="95 % interval")
        if not seen.all():
            bounds = np.maximum(high, _LEAST)[~seen]
            axes.plot(x[~seen], bounds, "v", color=MUTED, ms=4, label="upper bound")
        for level in targets:
            name = f"target, β = {result.target_beta:g}"
            axes.axhline(level, color=RED, linestyle="--", linewidth=1, label=name)
        axes.set(yscale="log", ylim=(bottom, top), ylabel="failure probability")
        axes.set_xlabel(titled(result.name, result._findings.unit(result.name)))
        log_axis(axes.yaxis, bottom, top)
        if 0 < _WIDE * x[0] <= x[-1] > 4 * np.median(x):
            axes.set_xscale("log")
            log_axis(axes.xaxis, x[0], x[-1])
        else:
            linear_axis(axes.xaxis)
        axes.grid(axis="y")
        beta_axis(axes, bottom, top)
        legend(axes)
    return figure


def cost(record: Record) -> Figure | None:
    """The cost of the design that was best at each iteration; with no cost, its one value."""
    if not isinstance(result := record.result, DesignResult) or not result.values:
        return None
    history = [it for it in result.history if it.details]
    calls = np.array([it.n_calls for it in history], float)
    with drawing(2.5) as figure:
        axes = figure.subplots()
        axes.plot(calls, [_amount(it.details) for it in history], ".-", ms=4)
        axes.set_ylabel(_measure(result))
        linear_axis(axes.yaxis)
        axes.grid(axis="y")
        calls_axis(axes, calls)
    return figure


def targets(record: Record) -> Figure | None:
    """What lower and higher targets would cost."""
    if not isinstance(result := record.result, DesignResult):
        return None
    if not (
        others := [(it["target_beta"], _amount(it)) for it in result.other_targets if it["values"]]
    ):
        return None
    own = result.target_beta, _amount({"cost": result.cost, "values": result.values})
    with drawing(2.5) as figure:
        axes = figure.subplots()
        axes.plot(
            *zip(*sorted([*others, own]), strict=True),
            "o:",
            ms=4,
            mfc="white",
            label="on the surrogate",
        )
        axes.plot(*np.array([own]).T, "o", color=BLUE, ms=5, label="confirmed")
        axes.set(xlabel="target β", ylabel=_measure(result))
        linear_axis(axes.yaxis)
        axes.grid(axis="y")
        legend(axes)
    return figure


def _measure(result: DesignResult) -> str:
    name = next(iter(result.values))
    return "cost" if result.cost is not None else titled(name, result._findings.unit(name))


def _amount(design: Mapping[str, Any]) -> float:
    return design["cost"] if design["cost"] is not None else next(iter(design["values"].values()))
