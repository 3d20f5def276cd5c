"""Moustapha, Marelli and Sudret 2022: any surrogate, estimator, learning function and stop."""

from itertools import product

from complement.assessment import Assessor
from complement.errors import InputError, suggest
from complement.learning.base import Learning
from complement.methods import parts
from selection import Member
from surrogates import BootstrapPCE, Kriging, PCKriging, SupportVectorRegression

RECOMMENDED = "pck+subset+u+combined"

_SAMPLERS = ("monte-carlo", "subset", "importance")
STRATEGIES = tuple(
    "+".join(words)
    for words in (
        *product(("kriging", "pck"), _SAMPLERS, ("u", "eff"), ("bounds", "stability", "combined")),
        *product(("pce",), _SAMPLERS, ("fbr",), ("stability",)),
    )
)
"""The 39 of the paper's Table 1."""

_SURROGATES = {
    member.name: member
    for member in (
        Member("kriging", Kriging(), transform="physical"),
        Member("pck", PCKriging((1, 3), q_norm=0.75, max_interaction=2), transform="physical"),
        Member("pce", BootstrapPCE((1, 20), q_norm=0.75, max_interaction=2)),
        Member("svr", SupportVectorRegression()),
    )
}
_ESTIMATORS: dict[str, Assessor] = {
    "monte-carlo": parts.MonteCarlo(cov=0.025, size=80_000),
    "subset": parts.Subset(),
    "importance": parts.Importance(),
    "line": parts.Lines(),
    "directional": parts.Directions(),
}
_LEARNING: dict[str, Learning] = {
    "u": parts.DeviationNumber(),
    "eff": parts.ExpectedFeasibility(),
    "fbr": parts.BootstrapDisagreement(),
    "cmm": parts.ConstrainedMinMax(),
    "distance": parts.DistanceWeighted(),
}
_STOPPING = {
    "bounds": parts.Until(parts.BetaBounds(), times=3),
    "stability": parts.Until(parts.BetaStability(), times=3),
    "combined": parts.Until(parts.BetaBounds(), parts.BetaStability(), times=2),
    "pf-bounds": parts.Until(parts.PfBounds(), times=2),
    "pf-stability": parts.Until(parts.PfStability()),
    "bootstrap": parts.Until(parts.BootstrapRange(), times=2),
    "esc": parts.Until(parts.ErrorBound()),
    "tail-density": parts.Until(parts.TailDensity()),
}
_THRESHOLDS = {
    "u": parts.Until(parts.DeviationThreshold()),
    "eff": parts.Until(parts.FeasibilityThreshold()),
}
_CHOICES = {
    "surrogate": [*_SURROGATES],
    "estimator": [*_ESTIMATORS],
    "learning function": [*_LEARNING],
    "stopping rule": [*_STOPPING, "threshold"],
}
_SPELLINGS = {
    "mcs": "monte-carlo",
    "sus": "subset",
    "is": "importance",
    "beta-bounds": "bounds",
    "beta-stability": "stability",
}


def alr(strategy: str | None = None) -> parts.ActiveLearning:
    """`strategy` is as in "pck+subset+u+combined", the default, which the paper recommends."""
    surrogate, estimator, learning, stopping = _words(strategy)
    if objection := _objection(estimator, learning, stopping):
        raise InputError(f'method "alr:{strategy}" makes no sense: {objection}')
    threshold = stopping == "threshold"
    return parts.ActiveLearning(
        name="alr" if strategy is None else f"alr:{strategy}",
        design=parts.LatinHypercube(_first_calls),
        modeller=parts.alone(_SURROGATES[surrogate]),
        assessor=parts.MonteCarlo(0.025, deviations=2) if threshold else _ESTIMATORS[estimator],
        learning=_LEARNING[learning],
        stopping=_THRESHOLDS[learning] if threshold else _STOPPING[stopping],
        budget=lambda dimension: _first_calls(dimension) + 100 + 10 * dimension,
    )


def _first_calls(dimension: int) -> int:
    return max(10, 2 * dimension)


def _words(strategy: str | None) -> list[str]:
    text = RECOMMENDED if strategy is None else strategy
    words = [_SPELLINGS.get(word, word) for word in map(str.strip, text.lower().split("+"))]
    if len(words) != len(_CHOICES):
        raise InputError(
            f'method "alr:{text}" must name a surrogate, an estimator, a learning function and a '
            f'stopping rule, as in "alr:{RECOMMENDED}"'
        )
    for word, (kind, known) in zip(words, _CHOICES.items(), strict=True):
        if word not in known:
            raise InputError(f'method "alr:{text}": unknown {kind} "{word}"{suggest(word, known)}')
    return words


def _objection(estimator: str, learning: str, stopping: str) -> str | None:
    if stopping == "threshold" and learning not in _THRESHOLDS:
        return f'"{learning}" has no threshold to stop at; "u" and "eff" do'
    if stopping == "threshold" and estimator != "monte-carlo":
        return f'"{stopping}" needs the same points at every iteration, as "monte-carlo" has'
    return None
