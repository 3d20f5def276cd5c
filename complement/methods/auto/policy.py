"""How `auto` scores its models and chooses among them."""

from dataclasses import dataclass

import numpy as np

from complement.arrays import Array
from selection import Contest, Decision, Evidence, Policy
from selection.policy import setting

CHECKS = 3
"""A model is on trial until it has predicted this many points before seeing them."""
_RECENT = 5


@dataclass(frozen=True)
class Proven(Policy):
    """The active model stays until a proven one scores lower by a margin.

    Leave-one-out flatters a model with many parameters, so one that joins late must first predict
    some points unseen. A model that is `behind` times worse than the active one rests for a while.
    """

    name = "proven"
    margin: float = setting(0.15, 0.0, 0.6, below=1)
    behind: float = setting(1.5, 1.2, 5.0)

    def decide(self, contest: Contest) -> Decision | None:
        bar = self.behind * contest.score(contest.active) if contest.active else np.inf
        resting = {
            name: [rounds - 1, score]
            for name, (rounds, score) in contest.memory.get("resting", {}).items()
            if rounds > 1 and score > bar
        }
        ranking = contest.ranking(name for name in contest.members if name not in resting)
        if not ranking:
            return None
        tried = {name: min(len(contest.unseen[name].rows), CHECKS) for name in ranking}
        active = contest.active if contest.active in ranking else None
        best = next(name for name in ranking if tried[name] >= (tried[active] if active else 0))
        score = contest.score(best)
        if active is None or active == best:
            active, reason = best, f"{best} has the lowest score of the proven models ({score:.3g})"
        elif (gain := 1 - score / (contest.score(active) or 1.0)) > self.margin:
            active, reason = best, f"{best} scores {gain:.0%} lower than {active}"
        else:
            reason = f"{active} stays: {best} is not {self.margin:.0%} better"
        size = len(contest.models[active].residuals)
        for name in ranking:
            lag = contest.score(name) / (self.behind * contest.score(active) or 1.0)
            if lag > 1 and name != active:
                rounds = min(int(np.log2(2 * lag) * (2 + size // 20)), 3 + size // 10)
                resting[name] = [rounds, contest.score(name)]
        return Decision(active, reason, {"resting": resting})


def near_the_limit(relevance: Array, evidence: Evidence) -> float:
    """The geometric mean of the leave-one-out error and the error on points not yet seen.

    Both are weighted toward g = 0, and by each call's `relevance` to the failure probability.
    """
    y, unseen = evidence.y, evidence.unseen
    spread = y.std()
    usual = max(np.median(abs(y)), 0.1 * spread) or 1.0
    weights, cap = relevance / (1 + (y / usual) ** 2), 10 * np.ptp(y)
    left_out = weights @ np.minimum(abs(evidence.residuals), cap) / weights.sum()
    left_out = evidence.optimism * left_out + 1e-7 * spread
    latest = np.flatnonzero(relevance[unseen.rows] > 0.5)[-_RECENT:]
    weights, errors = weights[unseen.rows[latest]], np.minimum(abs(unseen.errors[latest]), cap)
    ahead = (weights @ errors + left_out / 2) / (weights.sum() + 1 / 2)
    return float(np.sqrt(left_out) * np.sqrt(ahead))
