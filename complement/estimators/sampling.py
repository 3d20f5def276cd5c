"""What every sampler returns, and how its sample grows.

A sampler is written as `Rounds`: a generator that yields its estimate so far and is sent the size
of its next round. `until` drives one on a surrogate, and the direct methods drive it on g.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv, gammaincinv, ndtri, stdtrit

from complement.arrays import Array, Function
from complement.estimators.population import Population


@dataclass(frozen=True)
class Sampling:
    """An estimate of P[f <= 0], and the sample behind it.

    Attributes
    ----------
    cov : The coefficient of variation of `pf`; infinite if no point failed.
    trials : How many plain Monte Carlo draws would tell as much.
    population, values : Points on which `pf` is a sum, and f at each.
    notes : Caveats for the user.
    """

    pf: float
    cov: float
    trials: float
    population: Population
    values: Array
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, population: Population, values: Array, cov: float, freedom: float) -> "Sampling":
        """The sum over a population, whose `cov` is known with these degrees of `freedom`.

        The trials are fewer where the CoV is itself in doubt (Korn and Graubard 1998). If no
        point failed, or all did, only the independent draws count.
        """
        failed = values <= 0
        pf = min(population.probability(failed), 1.0)
        if pf == 0:
            return cls(0.0, np.inf, population.drawn, population, values)
        if failed.all() or cov == 0 or pf == 1:
            return cls(1.0 if failed.all() else pf, cov, population.drawn, population, values)
        doubt = stdtrit(max(freedom, 1.0), 0.975) / ndtri(0.975)
        if independent := population.cov(failed):
            population = replace(population, inflation=(cov / independent) ** 2)
        return cls(pf, cov, float((1 - pf) / (pf * (doubt * cov) ** 2)), population, values)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval on Pf."""
        return self.bounds(0.05)

    def bounds(self, risk: float) -> tuple[float, float]:
        """The Clopper-Pearson interval of `trials` draws, which misses Pf with this `risk`."""
        failed, safe = self.pf * self.trials, (1 - self.pf) * self.trials
        low = _beta_quantile(failed, safe + 1, risk / 2) if failed else 0.0
        high = _beta_quantile(failed + 1, safe, 1 - risk / 2) if safe else 1.0
        return low, high


Rounds = Generator[Sampling, int, None]


def noted(rounds: Rounds, note: str) -> Rounds:
    """The same rounds, each with this note first."""
    sampling = next(rounds)
    while True:
        size = yield replace(sampling, notes=(note, *sampling.notes))
        try:
            sampling = rounds.send(size)
        except StopIteration:
            return


def until(start: Callable[[Function], Rounds], f: Function, cov: float, limit: int) -> Sampling:
    """Take rounds until the estimate has this `cov`, or another would pass `limit` values of f."""
    spent = before = 0

    def counted(points: Array) -> Array:
        nonlocal spent
        spent += len(points)
        return f(points)

    rounds = start(counted)
    sampling = next(rounds)
    size = sampling.population.drawn
    while sampling.cov > cov:
        cost, before = (spent - before) / size, spent
        size = next_size(sampling.population.drawn, sampling.cov / cov, cost, limit - spent)
        try:
            if not size:
                break
            sampling = rounds.send(size)
        except StopIteration:
            break
    return sampling


def next_size(drawn: int, excess: float, cost: float, room: int) -> int:
    """Draws to add so as to narrow the interval `excess` times, or 0 if there is no `room`.

    `cost` is how many values of f one draw took in the last round. It may be more in the next.
    """
    growth = np.clip(1.03 * min(excess, 10) ** 2 - 1, 0.05, 3)
    wanted = max(int(growth * drawn), 50)
    if cost <= 1:
        return max(min(wanted, room), 0)
    affordable = int(room / (1.15 * cost))
    return min(wanted, affordable) if affordable >= min(wanted // 20 + 20, wanted) else 0


def _beta_quantile(a: float, b: float, probability: float) -> float:
    if b > 1e7 * max(a, 1):  # The gamma limit, where the incomplete beta function loses digits.
        return float(gammaincinv(a, probability) / b)
    return float(betaincinv(a, b, probability))
