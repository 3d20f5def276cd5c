"""The three-term recurrence of any distribution's orthogonal polynomials, from chaospy.

chaospy knows it in closed form for many of its own distributions. For any other, its Chebyshev
algorithm finds it from the moments, which are sums over a grid of standard normal values.
"""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtr

from surrogates._arrays import Array

_GRID = np.linspace(-12, 12, 1537)  # Fine enough to weigh the steps of a discrete distribution.
_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_OUTER = abs(_GRID) > 11  # A moment that owes much to these values may well be infinite.
_TOLERANCE = 1e-3  # On that share, and on a polynomial's norm.


def recurrence(marginal: Any, degree: int) -> tuple[float, float, Array, Array]:
    """The recurrence of a chaospy distribution, or of an object with `from_normal(z)`.

    Returns
    -------
    mean, std : Those of the distribution. A constant has an infinite `std`.
    a, b : (degree + 1,). The coefficients for the standardised variable, as `Polynomials` has them.
        `b` is zero from the first degree above one that has no polynomial: the tail is too heavy,
        there are too few distinct values, or rounding error has taken over (at degree 13 to 25).
    """
    if not (hasattr(marginal, "from_normal") or hasattr(marginal, "ttr")):
        raise ValueError(
            f"a marginal must be a chaospy distribution or have from_normal, got {marginal!r}"
        )
    with np.errstate(all="ignore"):
        return _recurrence(_Same(id(marginal), marginal), degree)


@dataclass(frozen=True)
class _Same:
    """A key for a distribution, whose own `==` may mean something else."""

    identity: int
    marginal: Any = field(compare=False)


@lru_cache(maxsize=1024)
def _recurrence(key: _Same, degree: int) -> tuple[float, float, Array, Array]:
    if hasattr(key.marginal, "from_normal"):
        return _from_values(np.asarray(key.marginal.from_normal(_GRID), float), degree)
    with suppress(NotImplementedError):
        a, squares = key.marginal.ttr(np.arange(degree + 1))
        b = np.sqrt(np.append(1.0, squares[1:]))
        return a[0], b[1], (a - a[0]) / b[1], b / b[1]
    return _from_values(key.marginal.inv(ndtr(_GRID)).astype(float), degree)


def _from_values(x: Array, degree: int) -> tuple[float, float, Array, Array]:
    """The same, given the distribution's values on the grid."""
    mean = float(_WEIGHTS @ x)
    std = float(np.hypot.reduce(np.sqrt(_WEIGHTS) * (x - mean)))
    if not np.isfinite(std):
        raise ValueError("an input's tail is too heavy for polynomials in its own distribution")
    std = std if np.ptp(x) else np.inf
    z = (x - mean) / std
    moments = _WEIGHTS @ np.vander(z, 2 * degree + 2, increasing=True)
    a, squares = _chaospy().modified_chebyshev(moments)
    b, before, last = np.sqrt(squares), np.ones(len(z)), z
    for k in range(2, degree + 1):
        before, last = last, ((z - a[k - 1]) * last - b[k - 1] * before) / b[k]
        shares = _WEIGHTS * last**2
        error = abs(shares.sum() - 1) + shares[_OUTER].sum()
        if not (error < _TOLERANCE and b[k] > _TOLERANCE):
            a[k - 1 :] = b[k:] = 0.0
            break
    return mean, std, a, b


def _chaospy() -> Any:
    """Import it without letting it configure the root logger, as it would one with no handler."""
    logging.root.addHandler(handler := logging.NullHandler())
    try:
        import chaospy
    finally:
        logging.root.removeHandler(handler)
    return chaospy
