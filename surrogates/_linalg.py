"""Factorisations, straight from LAPACK: at 50 points, SciPy's checks cost more than the work."""

import numpy as np
from scipy.linalg import lapack

from surrogates._arrays import Array

_PANEL = 32


def cholesky(matrix: Array, share: float) -> tuple[Array, float]:
    """The lower factor of `matrix + jitter * I`, and the jitter.

    That is this share of the diagonal's mean, raised until there is a factor.
    """
    size = float(matrix.trace()) / len(matrix)
    while share < 1e6:
        shifted = matrix.copy()
        shifted.ravel()[:: len(matrix) + 1] += share * size
        factor, failed = lapack.dpotrf(shifted.T, lower=True, overwrite_a=True)
        # A pivot below the jitter, or near rounding error, is no more than luck.
        if not failed and factor.diagonal().min() ** 2 > max(share / 2, 1e-14) * size:
            return factor, share * size
        share = max(10 * share, 1e-13)
    raise np.linalg.LinAlgError("the covariance matrix is not finite")


def solve_lower(factor: Array, right: Array) -> Array:
    """`inv(factor) @ right`, for a lower triangular factor."""
    return lapack.dtrtrs(factor, right, lower=True)[0]


def invert_triangle(factor: Array, *, lower: bool) -> Array:
    """The inverse of a triangular matrix, whose other half must be zero."""
    inverse, singular = lapack.dtrtri(factor, lower=lower)
    if singular:
        raise np.linalg.LinAlgError("the terms are not independent on these points")
    return inverse


def thin_qr(matrix: Array) -> tuple[Array, Array]:
    """Q (n, p) with orthonormal columns and the upper triangle R (p, p), for n >= p."""
    packed, reflectors, _, _ = lapack.dgeqrf(matrix, lwork=32 * matrix.shape[1])
    q = lapack.dorgqr(packed, reflectors, lwork=32 * matrix.shape[1])[0]
    return q, np.triu(packed[: matrix.shape[1]]) if matrix.shape[1] > 1 else packed[:1]


def squared_norms(lower: Array, columns: Array) -> Array:
    """The squared length of each column of `lower @ columns`, skipping the triangle's zeros.

    NumPy's product is used panel by panel because, unlike SciPy's triangular one, it lets other
    threads run.
    """
    product = np.empty(columns.shape)
    for start in range(0, len(lower), _PANEL):
        stop = start + _PANEL
        np.matmul(lower[start:stop, :stop], columns[:stop], out=product[start:stop])
    return np.einsum("ij,ij->j", product, product)


def independent_columns(matrix: Array) -> list[int]:
    """The columns that add something to those before them."""
    basis = np.empty((min(matrix.shape), len(matrix)))
    kept: list[int] = []
    for index, column in enumerate(matrix.T):
        earlier, rest = basis[: len(kept)], column
        for _ in range(2):
            rest = rest - (earlier @ rest) @ earlier
        if rest @ rest > 1e-18 * (column @ column):
            basis[len(kept)] = rest / np.sqrt(rest @ rest)
            kept.append(index)
            if len(kept) == len(basis):
                break
    return kept


def independent_qr(matrix: Array) -> tuple[list[int], Array, Array]:
    """The independent columns, and the `thin_qr` of those."""
    if matrix.shape[1] <= len(matrix):
        q, r = thin_qr(matrix)
        if (r.diagonal() ** 2 > 1e-18 * np.einsum("ij,ij->j", matrix, matrix)).all():
            return list(range(len(r))), q, r
    kept = independent_columns(matrix)
    return kept, *thin_qr(matrix[:, kept])
