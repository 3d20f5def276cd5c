"""The search for designs on the surrogate: over the whole box roughly, then closely by sampling."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from complement.arrays import Array
from complement.methods.varying.margins import Components, FirstOrder, Limits, Sampled
from complement.problem.distributions.varied import EDGE
from complement.problem.varying.box import Box, slopes

Margins = FirstOrder | Sampled

_SCREENED, _CELLS = 256, 8000  # Designs looked at, and at most this over the inputs and components.
_STARTS, _CLOSELY = 6, 3  # Local searches of the first order, and how many go on by sampling.
_ROUNDS, _SETTLED = 3, 0.3  # The design points are found again while the design moves by more.
_MET = -1e-3  # The least margin that counts as zero: 0.3 % of Pf at beta 3.
_HOPEFUL = -0.5  # A first-order margin may be wrong by this much.
_COST, _PENALTY = 10.0, 300.0  # The range of the cost, and that of a unit of margin, to SLSQP.
_ITERATIONS, _HALVINGS = 20, 12


@dataclass(frozen=True)
class Found:
    """A design z (k,), its cost, and its margins as they were last sampled."""

    z: Array
    cost: float
    margin: float
    margins: Margins

    @property
    def is_feasible(self) -> bool:
        return self.margin >= _MET

    @property
    def sampled(self) -> Sampled:
        """The margins of any design that a `Search` gives out."""
        assert isinstance(self.margins, Sampled)
        return self.margins


@dataclass(frozen=True)
class Search:
    """Finds the cheapest design within the limits, or else the safest.

    With a `ceiling`, it finds the safest design that costs no more than that.

    Attributes
    ----------
    cost, span : The cost of designs (n, k), and how widely it spreads over the box.
    clearance : Further margins (n, m) of designs.
    leads : (m, d). Known directions of failure.
    """

    box: Box
    cost: Callable[[Array], Array]
    span: float
    clearance: Callable[[Array], Array]
    components: Components
    limits: Limits
    leads: Array
    ceiling: float | None = None

    def at(self, z: Array) -> Found:
        return self._found(z, Sampled(self.components, self.limits, z, self.leads))

    def near(self, z: Array) -> Found:
        """The best design that a local search from z finds."""
        return self._descend(z, lambda z: Sampled(self.components, self.limits, z, self.leads))

    def anywhere(self, known: list[Array]) -> list[Found]:
        """The local optima over the box and near the `known` designs, the best first."""
        rough = [
            self._descend(z, lambda z: FirstOrder(self.components, self.limits, z[None]))
            for z in self._starts()
        ]
        found, tried = [self.near(z) for z in known], list[Array]()
        for each in sorted(rough, key=self._rank):
            settled = [it.z for it in found if it.is_feasible or not each.is_feasible]
            is_new = all(abs(each.z - z).max() > _SETTLED for z in [*tried, *settled])
            is_worse = self.ceiling is None and any(
                it.is_feasible and it.cost <= each.cost for it in found
            )
            is_hopeless = each.margin < _HOPEFUL and any(it.margin > each.margin for it in found)
            if is_new and not (is_worse or is_hopeless) and len(tried) < _CLOSELY:
                tried.append(each.z)
                found.append(self.near(each.z))
        return sorted(found, key=self._rank)

    def screened(self, Z: Array) -> Array:
        """(n,). The least first-order margin of each design."""
        margins = FirstOrder(self.components, self.limits, Z, rounds=1).at_each(Z)
        return np.hstack([margins, self.clearance(Z)]).min(axis=1)

    def aimed(self, aims: dict[str, float]) -> "Search":
        limits = {key: (cuts, aims.get(key, aim)) for key, (cuts, aim) in self.limits.items()}
        return replace(self, limits=limits)

    def solved(self, start: Array, margins: Margins, reach: Array | float = 2 * EDGE) -> Found:
        """The optimum of these margins, by SLSQP, within `reach` of the start in each coordinate.

        A further variable t is added to every margin. It is penalised, so that there is always a
        solution; and with a ceiling it is all that is minimised.
        """
        k, has_ceiling = len(start), self.ceiling is not None
        weight, penalty = (0.0, 1.0) if has_ceiling else (_COST / self.span, _PENALTY)

        def plain(Z: Array) -> Array:
            room = Z[:, :0]
            if self.ceiling is not None and np.isfinite(self.ceiling):
                room = (self.ceiling - self.cost(Z))[:, None] / self.span
            return 100 * np.hstack([self.box.slacks(Z), room])

        def values(x: Array) -> Array:
            z = x[:k].clip(-EDGE, EDGE)
            elastic = np.append(margins(z), self.clearance(z[None])) + x[k]
            return np.append(elastic, plain(z[None]))

        def jacobian(x: Array) -> Array:
            z = x[:k].clip(-EDGE, EDGE)
            elastic, rest = (
                np.vstack([margins.slopes(z), slopes(self.clearance, z)]),
                slopes(plain, z),
            )
            return np.block(
                [[elastic, np.ones((len(elastic), 1))], [rest, np.zeros((len(rest), 1))]]
            )

        first, least = self._found(start, margins), -float(has_ceiling)
        bounds = np.clip([start - reach, start + reach], -EDGE, EDGE)
        z = minimize(
            lambda x: weight * (self.cost(x[None, :k])[0] - first.cost) + penalty * x[k],
            np.append(start, max(-first.margin, least)),
            jac=lambda x: np.append(weight * slopes(self.cost, x[:k]), penalty),
            method="SLSQP",
            bounds=[*bounds.T, (least, None)],
            constraints={"type": "ineq", "fun": values, "jac": jacobian},
            options={"maxiter": _ITERATIONS, "ftol": 1e-4},
        ).x[:k]
        z = np.where(np.isfinite(z), z, start).clip(*bounds)
        z = np.where(EDGE - abs(z) < 1e-7, EDGE * np.sign(z), z)
        if not self.box.allows(z[None])[0]:
            z = z if self.box.allows((z := self.box.nearest(z))[None])[0] else start
        last = self._found(z, margins)
        if first.is_feasible and not last.is_feasible and not has_ceiling:
            return self._between(first, last)
        return min(last, first, key=self._rank)

    def _between(self, feasible: Found, beyond: Found) -> Found:
        """By bisection, for a margin that jumps and so has misled the slopes."""
        best = feasible
        for _ in range(_HALVINGS):
            middle = self._found((feasible.z + beyond.z) / 2, feasible.margins)
            feasible, beyond = (middle, beyond) if middle.is_feasible else (feasible, middle)
        return min(feasible, best, key=self._rank) if self.box.allows(feasible.z[None])[0] else best

    def _descend(self, z: Array, margins_at: Callable[[Array], Margins]) -> Found:
        for _ in range(_ROUNDS):
            found = self.solved(z, margins_at(z))
            if abs(found.z - z).max() < _SETTLED:
                break
            z = found.z
        return found

    def _found(self, z: Array, margins: Margins) -> Found:
        least = np.append(margins(z), self.clearance(z[None])).min()
        return Found(z, float(self.cost(z[None])[0]), float(least), margins)

    def is_affordable(self, found: Found) -> bool:
        return self.ceiling is None or found.cost <= self.ceiling + 1e-5 * self.span

    def _rank(self, found: Found) -> tuple[bool, bool, float]:
        by_cost = found.is_feasible and self.ceiling is None
        return not self.is_affordable(found), not by_cost, found.cost if by_cost else -found.margin

    def _starts(self) -> Array:
        """Designs that are better than their neighbours: one for each piece of the feasible set."""
        Z, components = self.box.designs, self.components
        if self.ceiling is not None:
            costs = self.cost(Z)
            Z = Z[costs <= max(self.ceiling, np.sort(costs)[:_STARTS][-1])]
        Z = Z[: np.clip(_CELLS // (components.n_random + len(components.ranges)), 8, _SCREENED)]
        margins = self.screened(Z)
        by_cost = (margins >= 0) & (self.ceiling is None)
        ranks = np.lexsort([np.where(by_cost, self.cost(Z), -margins), ~by_cost]).argsort()
        neighbours = np.argsort(cdist(Z, Z), axis=1)[:, : 2 * self.box.size + 3]
        rows = np.flatnonzero(ranks == ranks[neighbours].min(axis=1))
        return Z[rows[np.argsort(ranks[rows])][:_STARTS]]
