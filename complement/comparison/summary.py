"""The figures of a group of runs."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean, median
from typing import TypeVar

from complement.comparison.rows import Row

Key = TypeVar("Key")


@dataclass(frozen=True)
class Summary:
    """The figures of a group of runs. Those that need a reference are None without one.

    Attributes
    ----------
    runs, converged, raised : How many runs there were, converged, and ended in an exception.
    calls, iterations : The mean on each problem; over several, the geometric mean of those.
    error : The median of the errors' sizes, relative to the reference.
    coverage : The share of intervals that hold the reference. A run with no estimate misses it.
    falsely_converged : How many runs converged more than 15 % off.
    disagreement : As `error`, on problems with no reference, against the contenders' consensus.
    cpu_seconds : The mean processor time of a run, outside the limit state.
    activations : Each model's mean share of the iterations, largest first.
    warned : How many runs had a warning about the solver's numbers.
    """

    runs: int
    converged: int
    raised: int
    calls: float
    iterations: float
    error: float | None
    coverage: float | None
    falsely_converged: int | None
    disagreement: float | None
    cpu_seconds: float
    activations: Mapping[str, float]
    warned: int = 0


def summarize(rows: Iterable[Row], agreed: Mapping[str, float] | None = None) -> Summary:
    """The figures of any group of runs. `agreed` is a Pf for each problem with no reference."""
    rows, agreed = list(rows), agreed or {}
    errors = [abs(row.error) for row in rows if row.error is not None]
    covered = [row.covered for row in rows if row.covered is not None]
    apart = [abs(row.off(agreed[row.problem])) for row in rows if row.problem in agreed]
    modelled = [row.activations for row in rows if row.activations]
    shares: Counter[str] = sum(map(Counter, modelled), Counter())
    return Summary(
        runs=len(rows),
        converged=sum(row.converged for row in rows),
        raised=sum(row.status == "error" for row in rows),
        calls=_typical(rows, lambda row: row.n_calls),
        iterations=_typical(rows, lambda row: row.n_iterations),
        error=median(errors) if errors else None,
        coverage=fmean(covered) if covered else None,
        falsely_converged=sum(bool(row.falsely_converged) for row in rows) if errors else None,
        disagreement=median(apart) if apart else None,
        cpu_seconds=fmean(row.cpu_seconds for row in rows),
        activations={name: total / len(modelled) for name, total in shares.most_common()},
        warned=sum(bool(row.warnings) for row in rows),
    )


def consensus(rows: Iterable[Row]) -> dict[str, float]:
    """For each problem with no reference, the median over contenders of their median Pf.

    Only converged runs count, and each contender has one vote.
    """
    voting = (row for row in rows if row.reference is None and row.converged and row.pf > 0)
    agreed = {}
    for problem, runs in grouped(voting, lambda row: row.problem).items():
        contenders = grouped(runs, lambda row: row.contender).values()
        agreed[problem] = math.exp(median(median(math.log(r.pf) for r in c) for c in contenders))
    return agreed


def grouped(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _typical(rows: Sequence[Row], count: Callable[[Row], int]) -> float:
    """Runs that raised are left out, as they were cut short."""
    whole = grouped((row for row in rows if row.status != "error"), lambda row: row.problem)
    means = [max(fmean(map(count, runs)), 1) for runs in whole.values()]
    return math.nan if not means else means[0] if len(means) == 1 else geometric_mean(means)
