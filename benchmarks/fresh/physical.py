"""Families that are simple in the inputs' own units, and not in standard normal space."""

import numpy as np
from numpy.random import Generator

from complement.arrays import Array

from .exact import Term, normal_grid, threshold
from .shape import Shape, some_copula, some_dimension, some_marginal, some_pf

_POSITIVE = "lognormal gumbel weibull gamma uniform"


def products(rng: Generator) -> Shape:
    """Capacity against demand, both products of powers of skewed and correlated inputs."""
    dimension, pf = some_dimension(rng, least=2, most=50), some_pf(rng)
    powers = rng.choice([-3, -2, -1, -1, -1, -0.5, 0.5, 1, 1, 1, 2], dimension)
    powers *= np.minimum(1, 4 / np.arange(1, dimension + 1))
    # The first two are a correlated pair, the last `joint` are correlated lognormals.
    joint = rng.integers(0, dimension - 1)
    alone = dimension - joint
    kinds = ["lognormal gumbel weibull", _POSITIVE, *[_POSITIVE] * (alone - 2)]
    marginals = [some_marginal(rng, kind) for kind in kinds + ["lognormal"] * joint]
    means = np.array([marginal.mean for marginal in marginals])
    copula, rho = np.eye(dimension), rng.uniform(-0.5, 0.7)
    copula[0, 1] = copula[1, 0] = rho
    copula[alone:, alone:] = some_copula(rng, joint)

    def logs(ratios: Array) -> Array:
        return np.log(np.maximum(ratios, 0.02))  # a Gumbel input can be negative

    def term(place: int, z: Array) -> Array:
        return powers[place] * logs(marginals[place].from_normal(z) / means[place])

    (z, weights), (coarse, masses) = normal_grid(), normal_grid(401)
    second = (rho * coarse[:, None] + np.sqrt(1 - rho**2) * coarse).ravel()
    pair = np.repeat(term(0, coarse), len(coarse)) + np.interp(second, z, term(1, z))
    terms: list[Term] = [(pair, np.outer(masses, masses).ravel())]
    terms += [(term(place, z), weights) for place in range(2, alone)]
    if joint:
        at = np.array([term(place, np.array([0.0, 1.0])) for place in range(alone, dimension)])
        slopes = at[:, 1] - at[:, 0]
        std = np.sqrt(slopes @ copula[alone:, alone:] @ slopes)
        terms.append((at[:, 0].sum() + std * z, weights))
    limit, form = threshold(terms, pf), rng.integers(3)

    def margin(X: Array) -> Array:
        parts = powers * logs(X / means)
        demand = np.exp(parts[:, powers > 0].sum(axis=1))
        capacity = np.exp(limit - parts[:, powers < 0].sum(axis=1))
        return [capacity - demand, 1 - demand / capacity, capacity / demand - 1][form]

    return Shape(margin, dimension, pf, marginals, copula)


def sums(rng: Generator) -> Shape:
    """Resistances less loads, skewed and some squared, so that one load can fail it alone."""
    dimension, pf = some_dimension(rng, least=2, most=100), some_pf(rng)
    signs = np.append(1, rng.choice([-1, 1], dimension - 1))
    kinds = {1: "normal lognormal gumbel gumbel", -1: "normal lognormal weibull uniform"}
    marginals = [some_marginal(rng, kinds[sign]) for sign in signs]
    means, stds = np.array([(marginal.mean, marginal.std) for marginal in marginals]).T
    powers = np.where(signs > 0, rng.choice([1, 1, 2], dimension), 1)
    shares = rng.uniform(0.4, 1, dimension) / np.arange(1, dimension + 1) ** rng.uniform(0, 1)
    factors = signs * shares * means / stds / powers

    z, weights = normal_grid()
    X = np.column_stack([marginal.from_normal(z) for marginal in marginals])
    limit = threshold([(values, weights) for values in (factors * (X / means) ** powers).T], pf)
    return Shape(lambda X: limit - (X / means) ** powers @ factors, dimension, pf, marginals)
