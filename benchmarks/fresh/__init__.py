"""Generated problems with known answers, so that no method is judged on what it was tuned on.

`draw(family, number)` always gives the same problem. Numbers below 4000 are for development, and
those from 4000 are kept for reporting. References come from quadrature, to better than 1 %.
"""

from dataclasses import replace
from zlib import crc32

import numpy as np
from numpy.random import Generator

from complement.arrays import Array
from complement.problem import InputSpace, Normal, Problem, Reference, vectorized

from .physical import products, sums
from .regions import decoys, intersections, islands, systems, unions
from .shape import Shape, log_uniform, some_copula, some_direction, some_marginal
from .surfaces import curved, jumps, kinks, noise, plateaus, ripples

_ANY = "normal lognormal gumbel weibull"


def unused(rng: Generator) -> Shape:
    """A problem of up to 6 inputs, shuffled among 2 to 90 that g ignores."""
    while (shape := [curved, unions, kinks, products][rng.integers(4)](rng)).dimension > 6:
        pass
    shape = shape if shape.marginals else _disguised(rng, shape)
    spare = rng.choice([2, 4, 8, 15, 45, 90], p=[0.25, 0.25, 0.2, 0.18, 0.08, 0.04])
    marginals = [*shape.marginals, *(some_marginal(rng, _ANY) for _ in range(spare))]
    order, copula = rng.permutation(len(marginals)), np.eye(len(marginals))
    if shape.copula is not None:
        copula[: shape.dimension, : shape.dimension] = shape.copula
    used = np.argsort(order)[: shape.dimension]
    return Shape(
        lambda X: shape.margin(X[:, used]),
        len(marginals),
        shape.pf,
        [marginals[place] for place in order],
        copula[np.ix_(order, order)],
    )


_MAKERS = {
    make.__name__: make
    for make in (
        curved, unions, intersections, systems, kinks, plateaus, jumps, decoys, islands, ripples,
        products, sums, unused, noise,
    )
}  # fmt: skip
FAMILIES = tuple(_MAKERS)


def draw(family: str, number: int) -> Problem:
    """The problem named `family-number`: vectorized, with `reference.pf` from 1e-9 to 0.6."""
    rng = np.random.default_rng([crc32(family.encode()), number])
    while not 1e-9 <= (shape := _MAKERS[family](rng)).pf <= 0.6:
        pass
    if shape.marginals is None:
        shape = _disguised(rng, shape, warp=family != "plateaus")
    margin, cut_sets = shape.margin, shape.cut_sets
    units = 10 ** rng.uniform(-4, 6, cut_sets[-1][-1] + 1 if cut_sets else 1)
    problem = Problem(
        {f"x{place}": marginal for place, marginal in enumerate(shape.marginals, 1)},
        vectorized(lambda X: units * margin(X)),
        correlation=shape.copula,
        correlation_kind="copula",
        system=cut_sets and [[f"g{place + 1}" for place in cut] for cut in cut_sets],
        name=f"{family}-{number}",
    )
    problem.description = " ".join(_MAKERS[family].__doc__.split())
    problem.reference = Reference(pf=shape.pf)
    return problem


def _disguised(rng: Generator, shape: Shape, *, warp: bool = True) -> Shape:
    """The same Pf, rotated and in other inputs; in most, g is also bent away from its zeros."""
    dimension = shape.dimension
    # In real models a few inputs matter most, so the first axes lean toward a few inputs.
    weights = rng.permutation(np.arange(1.0, dimension + 1) ** -rng.uniform(0, 1))
    rotation = np.linalg.qr(weights[:, None] * rng.standard_normal((dimension, dimension)))[0]
    rotation *= rng.choice([-1, 1], dimension)

    marginals, copula = [Normal(0, 1)] * dimension, None
    if rng.random() < 0.5:
        marginals = [some_marginal(rng, _ANY) for _ in marginals]
        copula = some_copula(rng, dimension) if rng.random() < 0.4 else None
    space = InputSpace({str(place): m for place, m in enumerate(marginals)}, copula)
    tilt = some_direction(rng, dimension) * log_uniform(rng, 0.03, 0.2)
    tilt *= warp and rng.random() < 0.7

    def margin(X: Array) -> Array:
        U = space.to_standard(X)
        return (shape.margin(U @ rotation).T * np.exp(U @ tilt)).T

    return replace(shape, margin=margin, marginals=marginals, copula=copula)
