"""An assessment with the crash region in it, and what a method's own parts are shown of that."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from complement.arrays import Array, Mask
from complement.assessment import Assessment
from complement.crashes.bounds import CrashBounds
from complement.crashes.draws import RISKY, Draws
from complement.crashes.region import Hypothesis
from complement.stopping.base import Verdict

_NOTES = {
    "unknown": "The interval spans that region counted as safe and counted as failed. If you know "
    'what a crash means, set on_crash to "failure" or "safe".',
    "failure": "That region is counted as failed.",
    "safe": "That region is counted as safe.",
}


@dataclass(frozen=True)
class WithRegion(Assessment):
    """Its population covers the region, and its `mean` there has the sign that was declared."""

    region: Hypothesis = field(kw_only=True)
    bounds: CrashBounds = field(kw_only=True)
    shown: Assessment = field(kw_only=True)
    judge: "Callable[[WithRegion], Verdict]" = field(kw_only=True)

    @cached_property
    def own_verdict(self) -> Verdict:
        """That of the method's own rule, on what it is shown."""
        return self.judge(self)

    @classmethod
    def of(
        cls, bounds: CrashBounds, region: Hypothesis, judge: "Callable[[WithRegion], Verdict]"
    ) -> "WithRegion":
        own, sample, meaning = bounds.draws.own, bounds.sample, bounds.goal.on_crash
        population, mean = own.population, own.mean
        if bounds.counts:
            declared = (np.abs(sample.mean) + 1e-300) * (1 if meaning == "safe" else -1)
            population = sample.population
            mean = np.where(sample.chance > 0.5, declared, sample.mean)
        middle, high = np.quantile(bounds.region, [0.5, 0.975]).tolist()
        size = f"about {middle:.2g}" if middle > high / 3 else f"{high:.2g} or less"
        note = f"The simulator crashes in a region of probability {size}. {_NOTES[meaning]}"
        return cls(
            own.state,
            own.activation,
            population,
            mean,
            bounds.pf,
            bounds.interval,
            measures={**own.measures, "crash_probability": middle},
            notes=own.notes + (note,) * (bounds.interval[1] > 0),
            memory=own.memory,
            region=region,
            bounds=bounds,
            shown=Outside.of(bounds),
            judge=judge,
        )


@dataclass(frozen=True, kw_only=True)
class Outside(Assessment):
    """The method's own assessment, of which only the points that will hardly crash are `kept`.

    A last point, sure to fail, stands in for the region's share of Pf.
    """

    regions: Draws
    kept: Mask

    @classmethod
    def of(cls, bounds: CrashBounds) -> "Outside":
        regions, own = bounds.draws, bounds.draws.own
        population, (pf, interval) = own.population, bounds.learnable
        failing = population.probability(own.mean <= 0)
        if not failing and bounds.goal.on_crash == "safe":  # Then the search for failure goes on.
            pf, interval = own.pf, own.interval
        kept = regions.chance(population.points, own.mean, own.std) <= RISKY
        weights, mean = population.weights[kept], own.mean[kept]
        rest = max(failing + pf - own.pf - float(weights @ (mean <= 0)), 1e-300)
        points = np.vstack([population.points[kept], regions.evidence.sites[0]])
        activation, integration = own.activation, own.integration
        if bounds.covers_failure:  # No call near g = 0 can try the model, nor does Pf rest on one.
            activation = replace(activation, checks=len(own.state.calls))
        if integration and (bounds.matters or not regions.is_clear(integration.points).all()):
            integration = None
        cov = float(np.hypot(own.measures.get("cov", 0.0), bounds.sampling_error))
        return cls(
            own.state,
            activation,
            replace(population, points=points, weights=np.append(weights, rest)),
            np.append(mean, -np.abs(own.mean).max()),
            pf,
            interval,
            {**own.measures, "cov": cov},
            own.notes,
            known_std=np.append(own.std[kept], 0.0),
            attainable=interval,
            integration=integration,
            regions=regions,
            kept=kept,
        )

    @cached_property
    def scores(self) -> Array:
        return np.append(self.regions.own.scores[self.kept], -1e9)

    def allows(self, points: Array) -> Mask:
        return self.regions.is_clear(points)
