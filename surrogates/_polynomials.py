"""Orthonormal polynomials of each input, evaluated by their three-term recurrence.

With z the standardised input: b[k + 1] p[k + 1] = (z - a[k]) p[k] - b[k] p[k - 1], and p[0] = 1.
Where b[k] is zero, the distribution has no polynomial of that degree, and p[k] is zero.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogates._arrays import Array, centre_and_scale, scales_from_json, scales_to_json
from surrogates._recurrence import recurrence
from surrogates._terms import Terms

Marginals = str | Sequence[Any] | None

MOST_DEGREE = 30
_ORDERS = np.arange(MOST_DEGREE + 1.0)
_HERMITE = np.sqrt(_ORDERS)
_LEGENDRE = np.sqrt(3 * _ORDERS**2 / abs(4 * _ORDERS**2 - 1))


@dataclass(frozen=True)
class Polynomials:
    """`centre` and `scale` are (d,); `a` and `b` have a row a degree and a column an input."""

    centre: Array
    scale: Array
    a: Array
    b: Array

    @classmethod
    def of(cls, marginals: Marginals, X: Array, degree: int) -> "Polynomials":
        """Those of the marginals up to this degree or, with none, those that suit the points."""
        dimension = X.shape[1]
        if marginals is None:
            return cls._suited_to(X)
        if isinstance(marginals, str):
            if marginals != "normal":
                raise ValueError(f'marginals must be "normal" or a list, got {marginals!r}')
            return cls._classical(np.zeros(dimension), np.ones(dimension), np.zeros(dimension))
        if len(marginals) != dimension:
            raise ValueError(f"there are {len(marginals)} marginals for {dimension} inputs")
        parts = zip(*(recurrence(marginal, degree) for marginal in marginals), strict=True)
        return cls(*(np.array(part).T for part in parts))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Polynomials":
        scale = scales_from_json(data["scale"])
        return cls._classical(np.array(data["centre"]), scale, np.array(data["uniform"]))

    def to_dict(self) -> dict[str, Any]:
        """Hermite and Legendre polynomials, as strict JSON."""
        return {
            "centre": self.centre.tolist(),
            "scale": scales_to_json(self.scale),
            "uniform": (self.b[2] == _LEGENDRE[2]).tolist(),
        }

    def evaluate(self, terms: Terms, X: Array) -> Array:
        """(terms, m). Each term at each of the points X (m, d)."""
        inputs = terms.inputs
        table = np.empty((1 + sum(terms.counts), len(X)))
        table[0] = 1.0
        z = table[1 : 1 + len(inputs)]
        np.subtract(X.T[inputs], self.centre[inputs, None], out=z)
        z *= 1 / self.scale[inputs, None]
        before, last, start = table[:1], z, 1 + len(inputs)
        a, b = (each[: len(terms.counts) + 1, inputs, None] for each in (self.a, self.b))
        norms = np.where(b > 0, b, np.inf)
        for k, count in enumerate(terms.counts[1:], start=1):
            new = np.subtract(z[:count], a[k, :count], out=table[start : start + count])
            new *= last[:count]
            new -= b[k, :count] * before[:count]
            new *= 1 / norms[k + 1, :count]
            before, last, start = last, new, start + count
        values = table.take(terms.rows[0], axis=0)
        for rows in terms.rows[1:]:
            values *= table.take(rows, axis=0)
        return values

    @classmethod
    def _classical(cls, centre: Array, scale: Array, uniform: Array) -> "Polynomials":
        b = np.where(uniform, _LEGENDRE[:, None], _HERMITE[:, None])
        return cls(centre, scale, np.zeros(b.shape), b)

    @classmethod
    def _suited_to(cls, X: Array) -> "Polynomials":
        """Legendre polynomials on the range of an input with short tails, and else Hermite."""
        count = len(X)
        centre, scale = centre_and_scale(X)
        kurtosis = np.mean(((X - centre) / scale) ** 4, axis=0)
        # Few points say little about one input, so the others have a say.
        uniform = (count * kurtosis + 50 * kurtosis.mean()) / (count + 50) < 2.2
        uniform &= scale < np.inf
        low, high = X.min(axis=0), X.max(axis=0)
        width = (high - low) * (count + 1) / (count - 1)
        return cls._classical(
            np.where(uniform, (low + high) / 2, centre),
            np.where(uniform, width / 12**0.5, scale),
            uniform,
        )
