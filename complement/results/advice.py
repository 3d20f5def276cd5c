"""What to do about a study that has ended without converging, and what it would cost."""

import math
from collections.abc import Sequence

import numpy as np

from complement.estimators.interval import half_width
from complement.state import Goal, Iteration

_RATES = 0.5, 3.0  # A width falls as calls to this power: from sampling's rate to a smooth fit's.
_USUAL_RATE = 3.0, 150  # A surrogate's, until a study has had about so many calls to show its own.
_LATEST = 5  # Iterations. The interval flickers, and will close at one of its narrow moments.
_TESTS, _SEARCH = 4, 10  # Calls that confirm an interval, and that search every direction.
_HOPELESS = 20  # Times the calls so far: another way is then likelier to be taken.
_WIDEST = 10.0  # On a logarithmic scale. A wider interval says no more of the calls to come.


def advice(history: Sequence[Iteration], last: Iteration, goal: Goal) -> str:
    """A note for the last iteration, whose status is final; empty if it has converged."""
    if last.status == "no-failure-found":
        return (
            "Next: if this bound is low enough, no more calls are needed. If you expected failure, "
            "check the sign and the units of g, or tighten the limit until some calls fail."
        )
    if last.status == "crashes" and last.pf > 0 and goal.on_crash == "unknown":
        return "Next: more calls would not help. Say what a crash means, or mend the solver there."
    if last.status != "budget":
        return ""
    if last.interval is None:
        return 'Next: the method "auto" needs no gradient, and gives an interval.'
    if not (more := calls_to_go(history, goal.tolerance)):
        return (
            "Next: resume with at least twice the calls. These cannot yet tell what it will take."
        )
    total = last.n_calls + more
    text = f"Next: about {more:,} more calls may do, give or take a factor of three"
    if more > _HOPELESS * last.n_calls or total > 10**6:
        return f"{text}. If that is too many, accept this interval, or set a target_beta to decide."
    return f"{text}. Resume with max_calls of {_rounded(total + more):,}."


def calls_to_go(history: Sequence[Iteration], tolerance: float) -> int:
    """From the rate at which the interval has narrowed; 0 if there is none to go by."""
    known = [it for it in history if it.interval and it.pf > 0]
    if not known or not history[-1].pf > 0:
        return 0
    last, is_sampled = known[-1], known[-1].surrogate is None
    widths = [
        it.measures.get("half_width") or half_width(it.pf, it.interval or (0, 1)) for it in known
    ]
    if is_sampled:  # Its calls are those since any surrogate was given up.
        spent = last.n_calls - max((it.n_calls for it in known if it.surrogate), default=0)
        return _rounded(spent * max((np.arcsinh(widths[-1]) / tolerance) ** 2 - 1, 0.1))

    counts = np.log([it.n_calls - history[0].n_calls + _TESTS for it in known])
    logs = np.log(np.arcsinh(widths).clip(1e-3, _WIDEST))
    later = counts >= counts[-1] - np.log(3)
    x, (usual, weight) = counts[later] - counts[later].mean(), _USUAL_RATE
    own, calls = -(x @ logs[later]) / (x @ x or 1.0), np.exp(counts[-1])
    rate = np.clip((usual * weight + own * calls) / (weight + calls), *_RATES)
    growth = np.exp(max(logs[-_LATEST:].min() - np.log(tolerance), 0) / rate)
    tests = _TESTS + _SEARCH * last.measures.get("unexplored", 0)
    return _rounded(calls * (growth - 1) + tests)


def _rounded(count: float) -> int:
    """Up, to one digit or, if that is a one, to two."""
    step = 10 ** max(int(math.log10(max(count, 2) / 2)), 0)
    return max(math.ceil(count / step) * step, 1)
