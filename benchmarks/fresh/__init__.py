"""Generated problems with known answers, so that no method is judged on what it was tuned on.

`draw(family, number)` always gives the same problem. Numbers below 7000 are for development, and
those from 7000 are kept for reporting. References come from quadrature, to better than 1 %; those
of the families with outputs come from sampling, and have a CoV of 1 to 3 %.
"""

from dataclasses import replace
from zlib import crc32

import numpy as np
from numpy.random import Generator

from complement.arrays import Array
from complement.problem import InputSpace, Normal, Problem, Reference, vectorized

from .chemical import histories, plumes
from .electrical import fields, networks, phasors
from .mechanical import pipelines, spectra, trusses
from .outputs import as_problem
from .physical import products, sums
from .regions import decoys, intersections, islands, systems, unions
from .rough import bands, collapses, maxima, meshes, pairs, sparse, switches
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


_PLAIN = (
    curved, unions, intersections, systems, kinks, plateaus, jumps, decoys, islands, ripples,
    products, sums, unused, noise,
)  # fmt: skip
_ROUGH = switches, bands, pairs, sparse, meshes, collapses, maxima
_SIMULATED = trusses, spectra, pipelines, networks, fields, phasors, histories, plumes
_MAKERS = {make.__name__: make for make in (*_PLAIN, *_ROUGH, *_SIMULATED)}
FAMILIES, ROUGH_FAMILIES, OUTPUT_FAMILIES = (
    tuple(make.__name__ for make in makers) for makers in (_PLAIN, _ROUGH, _SIMULATED)
)


def draw(family: str, number: int, *, outputs: bool = True) -> Problem:
    """The problem named `family-number`, with `reference.pf` from 1e-9 to 0.6.

    One of `OUTPUT_FAMILIES` has a simulator and a formula, unless `outputs` is false. Any other is
    a vectorized g.
    """
    rng, name = np.random.default_rng([crc32(family.encode()), number]), f"{family}-{number}"
    if family in OUTPUT_FAMILIES:
        problem = as_problem(rng, _MAKERS[family](rng), name, outputs=outputs)
    else:
        problem = _shaped(rng, family, name)
    problem.description = " ".join(_MAKERS[family].__doc__.split())
    problem.settings = {"on_crash": "failure"} if family == "collapses" else {}
    return problem


def _shaped(rng: Generator, family: str, name: str) -> Problem:
    while not 1e-9 <= (shape := _MAKERS[family](rng)).pf <= 0.6:
        pass
    if shape.marginals is None:
        shape = _disguised(rng, shape, warp=family not in ("plateaus", "sparse", "meshes"))
    margin, cut_sets = shape.margin, shape.cut_sets
    units = 10 ** rng.uniform(-4, 6, cut_sets[-1][-1] + 1 if cut_sets else 1)
    problem = Problem(
        {f"x{place}": marginal for place, marginal in enumerate(shape.marginals, 1)},
        vectorized(lambda X: units * margin(X)),
        correlation=shape.copula,
        correlation_kind="copula",
        system=cut_sets and [[f"g{place + 1}" for place in cut] for cut in cut_sets],
        name=name,
    )
    problem.reference = Reference(pf=shape.pf)
    return problem


def _disguised(rng: Generator, shape: Shape, *, warp: bool = True) -> Shape:
    """The same Pf, rotated and in other inputs; in most, g is also bent away from its zeros."""
    dimension = shape.dimension
    # In real models a few inputs matter most, so the first axes lean toward a few inputs.
    weights = rng.permutation(np.arange(1.0, dimension + 1) ** -rng.uniform(0, 1))
    rotation = np.linalg.qr(weights[:, None] * rng.standard_normal((dimension, dimension)))[0]
    if shape.aligned:
        rotation = rng.permutation(np.eye(dimension))
    rotation *= rng.choice([-1, 1], dimension)

    marginals, copula = [Normal(0, 1)] * dimension, None
    if rng.random() < 0.5:
        marginals = [some_marginal(rng, _ANY) for _ in marginals]
        copula = some_copula(rng, dimension) if rng.random() < 0.4 and not shape.aligned else None
    space = InputSpace({str(place): m for place, m in enumerate(marginals)}, copula)
    tilt = some_direction(rng, dimension) * log_uniform(rng, 0.03, 0.2)
    tilt *= warp and rng.random() < 0.7

    def margin(X: Array) -> Array:
        U = space.to_standard(X)
        return (shape.margin(U @ rotation).T * np.exp(U @ tilt)).T

    return replace(shape, margin=margin, marginals=marginals, copula=copula)
