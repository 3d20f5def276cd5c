"""Sets of polynomial terms. A term lists its inputs with repeats: (0, 0, 3) is like x0^2 x3."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, islice, zip_longest
from math import comb, log

import numpy as np

from surrogates._arrays import Array

Term = tuple[int, ...]

MOST_TERMS = 2000
"""A larger set is never listed, but grown from the terms that matter."""


class Terms:
    """Terms in order, with a plan for evaluating them that computes no polynomial in vain.

    Attributes
    ----------
    inputs : The inputs that appear, those of highest power first.
    counts : For each power from 1, how many of the inputs reach it.
    rows : (most factors, terms). Each factor's row in a table that has a row of ones, then
        `counts[0]` polynomials of degree 1, then `counts[1]` of degree 2, and so on.
    """

    def __init__(self, terms: Iterable[Iterable[int]]) -> None:
        self.list: list[Term] = list(map(tuple, terms))
        factors = list(map(_factors, self.list))
        highest = dict(sorted(set().union(*factors)))
        inputs = sorted(highest, key=highest.__getitem__, reverse=True)
        self.inputs = np.array(inputs, dtype=np.intp)
        self.counts: list[int] = []
        row_of: dict[tuple[int, int] | None, int] = {}
        while inputs:
            self.counts.append(len(inputs))
            for index in inputs:
                row_of[index, len(self.counts)] = len(row_of) + 1
            inputs = [index for index in inputs if highest[index] > len(self.counts)]
        places = list(zip_longest(*factors)) or [(None,) * len(factors)]
        self.rows = np.array([[row_of.get(factor, 0) for factor in place] for place in places])

    def __len__(self) -> int:
        return len(self.list)

    def powers(self, dimension: int) -> np.ndarray:
        """(terms, dimension). The degree of each term in each input."""
        powers = np.zeros((len(self), dimension), dtype=int)
        for row, term in zip(powers, self.list, strict=True):
            for index in term:
                row[index] += 1
        return powers


@dataclass(frozen=True)
class Truncation:
    """The terms whose powers have a `q_norm` of at most `degree`, in few enough inputs."""

    degree: int
    q_norm: float = 1.0
    max_interaction: int | None = None

    def allows(self, term: Term) -> bool:
        if self.q_norm == 1 and not self.max_interaction:
            return len(term) <= self.degree
        return self._allows([power for _, power in _factors(term)])

    def listed(self, dimension: int) -> Terms | None:
        """Every term, the constant first; or None if there are more than `MOST_TERMS`."""
        return _listed(self, dimension)

    def _allows(self, powers: list[int]) -> bool:
        return (
            len(powers) <= (self.max_interaction or len(powers))
            and sum(power**self.q_norm for power in powers) <= self.degree**self.q_norm + 1e-9
        )

    def _terms(self, dimension: int, powers: list[int]) -> Iterator[Term]:
        """The terms whose powers, from the first input on, begin with these."""
        for inputs in combinations(range(dimension), len(powers)):
            yield tuple(i for i, power in zip(inputs, powers, strict=True) for _ in range(power))
        for power in range(1, self.degree + 1):
            if len(powers) < dimension and self._allows([*powers, power]):
                yield from self._terms(dimension, [*powers, power])


def log_choices(terms: list[Term], dimension: int) -> Array:
    """For each leading part of `terms`, the log of how many sets like it there are to choose from.

    A like set has as many inputs, and as many terms of each degree and order of interaction.
    Picking the best of N sets lowers n log(error) by about log N when none is better than another.
    """
    inputs: set[int] = set()
    counts: dict[tuple[int, int], int] = {}
    logs, total = [], 0.0
    for term in terms:
        kind = len(term), len(_factors(term))
        counts[kind] = count = counts.get(kind, 0) + 1
        if inputs.issuperset(term):
            total += _log_one_more(kind, len(inputs), count)
        else:
            inputs.update(term)
            total = log(comb(dimension, len(inputs)))
            total += sum(_log_sets(kind, len(inputs), count) for kind, count in counts.items())
        logs.append(total)
    return np.array(logs)


@lru_cache(maxsize=2**16)
def _log_sets(kind: tuple[int, int], inputs: int, count: int) -> float:
    """The log of the ways to settle on `count` terms of one degree and order of interaction."""
    degree, order = kind
    if not degree:
        return 0.0
    return log(comb(comb(inputs, order) * comb(degree - 1, order - 1), count) * (1 + count))


@lru_cache(maxsize=2**16)
def _log_one_more(kind: tuple[int, int], inputs: int, count: int) -> float:
    return _log_sets(kind, inputs, count) - _log_sets(kind, inputs, count - 1)


@lru_cache(maxsize=256)
def _listed(truncation: Truncation, dimension: int) -> Terms | None:
    terms = list(islice(truncation._terms(dimension, []), MOST_TERMS + 1))
    if len(terms) > MOST_TERMS and truncation.max_interaction != 1 and truncation.degree > 1:
        return None
    return Terms(sorted(truncation._terms(dimension, []), key=lambda term: (len(term), term)))


@lru_cache(maxsize=2**16)
def _factors(term: Term) -> tuple[tuple[int, int], ...]:
    """Each input of a term, with its power."""
    return tuple(Counter(term).items())
