"""Distributions from SciPy and chaospy as marginals."""

import math
import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions.marginal import REACH
from complement.problem.distributions.tabulated import STEP, Tabulated, continued
from complement.problem.distributions.tails import by_tail, from_tails
from complement.problem.values import shown

_GRID = np.linspace(-9, 9, 18 * 32 + 1)


class Foreign(Tabulated):
    """Another library's distribution, used as it is as far out as its own quantiles hold."""

    def __init__(self, law: Any) -> None:
        self.law = law
        try:
            description, support = self._identify()
            x = self._own_quantile(_GRID)
            error = abs(self._own_score(x) - _GRID)
        except InputError:
            raise
        except Exception as cause:
            raise InputError(f"{shown(law)} cannot give its quantiles: {cause}") from cause
        with np.errstate(invalid="ignore"):  # Far out, a quantile may be infinite.
            sound = (error < 1e-6) & (np.gradient(x) > 0) & np.append(np.diff(x) > 0, True)
        # A law that works from 1 - p passes that test with rounded tails, up to where it ends.
        if not sound[-1] and math.isinf(support[1]):
            sound &= _GRID <= 6
        middle = len(_GRID) // 2
        first = middle - int(np.argmin(np.append(sound[middle::-1], False))) + 1
        last = middle + int(np.argmin(np.append(sound[middle:], False)))
        if first > middle - 64 or last < middle + 64:
            raise InputError(
                f"{description} must be a continuous distribution with valid parameters"
            )
        self.ends = (
            -REACH if first == 0 else _GRID[first],
            REACH if last == len(_GRID) else _GRID[last - 1],
        )
        z, x = _GRID[first:last], x[first:last]
        below = self._from_density(-z[::-1], -x[::-1], -support[0], -1)[::-1]
        above = self._from_density(z, x, support[1], 1)
        quantiles = np.concatenate([-below, x, above]).tolist()
        super().__init__(description, list(support), _GRID[first - len(below)], quantiles)

    def _from_density(self, z: Array, x: Array, bound: float, sign: int) -> Array:
        """The quantiles of `sign` times the variable from the last sound one to the grid's end.

        A density usually holds far beyond where 1 - p ends. It is integrated between rough
        quantiles, which tells their true z. There are none if that contradicts the sound ones.
        """
        from scipy.interpolate import CubicSpline

        wanted = _GRID[z[-1] < _GRID]
        if not len(wanted) or math.isfinite(bound) or hasattr(self.law, "fwd"):
            return np.empty(0)
        nodes, weights = np.polynomial.legendre.leggauss(4)
        with np.errstate(all="ignore"), suppress(ArithmeticError, TypeError, ValueError):
            knots = np.append(x[-1], continued(z, x, bound)[1][: round((16 - z[-1]) / STEP)])
            half = np.diff(knots) / 2
            inner = knots[:-1, None] + half[:, None] * (1 + nodes)
            masses = half * (self._ask(sign * inner, "pdf") @ weights)  # type: ignore[operator]
            true = -ndtri(np.cumsum(np.nan_to_num(masses)[::-1])[::-1])
            kept = true < 10
            if abs(true[0] - z[-1]) < 1e-3 and masses[-1] < 1e-25 and true[kept][-1] > 9:
                return CubicSpline(true[kept], knots[:-1][kept])(wanted)
        return np.empty(0)

    def _identify(self) -> tuple[str, tuple[float, float]]:
        law = self.law
        if hasattr(law, "fwd"):
            if len(law) != 1:
                raise InputError("give each part of a joint distribution as its own variable")
            x = self._own_quantile(np.array([-4.0, -5.0, -6.0, 4.0, 5.0, 6.0]))
            lower, upper = float(law.lower[0]), float(law.upper[0])
            return f"chaospy {law}", (
                lower if _is_bound(lower, x[:3]) else -math.inf,
                upper if _is_bound(upper, x[3:]) else math.inf,
            )
        description = re.sub(r" at 0x\w+", "", " ".join(str(law).split()))
        if hasattr(law, "ppf"):
            given = [*map(str, getattr(law, "args", ()))]
            given += [f"{key}={value}" for key, value in sorted(getattr(law, "kwds", {}).items())]
            description = f"{getattr(law, 'dist', law).name}({', '.join(given)})"
        lower, upper = law.support()
        if np.ndim(lower):
            raise InputError(f"{description} is an array of distributions; give a list of them")
        return f"scipy {description}", (float(lower), float(upper))

    def _ask(self, values: Array, *names: str) -> Array | None:
        """The answer of the first of these methods that the law has."""
        for name in (name for name in names if hasattr(self.law, name)):
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                return np.asarray(getattr(self.law, name)(values), float).reshape(values.shape)
        return None

    def _own_quantile(self, z: Array) -> Array:
        quantile = getattr(type(getattr(self.law, "dist", None)), "_ppf", None)
        if getattr(quantile, "__qualname__", "") in ("rv_generic._ppf", "rv_continuous._ppf"):
            return self._searched(z)

        def lower(p: Array) -> Any:
            return self._ask(p, "icdf", "ppf", "inv")

        def upper(p: Array) -> Array:
            x = self._ask(p, "iccdf", "isf")
            return lower(1 - p) if x is None else x

        return by_tail(z, lambda z: lower(ndtr(z)), lambda z: upper(ndtr(z)))

    def _searched(self, z: Array) -> Array:
        """For a law with no quantile function, which SciPy would search for point by point."""
        from scipy.optimize import elementwise

        def excess(x: Array, z: Array) -> Array:
            return by_tail(
                z,
                lambda z, x: self._ask(x + 0 * z, "cdf") - ndtr(z),
                lambda z, x: ndtr(z) - self._ask(x + 0 * z, "sf"),
                x,
            )

        (lower, upper), (low, high) = self.law.support(), self.law.ppf([0.25, 0.75])
        with np.errstate(all="ignore"):
            bracket = elementwise.bracket_root(
                excess, low, high, xmin=lower, xmax=upper, args=(z,), maxiter=100
            ).bracket
            return elementwise.find_root(excess, bracket, args=(z,), maxiter=100).x

    def _own_score(self, x: Array) -> Array:
        below: Any = self._ask(x, "cdf")
        above = self._ask(x, "ccdf", "sf")
        return from_tails(below, 1 - below if above is None else above)

    def _from_normal(self, z: Array) -> Array:
        x = np.full_like(z, np.nan)
        own = (self.ends[0] <= z) & (z <= self.ends[1])
        with suppress(ArithmeticError, RuntimeError, ValueError):  # a search may fail far out
            x[own] = self._own_quantile(z[own])
        # Beyond the grid nothing has been checked, so a quantile must at least be in order.
        lost = ~np.isfinite(x) | (z < self.z[0]) & (x > self.x[0])
        lost |= (z > self.z[-1]) & (x < self.x[-1])
        if lost.any():
            x[lost] = super()._from_normal(z[lost])
        return x

    def _to_normal(self, x: Array) -> Array:
        z = self._own_score(x)
        if (lost := ~((self.ends[0] <= z) & (z <= self.ends[1]))).any():
            z[lost] = super()._to_normal(x[lost])
        return z


def _is_bound(end: float, x: Array) -> bool:
    """Whether a law ends here, or chaospy only stops computing. `x` is at 4, 5 and 6 sigma.

    The gap to a true bound shrinks as a power of the probability, which makes the second step in
    its logarithm 1.2 times the first. Toward a point at which a tail is cut, it is 1.35 or more.
    """
    gaps = abs(end - x)
    if end == 0 or gaps[2] < 1e-3 * gaps[0]:
        return True
    first, second = -np.diff(np.log(gaps))
    return bool(second < 1.3 * first)


def is_foreign(value: Any) -> bool:
    """Whether `value` looks like a distribution of SciPy's, old or new, or of chaospy's."""
    return hasattr(value, "cdf") and any(hasattr(value, name) for name in ("ppf", "icdf", "inv"))
