"""Optuna's search over policies, scores and pools.

The sampler is seeded and every run is stored. So a search resumes by starting again: it asks for
the same runs, and finds them made.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import Any

from complement.comparison.ranking import costs, paired_ratio
from complement.comparison.rows import Row
from complement.comparison.summary import Summary, summarize
from complement.errors import InputError
from complement.methods import table

WAVE = 4
"""Trials that are run side by side. It is fixed, so that workers do not change the answer."""

TrialSettings = dict[str, Any]
RowsOf = Callable[[Sequence[TrialSettings], Sequence[int]], list[list[Row]]]


@dataclass(frozen=True)
class Attempt:
    """One trial.

    Attributes
    ----------
    cost : Calls plus penalties, over the default's, on the seeds that it ran.
    pruned : Whether it was given up before the last seed.
    accurate : Whether it was as accurate as the default: see `as_accurate`.
    """

    number: int
    settings: TrialSettings
    cost: float
    pruned: bool
    accurate: bool
    summary: Summary


@dataclass(frozen=True)
class Space:
    """What a trial may choose. None stands for the method's own policy or score."""

    policies: Sequence[str | None]
    scores: Sequence[str | None]
    members: Sequence[str]

    @classmethod
    def of(cls, method: str, policies: Any, scores: Any, pool: Any) -> "Space":
        """By default any policy that chooses, any score, and any part of the method's own pool."""
        from selection import POLICIES, SCORES

        choosing = [name for name in POLICIES if name != "fixed"]
        policies = _names(policies, "policies") or [None, *choosing]
        scores = _names(scores, "scores") or [None, *SCORES]
        pool = _names(pool, "pool") or None
        for policy, score in product(policies, scores):
            built: Any = table.resolve(method, pool=pool, policy=policy, score=score)
        return cls(policies, scores, [member.name for member in built.modeller.pool])

    def suggest(self, trial: Any) -> TrialSettings:
        from selection import POLICIES

        policy = trial.suggest_categorical("policy", self.policies)
        if kind := POLICIES.get(policy):  # one given with its settings keeps them
            ranges = kind.ranges().items()
            policy = str(kind(**{k: _number(trial, f"{policy}.{k}", *span) for k, span in ranges}))
        score, pool = trial.suggest_categorical("score", self.scores), []
        if trial.suggest_categorical("changes the pool", [False, True]):
            pool = [
                m for m in self.members if trial.suggest_categorical(f"with {m}", [False, True])
            ]
        settings = {"policy": policy, "score": score, "pool": pool}
        return {name: value for name, value in settings.items() if value}


def search(space: Space, trials: int, seeds: Sequence[int], rows_of: RowsOf) -> Iterator[Attempt]:
    """Each trial as it ends. Trials go seed by seed, and those behind the median are pruned."""
    import optuna

    with quiet(optuna):
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=0, n_startup_trials=2 * WAVE),
            pruner=optuna.pruners.MedianPruner(n_startup_trials=WAVE),
        )
    for first in range(0, trials, WAVE):
        wave = [study.ask() for _ in range(min(WAVE, trials - first))]
        alive = {trial: space.suggest(trial) for trial in wave}
        for step in range(1, len(seeds) + 1):
            default, *others = rows_of([{}, *alive.values()], seeds[:step])
            for (trial, settings), rows in zip(list(alive.items()), others, strict=True):
                cost, last = relative_cost(rows, default), step == len(seeds)
                trial.report(math.log(cost), step)
                if last:
                    study.tell(trial, math.log(cost))
                elif trial.should_prune():
                    study.tell(trial, state=optuna.trial.TrialState.PRUNED)
                else:
                    continue
                del alive[trial]
                accurate = as_accurate(rows, default)
                yield Attempt(trial.number + 1, settings, cost, not last, accurate, summarize(rows))


def relative_cost(rows: Sequence[Row], default: Sequence[Row]) -> float:
    each = costs([*rows, *default])
    return paired_ratio(each[rows[0].contender], each[default[0].contender])[0]


def as_accurate(rows: Sequence[Row], default: Sequence[Row]) -> bool:
    """No more runs false or unfinished than the default has, and its coverage or at least 90 %."""
    ours, theirs = summarize(rows), summarize(default)
    return (
        ours.converged >= theirs.converged
        and (ours.falsely_converged or 0) <= (theirs.falsely_converged or 0)
        and (ours.coverage or 0) >= min(theirs.coverage or 0, 0.9)
    )


def label(settings: Mapping[str, Any]) -> str:
    parts = [",".join(v) if isinstance(v, list) else v for v in settings.values()]
    return " ".join(parts) or "default"


def _names(given: Any, what: str) -> list[str]:
    names = [given] if isinstance(given, str) else given or []
    if not (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)):
        raise InputError(f"{what} must be names, which a settings file can hold; got {given!r}")
    return list(dict.fromkeys(names))


def _number(trial: Any, name: str, low: float, high: float) -> float:
    if isinstance(low, int):
        return trial.suggest_int(name, low, high)
    return float(f"{trial.suggest_float(name, low, high, log=0 < 10 * low <= high):.2g}")


@contextmanager
def quiet(optuna: Any) -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)
