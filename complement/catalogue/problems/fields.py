"""Steady heat conduction, and seepage.

Each public function maps X, (n, d) with columns in the order of its problem file, to g, (n,).
"""

from functools import cache

import numpy as np
from scipy.linalg import solveh_banded
from scipy.optimize import brentq

from complement.arrays import Array


@cache
def _heat(cells: int = 200, terms: int = 75) -> tuple[Array, Array]:
    """Cell midpoints and the scaled eigenfunctions of exp(-|x - x'|) on [-1, 1]."""
    x = (np.arange(cells) + 0.5) * 2 / cells - 1
    modes = []
    for k in range(terms):
        start = k * np.pi / 2
        w = brentq(
            lambda w, a=start: w - a - np.arctan2(1, w), start, start + np.pi / 2, xtol=1e-14
        )
        lam = 2 / (1 + w * w)
        modes.append((np.sin if k % 2 else np.cos)(w * x) * np.sqrt(lam / (1 + lam / 2)))
    return x, np.array(modes)


def heat(X: Array) -> Array:
    """Steady state: the flux alpha u' equals c - x, with c set by u(1) = 0."""
    x, modes = _heat()
    peak, block = np.empty(len(X)), 2000
    for i in range(0, len(X), block):
        r = 1 / (10 + X[i : i + block] @ modes)
        c = r @ x / r.sum(axis=1)
        peak[i : i + block] = (np.maximum(c[:, None] - x, 0) * r).sum(axis=1) * 2 / len(x)
    return 0.05423 - peak


def _discharge(x: Array, wall: float = 8, nx: int = 40, ny: int = 20) -> float:
    """Finite volumes; cell (i, j) counts from upstream and from the ground down."""
    head, kx1, ky1, kx2, ky2 = x
    dx, dy = 80 / nx, 20 / ny
    depth, along = (np.arange(ny) + 0.5) * dy, (np.arange(nx) + 0.5) * dx
    kx, ky = np.where(depth < 5, kx2, kx1), np.where(depth < 5, ky2, ky1)
    right, down, top = np.zeros((3, nx, ny))
    right[:-1] = kx * dy / dx
    right[nx // 2 - 1, depth < wall] = 0
    down[:, :-1] = 2 * dx / dy / (1 / ky[:-1] + 1 / ky[1:])
    top[np.abs(along - 40) > 10, 0] = 2 * ky2 * dx / dy
    inlet = (top * (along < 40)[:, None]).ravel()
    right, down, top = right.ravel(), down.ravel(), top.ravel()
    band = np.zeros((ny + 1, nx * ny))
    band[0] = top + right + np.roll(right, ny) + down + np.roll(down, 1)
    band[1], band[ny] = -down, -right
    return 3.6e6 * (top - inlet) @ solveh_banded(band, head * inlet, lower=True)


def seepage(X: Array) -> Array:
    """The flow under a dam with a cut-off wall, in litres an hour for each metre of dam."""
    return 13.55 - np.array([_discharge(x) for x in X])
