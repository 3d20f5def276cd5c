"""What a result means, in plain words."""

import math
from dataclasses import dataclass
from typing import Literal

from markupsafe import Markup

from complement.report.page import number, probability
from complement.results import Result

Tone = Literal["neutral", "good", "doubt", "bad"]

_UNSETTLED = {
    "running": "The study is not finished.",
    "budget": "The study ran out of calls before it converged.",
    "crashes": "Crashed calls kept the study from converging.",
    "no-failure-found": "No failure was found.",
    "infeasible": "No design within the bounds meets the target.",
}


@dataclass(frozen=True)
class Conclusion:
    """A `headline` that can stand alone, the `statement` that follows it, and what to do next."""

    tone: Tone
    headline: Markup
    statement: Markup
    advice: str


def verdict(result: Result) -> Conclusion:
    """Only a converged result with no warning is stated as a fact, or can be green."""
    estimate, target = _estimate(result), _target(result)
    if result.warnings:
        headline = Markup("Do not rely on this result yet: the solver's numbers may be wrong.")
        unsettled = [] if result.converged else [_UNSETTLED[result.status]]
        statement = Markup(" ").join([*unsettled, *estimate, *target])
        return Conclusion(
            "bad" if result.suspect_calls else "doubt", headline, statement, _advice(result)
        )
    if not result.converged:
        tone: Tone = "bad" if result.status in ("crashes", "infeasible") else "doubt"
        headline = Markup(_UNSETTLED[result.status])
        return Conclusion(tone, headline, Markup(" ").join([*estimate, *target]), _advice(result))
    sentences = [*target, *estimate]
    tones: dict[bool | None, Tone] = {True: "good", False: "bad", None: "doubt"}
    tone = tones[result.meets_target] if target or not result.interval else "neutral"
    return Conclusion(tone, sentences[0], Markup(" ").join(sentences[1:]), _advice(result))


def _estimate(result: Result) -> list[Markup]:
    if math.isnan(result.pf) or (result.pf == 0 and result.interval == (0, 1)):
        return [Markup("There is no estimate of the failure probability.")]
    low, high = result.interval or (math.nan, math.nan)
    if result.pf == 0 and high > 0:
        bound = Markup("The failure probability is {}below {}, as a 95&nbsp;% bound.")
        doubt = "" if result.status in ("converged", "no-failure-found") else "provisionally "
        return [bound.format(doubt, probability(high))]
    verb = "is" if result.interval else "is roughly"
    verb = verb if result.converged and not result.warnings else "is provisionally"
    value = Markup("The failure probability {} {}{}.")
    sentences = [value.format(verb, probability(result.pf), _odds(result.pf))]
    if result.interval is None:
        return [*sentences, Markup("This method cannot say how far off it is.")]
    interval = Markup("Its 95&nbsp;% interval is {} to {}.")
    return [*sentences, interval.format(probability(low), probability(high))]


def _odds(pf: float) -> Markup:
    if not 1e-12 < pf < 0.1:
        return Markup()
    count = float(f"{1 / pf:.2g}")
    for size, name in [(1e9, "billion"), (1e6, "million")]:
        if count >= size:
            return Markup(", about 1&nbsp;in&nbsp;{}&nbsp;{}").format(number(count / size), name)
    return Markup(", about 1&nbsp;in&nbsp;{:,.0f}").format(count)


def _target(result: Result) -> list[Markup]:
    if result.target_beta is None or math.isnan(result.pf):
        return []
    target = Markup("target β&nbsp;≥&nbsp;{:g}").format(result.target_beta)
    if result.meets_target is None:
        return [Markup("Whether the {} is met is not decided.").format(target)]
    if result.converged and not result.warnings:
        return [Markup("The {} is {}.").format(target, "met" if result.meets_target else "not met")]
    outlook = "appears to be met" if result.meets_target else "appears not to be met"
    return [Markup("The {} {}.").format(target, outlook)]


def _advice(result: Result) -> str:
    return {
        "running": "Do not rely on this page yet: the study has more calls to make.",
        "budget": "Do not rely on it yet: with a larger max_calls, the study carries on "
        "from the calls already made.",
        "infeasible": "Widen the bounds, or lower the target.",
        "crashes": "Mend what makes the simulator crash, or say with on_crash what a crash means.",
        "no-failure-found": "If failure should be possible, check the limit state's sign and "
        "units: failure is g ≤ 0.",
    }.get(result.status, "")
