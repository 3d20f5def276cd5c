"""A system taken apart: each component's own Pf, and its part in the system's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array, Mask, unit
from complement.assessment import as_posterior
from complement.estimators.design_points import search
from complement.estimators.following import follow
from complement.estimators.interval import Interval, beta_of, holding, with_sampling_error
from complement.estimators.population import Population
from complement.estimators.proposal import Proposal
from complement.estimators.resampling import thinned
from complement.modelling.base import Activation, Posterior, Surrogate
from complement.modelling.integration import pf_draws
from complement.modelling.posterior import Composite
from complement.results.regions import Region, failure_regions, importance_of, merged
from complement.settings import Settings
from complement.state import Iteration, State

_MOST = 50, 8  # Components that are sampled, among few and among very many...
_WORK = 8000  # ...since the scores of one cost as much as those of all.
_DRAWS = 40_000  # A round, shared by the components...
_FEWEST_DRAWS, _MOST_DRAWS = 2000, 16_000  # ...which gives each a CoV of about 4 to 1.5 %.
_SHORT_OF = 0.5  # A call no further short of a design point has tried the model there.
_MAJOR = 0.1  # Of a component's largest region: from this size, another must have been tried.
_MOST_CUT_SETS = 12  # That get regions of their own...
_LEAST_SHARE = 0.002  # ...if they have this share of the system's Pf.
_SAME_POINT = 0.995  # The cosine from which two cut sets' design points are given as one.


@dataclass(frozen=True)
class Component:
    """How one component fails, whatever the others do.

    Attributes
    ----------
    pf, interval : Its failure probability and the 95 % interval. Calls are placed for the system's
        Pf, so the interval of a component that hardly governs may be very wide.
    design_point : Each random input at the design point; empty if none was found.
    importance : Each input's share in its failure; likewise.
    """

    pf: float
    interval: Interval
    design_point: Mapping[str, float]
    importance: Mapping[str, float]

    @property
    def beta(self) -> float:
        """Its reliability index."""
        return beta_of(self.pf)


@dataclass(frozen=True)
class ModelledSystem:
    """The system of `state`, under an `activation` that has a model of each component."""

    state: State
    activation: Activation

    @classmethod
    def of(cls, state: State, activation: Activation | None) -> "ModelledSystem | None":
        is_modelled = activation and set(activation.components) >= set(state.component_names)
        return cls(state, activation) if activation and is_modelled else None

    def values(self, points: Array) -> Array:
        """(n, k). The prediction of each component."""
        if isinstance(first := self._models[0], Composite):  # They share one prediction.
            return first.components(points)
        return np.column_stack([model.mean(points) for model in self._models])

    def shares(self, points: Array, weights: Array) -> dict[str, float]:
        """A failing point is shared equally by the cut sets that fail there, and by their members.

        That way the shares do not depend on the units of any component.
        """
        points, weights = thinned(points, weights)
        levels = self._levels(points)
        failed = levels <= np.maximum(levels.min(axis=1, keepdims=True), 0)
        shares = np.zeros(len(self.state.component_names))
        for cut, share in zip(self.state.cut_sets, weights @ _split(failed), strict=True):
            shares[list(cut)] += share / len(cut)
        return dict(zip(self.state.component_names, shares.tolist(), strict=True))

    def regions(self, points: Array, weights: Array) -> list[Region]:
        """Those of these failing points, found for each cut set apart, the largest first.

        One sample would hide a minor cut set among a major one's points, if a load drives both.
        What no leading cut set explains, such as a crash, is left to the system's own surrogate.
        """
        pf, (points, weights) = weights.sum(), thinned(points, weights)
        parts = _split(self._levels(points) <= 0) * weights[:, None]
        shares, models = parts.sum(axis=0), self._models
        leading = [j for j in np.argsort(-shares)[:_MOST_CUT_SETS] if shares[j] >= _LEAST_SHARE]
        groups: list[tuple[Array, Surrogate]] = [
            (parts[:, j], _CutSet([models[k] for k in self.state.cut_sets[j]])) for j in leading
        ]
        rest = np.maximum(weights - parts[:, leading].sum(axis=1), 0)
        if rest.sum() >= _LEAST_SHARE:
            groups.append((rest * (rest > 1e-9 * weights), self.activation.surrogate))
        regions = [
            replace(region, share=region.share * float(part.sum()))
            for part, model in groups
            for region in failure_regions(
                Population(points, pf * part, len(points)), -np.ones(len(points)), model
            )
        ]
        return merged(regions, _SAME_POINT)

    def components(
        self, population: Population, system: Iteration | None, shares: Mapping[str, float]
    ) -> dict[str, Component]:
        """The components by name, the likeliest first. Of very many, those that matter most.

        Parameters
        ----------
        population, system : The system's last population, and its estimate.
        shares : Each component's part in the system's Pf, if any failure was found.
        """
        names, some = self.state.component_names, slice(None, None, 1 + population.drawn // 4000)
        rough = population.weights[some] @ (self.values(population.points[some]) <= 0)
        governs = np.array([shares.get(name, 0.0) for name in names])
        ranked = np.argsort(-governs - rough / (rough.max() or 1.0), kind="stable")
        places = ranked[: int(np.clip(_WORK // len(names), _MOST[1], _MOST[0]))].tolist()
        size = int(np.clip(_DRAWS // len(places), _FEWEST_DRAWS, _MOST_DRAWS))
        found = {names[j]: self._reconciled(j, self._sampled(j, size), system) for j in places}
        return dict(sorted(found.items(), key=lambda item: -item[1].pf))

    @property
    def _models(self) -> list[Surrogate]:
        return [self.activation.components[name] for name in self.state.component_names]

    def _levels(self, points: Array) -> Array:
        """(n, cut sets). The greatest component of each."""
        values = np.nan_to_num(self.values(points), nan=np.inf)
        return np.column_stack([values[:, list(cut)].max(axis=1) for cut in self.state.cut_sets])

    def _sampled(self, place: int, size: int) -> Component:
        """As `auto` estimates a system: by importance sampling, and draws from the posterior."""
        state, s, name = self.state, Settings(), self.state.component_names[place]
        calls, rng = state.calls.usable, state.rng(f"component {place}", fixed=True)
        posterior = as_posterior(
            replace(state, calls=replace(calls, g=np.nan_to_num(calls.components[:, place]))),
            replace(self.activation, surrogate=self.activation.components[name]),
        )
        seeds = _seeds(posterior, calls.points[calls.components[:, place] <= 0])
        proposal = Proposal.from_rows([], state.space.dimension)
        population, scores, proposal = follow(posterior.scores, proposal, seeds, _FEWEST_DRAWS, rng)
        if size > _FEWEST_DRAWS:
            population, scores, _ = follow(posterior.scores, proposal, seeds[:0], size, rng)
        draws, _ = pf_draws(posterior, population, scores, s.checks, rng, s)
        lower, pf, upper = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
        predicted = population.probability(scores <= 0)
        rivals = [
            population.probability(rival.components(population.points)[:, place] <= 0)
            for rival in self.activation.rivals
            if isinstance(rival, Composite)
        ]
        cov = min(population.cov(ndtr(-scores)), 1.0)
        lower, upper = with_sampling_error(pf, holding((lower, upper), predicted, *rivals), cov)
        if predicted <= s.negligible_pf:
            return Component(0.0, (0.0, max(upper, s.negligible_pf)), {}, {})

        regions = failure_regions(population, scores, posterior)
        major = [region for region in regions if region.share >= _MAJOR * regions[0].share]
        checks = min(self._checks(region.point) for region in major)
        untried = s.untried_factor ** max(s.checks - checks, 0)
        return Component(
            pf,
            (lower / untried, min(upper * untried, 1.0)),
            state.space.named(state.space.to_physical(regions[0].point)),
            state.space.named(importance_of(regions, state.space)[0]),
        )

    def _checks(self, point: Array) -> int:
        """How many calls went about as far as this design point, in the modelled inputs."""
        state = self.state
        columns = state.coordinates if self.activation.by_formula else slice(None)
        along = state.calls.usable.points[:, columns] @ unit(point[columns])
        return int(np.sum(along >= np.linalg.norm(point[columns]) - _SHORT_OF))

    def _reconciled(self, place: int, component: Component, system: Iteration | None) -> Component:
        """With what the system's estimate says of a component.

        One that fails the system alone is no likelier than it, and one in every cut set no less
        likely. Where the simulator crashes, one that needs the simulator may do anything.
        """
        if system is None or system.interval is None:
            return component
        pf, (lower, upper), cut_sets = component.pf, component.interval, self.state.cut_sets
        if crashes := system.measures.get("crash_probability"):
            crashes *= bool(self._models[place].predict(self.state.calls.crashed)[1].any())
            return replace(
                component, interval=(max(lower - crashes, 0.0), min(upper + crashes, 1.0))
            )
        if (place,) in cut_sets:
            upper = min(upper, system.interval[1])
            if pf > system.pf > 0:
                pf, lower = system.pf, min(lower, system.interval[0])
        if all(place in cut for cut in cut_sets):
            lower = max(lower, system.interval[0])
            if pf < system.pf:
                pf, upper = system.pf, max(upper, system.interval[1])
        return replace(component, pf=pf, interval=holding((lower, upper), pf))


@dataclass(frozen=True)
class _CutSet:
    """The greatest of some components, as a surrogate with no error."""

    members: Sequence[Surrogate]

    def mean(self, points: Array) -> Array:
        return np.max([member.mean(points) for member in self.members], axis=0)

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self.mean(points), np.zeros(len(points))


def _split(failed: Mask) -> Array:
    """Each row as equal parts of one, or as zeros."""
    return failed / np.maximum(failed.sum(axis=1, keepdims=True), 1)


def _seeds(posterior: Posterior, failed: Array) -> Array:
    """The calls that failed and a design point, the likeliest first.

    A component that is known exactly has scores that give no lead toward its failure.
    """
    origin = np.zeros(failed.shape[1])
    at_origin = float(posterior.mean(origin[None])[0])
    design = search(posterior.mean, origin, at_origin, []) if 0 < at_origin < np.inf else None
    seeds = np.vstack([failed, *([design.point] if design else [])])
    return seeds[np.argsort(np.linalg.norm(seeds, axis=1))]
