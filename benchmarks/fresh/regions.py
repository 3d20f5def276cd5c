"""Families with several surfaces, each a quadric in a subspace of up to three dimensions."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from complement.arrays import Array

from .exact import Quadric, system_pf
from .shape import Shape, log_uniform, some_beta, some_dimension, some_direction


def unions(rng: Generator) -> Shape:
    """The least of 2 to 7 margins, whose regions weigh from a fiftieth of the main one upward."""
    dimension, beta = some_dimension(rng), some_beta(rng, least=1)
    first = _series(rng, min(dimension, 3), beta, rng.integers(2, 5))
    if dimension < 5 or rng.random() < 0.5:
        return replace(first, dimension=dimension)
    second = _series(rng, min(dimension - 3, 3), beta + 0.1, rng.integers(1, 4))
    pf = first.pf + second.pf - first.pf * second.pf
    return Shape(lambda Z: np.minimum(first.margin(Z), second.margin(Z[:, 3:])), dimension, pf)


def intersections(rng: Generator) -> Shape:
    """The greatest of 2 to 4 margins, so that the most likely failure point is at a corner."""
    dimension = some_dimension(rng, least=2)
    corner = some_beta(rng, least=1) * some_direction(rng, min(dimension, 3))
    return _joined(rng, [_corner(rng, corner, rng.integers(2, 5))], dimension)


def systems(rng: Generator) -> Shape:
    """Series, parallel and mixed systems, whose components are given one by one."""
    dimension, beta = some_dimension(rng, least=2), some_beta(rng, least=1)
    sizes = [[1, 1], [1, 1, 1], [1, 1, 1, 1], [2], [3], [2, 1], [2, 2], [2, 1, 1]][rng.integers(8)]
    cut_sets = []
    for size, index in zip(sizes, _indices(rng, beta, len(sizes)), strict=True):
        point = index * some_direction(rng, min(dimension, 3))
        cut_sets.append(_corner(rng, 0.9 * point, size) if size > 1 else [paraboloid(rng, point)])
    margins = [margin for cut in cut_sets for margin in cut]
    places = np.split(np.arange(len(margins)), np.cumsum(sizes)[:-1])
    return Shape(
        lambda Z: np.column_stack([margin(Z[:, :3]) for margin in margins]),
        dimension,
        system_pf(cut_sets),
        cut_sets=[cut.tolist() for cut in places],
    )


def decoys(rng: Generator) -> Shape:
    """The slope at the mean leads to a minor region. The main one lies 70 to 180 degrees away,
    and shows in g only from 35 to 70 % of the way there."""
    dimension, beta = some_dimension(rng, least=2, most=10), some_beta(rng, least=1.5)
    angle, minor = np.radians(rng.uniform(70, 180)), -ndtri(ndtr(-beta) * rng.uniform(0.03, 0.5))
    decoy = paraboloid(rng, minor * np.array([np.cos(angle), np.sin(angle)]))
    main, shows = paraboloid(rng, np.array([beta, 0.0])), rng.uniform(0.35, 0.7)
    steep = max(decoy(np.array([[shows * beta, 0.0]]))[0], 1) / (1 - shows)
    return Shape(
        lambda Z: np.minimum(decoy(Z[:, :2]), steep * main(Z[:, :2])),
        dimension,
        system_pf([[decoy], [main]]),
    )


def islands(rng: Generator) -> Shape:
    """1 to 3 resonances that fail within 0.4 to 1.2 standard deviations; in half, a shore too."""
    dimension, beta = some_dimension(rng, most=4), some_beta(rng, least=1)
    span, radii = min(dimension, 3), rng.uniform(0.4, 1.2, rng.integers(1, 4))
    indices = _indices(rng, 0.9 * beta, len(radii))
    centres = [(b + r) * some_direction(rng, span) for b, r in zip(indices, radii, strict=True)]
    balls = [
        Quadric(2 * centre / (gap := centre @ centre - radius**2), np.eye(span) / gap)
        for centre, radius in zip(centres, radii, strict=True)
    ]
    regions = [[ball] for ball in balls]
    shore = None
    if rng.random() < 0.5:
        index = -ndtri(system_pf(regions) * log_uniform(rng, 0.1, 1))
        shore = paraboloid(rng, index * some_direction(rng, span))

    def margin(Z: Array) -> Array:
        Z = Z[:, :span]
        gaps = [((Z - c) ** 2).sum(axis=1) / r**2 for c, r in zip(centres, radii, strict=True)]
        dips = 1 - 4 / (3 + np.array(gaps))
        g = abs(dips).prod(axis=0) * np.sign(dips.min(axis=0))
        return g if shore is None else np.minimum(g, 1.5 * shore(Z))

    return Shape(margin, dimension, system_pf(regions + [[shore]] * (shore is not None)))


def _indices(rng: Generator, beta: float, count: int) -> list[float]:
    return [beta, *(-ndtri(ndtr(-beta) * log_uniform(rng, 0.02, 1)) for _ in range(count - 1))]


def paraboloid(rng: Generator, point: Array) -> Quadric:
    """A paraboloid whose nearest point to the origin is `point`."""
    square = point @ point
    across = np.eye(len(point)) - np.outer(point, point) / square
    bends = np.diag(rng.uniform(-0.25, 0.9, len(point)))
    return Quadric(point / square, across @ bends @ across / square)


def _corner(rng: Generator, point: Array, count: int) -> list[Quadric]:
    """Surfaces that meet near `point`, each leaning 15 to 55 degrees from its direction."""
    beta = np.linalg.norm(point)
    axis, *across = np.linalg.svd(point[None])[2] * np.sign(np.linalg.svd(point[None])[0][0, 0])
    margins = []
    for place, lean in enumerate(np.radians(rng.uniform(15, 55, count))):
        turn = 2 * np.pi * place / (count if len(across) > 1 else 2)
        side = np.array([np.cos(turn), np.sin(turn)])[: len(across)] @ np.array(across)
        normal = np.cos(lean) * axis + np.sin(lean) * side
        plain = paraboloid(rng, beta * np.cos(lean) * rng.uniform(0.8, 1) * normal)
        margins.append(Quadric(plain.slope, 0.15 * plain.curvature))
    return margins


def _series(rng: Generator, span: int, beta: float, count: int) -> Shape:
    points = [index * some_direction(rng, span) for index in _indices(rng, beta, count)]
    return _joined(rng, [[paraboloid(rng, point)] for point in points], span)


def _joined(rng: Generator, cut_sets: list[list[Quadric]], dimension: int) -> Shape:
    """One g from margins of unlike scale."""
    scaled = [[(log_uniform(rng, 0.6, 1.7), margin) for margin in cut] for cut in cut_sets]

    def margin(Z: Array) -> Array:
        return np.min([np.max([s * g(Z[:, :3]) for s, g in cut], axis=0) for cut in scaled], axis=0)

    return Shape(margin, dimension, system_pf(cut_sets))
