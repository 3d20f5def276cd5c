"""Linear trusses, and a frame.

Each public function maps X, (n, d) with columns in the order of its problem file, to g, (n,).
"""

from functools import cache
from typing import Any

import numpy as np

from complement.arrays import Array


def _solve(coef: Array, parts: Array, loads: Array, patterns: Array, dof: int) -> Array:
    """Entry `dof` of u, row by row, where (coef . parts) u = loads . patterns."""
    out, block = np.empty(len(coef)), 500
    for i in range(0, len(coef), block):
        K = np.tensordot(coef[i : i + block], parts, 1)
        f = loads[i : i + block] @ patterns
        out[i : i + block] = np.linalg.solve(K, f[..., None])[:, dof, 0]
    return out


def _bar_stiffness(nodes: Array, bars: list[tuple[int, int]]) -> Array:
    """Stiffness matrix of pin-jointed bars with EA = 1, before supports."""
    K = np.zeros((nodes.size, nodes.size))
    for i, j in bars:
        d = nodes[j] - nodes[i]
        b = np.zeros(nodes.shape)
        b[i], b[j] = -d, d
        K += np.outer(b, b) / np.linalg.norm(d) ** 3
    return K


def _ring(count: int, radius: float, z: float, start: float = 0.0) -> list[tuple[float, ...]]:
    angles = np.radians(start + 360 / count * np.arange(count))
    return [(radius * np.cos(a), radius * np.sin(a), z) for a in angles]


def truss23(X: Array) -> Array:
    """Statically determinate, so the unit-load method gives a closed form."""
    E1, E2, A1, A2 = X[:, :4].T
    P = X[:, 4:]
    chords = P @ [36.0, 100.0, 140.0, 140.0, 100.0, 36.0]
    diagonals = P @ [2.0, 6.0, 10.0, 10.0, 6.0, 2.0] * np.sqrt(2)
    return 0.12 - chords / (E1 * A1) - diagonals / (E2 * A2)


@cache
def _frame() -> tuple[Any, ...]:
    """Members of one section and length share three unit stiffness matrices."""
    xs = 0.3048 * np.array([0, 25, 55, 80])
    ys = 0.3048 * np.array([0, 16, 28, 40, 52, 64])
    groups: dict[tuple[int, float], Array] = {}

    def add(section: int, a: tuple[int, int], b: tuple[int, int]) -> None:
        """Sections 0 to 3 are the columns, and 4 to 7 the beams."""
        (floor_a, line_a), (floor_b, line_b) = a, b
        dx, dy = xs[line_b] - xs[line_a], ys[floor_b] - ys[floor_a]
        L = np.hypot(dx, dy)
        c, s = dx / L, dy / L
        modes = np.zeros((3, 72))  # stretch, double curvature, single curvature
        modes[:, [12 * floor + 3 * line + k for floor, line in (a, b) for k in range(3)]] = [
            [-c, -s, 0, c, s, 0],
            [-2 * s / L, 2 * c / L, 1, 2 * s / L, -2 * c / L, 1],
            [0, 0, 1, 0, 0, -1],
        ]
        key = section, round(L, 9)
        groups[key] = groups.get(key, 0) + modes[:, 12:, None] * modes[:, None, 12:] / L

    for floor, outer in enumerate([2, 1, 1, 0, 0], start=1):
        for line in range(4):
            add(outer + (line in (1, 2)), (floor - 1, line), (floor, line))
        for bay in range(3):
            add(4 + outer + (bay == 1), (floor, bay), (floor, bay + 1))
    patterns = np.zeros((3, 60))
    patterns[0, [24, 36, 48]] = patterns[1, 12] = patterns[2, 0] = 1
    section, length = map(np.array, zip(*groups, strict=True))
    return section, length, np.concatenate(list(groups.values())), patterns


def frame(X: Array) -> Array:
    """Timoshenko members, Poisson's ratio 0.3, shear area 5/6 of the area."""
    section, length, parts, patterns = _frame()
    E, inertia, area = X[:, np.where(section < 4, 4, 3)], X[:, 5 + section], X[:, 13 + section]
    phi = 12 * 2.6 * 1.2 * inertia / (area * length**2)
    coef = np.stack([E * area, 3 * E * inertia / (1 + phi), E * inertia], axis=2)
    return 0.05 - _solve(coef.reshape(len(X), -1), parts, X[:, :3], patterns, 57)


@cache
def _dome() -> tuple[Array, Array]:
    nodes = np.array([(0, 0, 8.216), *_ring(6, 25, 6.216), *_ring(6, 50, 0, 30)])
    six = range(6)
    groups = (
        [(0, 1 + k) for k in six],
        [(1 + k, 1 + (k + 1) % 6) for k in six],
        [(1 + k, 7 + (k - j) % 6) for k in six for j in (0, 1)],
    )
    patterns = np.zeros((2, 21))
    patterns[0, 2] = patterns[1, 5::3] = -1
    return np.array([_bar_stiffness(nodes, g)[:21, :21] for g in groups]), patterns


def dome(X: Array) -> Array:
    """A star dome of 24 bars in three groups, loaded at its apex and its six ring nodes."""
    parts, patterns = _dome()
    return 0.00946 - np.abs(_solve(X[:, :3] * X[:, 3:4], parts, X[:, 4:], patterns, 2))


@cache
def _truss56() -> Any:
    """Apex deflection under unit loads P1..P9 when EA = 1."""
    nodes = np.array([(0, 0, 4.7), *_ring(8, 4, 4.0), *_ring(8, 8, 2.5, 22.5), *_ring(8, 12, 0)])
    bars = []
    for k in range(8):
        n = (k + 1) % 8
        bars += [(0, 1 + k), (1 + k, 1 + n), (9 + k, 9 + n)]
        bars += [(9 + k, first + j) for first in (1, 17) for j in (k, n)]
    return np.linalg.inv(_bar_stiffness(nodes, bars)[:51, :51])[2, 2:27:3]


def truss56(X: Array) -> Array:
    """A dome of 56 equal bars, loaded at its apex and its eight inner nodes."""
    return 0.055 - X[:, :9] @ _truss56() / (X[:, 9] * X[:, 10])
