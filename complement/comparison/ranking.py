"""Which contender is cheapest once wrong answers are paid for, and whether that is sure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from complement.arrays import Array
from complement.comparison.rows import Row
from complement.comparison.summary import consensus

WRONG_PENALTY, UNFINISHED_PENALTY = 10, 2
"""Added to a run's calls, in units of the costliest contender's mean calls on that problem."""

FEWEST_PAIRS = 5


@dataclass(frozen=True)
class Rank:
    """A contender's place.

    Attributes
    ----------
    cost : Its calls and penalties over the first contender's: the geometric mean over problems.
    interval : On `cost`. All of a ranking's intervals hold at once with 95 % confidence.
    tied_with : The contenders from which these runs cannot tell it apart.
    """

    contender: str
    cost: float
    interval: tuple[float, float]
    tied_with: tuple[str, ...]


def rank(rows: Sequence[Row]) -> list[Rank]:
    """The contenders, best first. Each must have a row for every problem and seed."""
    each = costs(rows)
    order = sorted(each, key=lambda label: np.log(each[label].mean(axis=1)).mean())
    risk = 0.05 / max(math.comb(len(order), 2), 1)
    ranks = []
    for label in order:
        against = {other: paired_ratio(each[label], each[other], risk) for other in order}
        tied = [other for other, (_, low, high) in against.items() if low <= 1 <= high]
        cost, low, high = (1.0, 1.0, 1.0) if label == order[0] else against[order[0]]
        ranks.append(Rank(label, cost, (low, high), tuple(o for o in tied if o != label)))
    return ranks


def paired_ratio(first: Array, second: Array, risk: float = 0.05) -> tuple[float, float, float]:
    """The geometric mean over problems of the ratio of two means, and its interval.

    Both arrays are (problems, seeds). The interval is Student's, from the scatter between seeds
    by the delta method, with Satterthwaite's degrees of freedom. With one seed it is from the
    scatter between problems.
    """
    means = [values.mean(axis=1, keepdims=True) for values in (first, second)]
    logs = np.log(means[0] / means[1])
    ratio = math.exp(logs.mean())
    if first.size < FEWEST_PAIRS:
        return ratio, 0.0, math.inf
    groups = logs.T if first.shape[1] == 1 else first / means[0] - second / means[1]
    size = groups.shape[1]
    parts = groups.var(axis=1, ddof=1) / size / len(groups) ** 2
    if parts.sum() < 1e-24:
        return ratio, ratio, ratio
    freedom = (size - 1) * parts.sum() ** 2 / (parts**2).sum()
    reach = math.exp(min(stdtrit(freedom, 1 - risk / 2) * math.sqrt(parts.sum()), 700))
    return ratio, ratio / reach, ratio * reach


def tabulate(rows: Sequence[Row], figure: Callable[[Row], float]) -> dict[str, Array]:
    """For each contender, `figure` of its runs as (problems, seeds)."""
    values = {(row.contender, row.problem, row.seed): figure(row) for row in rows}
    labels, problems, seeds = (dict.fromkeys(names) for names in zip(*values, strict=True))
    return {
        label: np.array([[values[label, p, seed] for seed in seeds] for p in problems], float)
        for label in labels
    }


def _penalty(row: Row, truth: float | None) -> int:
    if not row.converged:
        return UNFINISHED_PENALTY
    return WRONG_PENALTY if truth and row.misleads(truth) else 0


def costs(rows: Sequence[Row]) -> dict[str, Array]:
    """For each contender, the calls plus the penalty of each run, as (problems, seeds)."""
    agreed = consensus(rows)
    calls = tabulate(rows, lambda row: max(row.n_calls, 1))
    penalties = tabulate(rows, lambda row: _penalty(row, row.reference or agreed.get(row.problem)))
    costliest = np.max([each.mean(axis=1, keepdims=True) for each in calls.values()], axis=0)
    return {label: calls[label] + penalties[label] * costliest for label in calls}
