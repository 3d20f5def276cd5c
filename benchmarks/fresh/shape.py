"""What a family makes, and the draws that families share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from complement.arrays import Array
from complement.problem import Gamma, Gumbel, Lognormal, Marginal, Normal, Uniform, Weibull


@dataclass(frozen=True)
class Shape:
    """A limit state and its failure probability.

    `margin` takes (n, dimension): standard normals, or the inputs themselves if `marginals` is
    given. With `cut_sets` it gives a column for each component. If it is `aligned`, each standard
    normal must stay one input, and is not rotated among them.
    """

    margin: Callable[[Array], Array]
    dimension: int
    pf: float
    marginals: list[Marginal] | None = None
    copula: Array | None = None
    cut_sets: list[list[int]] | None = None
    aligned: bool = False


def some_dimension(rng: Generator, least: int = 1, most: int = 20) -> int:
    """Mostly 2 to 10."""
    sizes = np.array([1, 2, 3, 4, 5, 6, 8, 10, 20, 50, 100])
    odds = np.array([3, 20, 16, 12, 10, 10, 8, 8, 6, 4, 3]) * (sizes >= least) * (sizes <= most)
    return int(rng.choice(sizes, p=odds / odds.sum()))


def some_beta(rng: Generator, least: float = -0.25) -> float:
    """A reliability index: mostly that of a Pf from 1e-2 to 1e-6, else out to 0.6 or to 1e-9."""
    low, high = [(least, 2.3), (2.3, 4.75), (4.75, 5.99)][rng.choice(3, p=[0.12, 0.66, 0.22])]
    return rng.uniform(low, high)


def some_pf(rng: Generator) -> float:
    return float(ndtr(-some_beta(rng)))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def some_direction(rng: Generator, dimension: int) -> Array:
    vector = rng.standard_normal(dimension)
    return vector / np.linalg.norm(vector)


def some_marginal(rng: Generator, kinds: str) -> Marginal:
    """An input in arbitrary units, of one of the `kinds`, which are words such as "gumbel"."""
    kind, mean = rng.choice(kinds.split()), log_uniform(rng, 1e-4, 1e9)
    cov = log_uniform(rng, 0.05, 0.2 if kind == "weibull" else 0.4)
    if kind == "uniform":
        return Uniform(lower=mean * (1 - 1.7 * cov), upper=mean * (1 + 1.7 * cov))
    families = {f.family: f for f in (Normal, Lognormal, Gumbel, Weibull, Gamma)}
    return families[kind](mean=mean, cov=cov)


def scattered(rng: Generator, family: type, low: float, high: float, count: int = 0) -> Any:
    """An input of mean 1, with a CoV from `low` to `high`; or a list of `count` of them."""
    made = [family(mean=1, cov=rng.uniform(low, high)) for _ in range(count or 1)]
    return made if count else made[0]


def some_copula(rng: Generator, dimension: int) -> Array:
    """Correlations of up to about 0.7, of both signs, from one common factor."""
    loads = rng.uniform(-0.5, 0.85, dimension)
    return np.outer(loads, loads) + np.diag(1 - loads**2)
