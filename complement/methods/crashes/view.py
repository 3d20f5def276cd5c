"""An assessment with the crash region in it, and what a method's own parts are shown of that."""

from dataclasses import dataclass, field, replace

import numpy as np

from complement.assessment import Assessment
from complement.methods.crashes.bounds import Bounds
from complement.methods.crashes.worlds import RISKY
from complement.modelling.crashes import Guess

_NOTES = {
    "unknown": "The interval spans that region counted as safe and counted as failed. If you know "
    'what a crash means, set on_crash to "failure" or "safe".',
    "failure": "That region is counted as failed.",
    "safe": "That region is counted as safe.",
}


@dataclass(frozen=True)
class WithRegion(Assessment):
    """Its population covers the region, and its `mean` there has the sign that was declared."""

    region: Guess = field(kw_only=True)
    bounds: Bounds = field(kw_only=True)
    shown: Assessment = field(kw_only=True)

    @classmethod
    def of(cls, bounds: Bounds, region: Guess) -> "WithRegion":
        own, sample, meaning = bounds.worlds.own, bounds.sample, bounds.goal.on_crash
        population, mean = own.population, own.mean
        if meaning != "unknown" and np.median(bounds.stake) > bounds.allowed:
            declared = (np.abs(sample.mean) + 1e-300) * (1 if meaning == "safe" else -1)
            population = sample.population
            mean = np.where(sample.chance > 0.5, declared, sample.mean)
        middle, high = np.quantile(bounds.region, [0.5, 0.975]).tolist()
        size = f"about {middle:.2g}" if middle > high / 3 else f"{high:.2g} or less"
        note = f"The simulator crashes in a region of probability {size}. {_NOTES[meaning]}"
        # A method may report a wider interval than it computes, while it has checks to make.
        shown = outside(bounds)
        caution = np.subtract(shown.interval, bounds.learnable[1])
        low, high = np.clip(bounds.interval + caution, 0, 1).tolist()
        return cls(
            own.state,
            own.activation,
            population,
            mean,
            bounds.pf,
            (low, high),
            measures={**shown.measures, "crash_probability": middle},
            notes=own.notes + (note,) * (high > 0),
            memory=own.memory,
            region=region,
            bounds=bounds,
            shown=shown,
        )


def outside(bounds: Bounds) -> Assessment:
    """The method's own assessment, without the points that may well crash.

    A last point, sure to fail, stands in for the region's share of Pf.
    """
    own, (pf, interval) = bounds.worlds.own, bounds.learnable
    population = own.population
    keep = bounds.worlds.chance(population.points, own.mean, own.std) <= RISKY
    points, weights, mean = population.points[keep], population.weights[keep], own.mean[keep]
    std = own.std[keep]
    counted = population.probability(own.mean <= 0) + pf - own.pf - weights @ (mean <= 0)
    points = np.vstack([points, bounds.worlds.evidence.sites[0]])
    weights = np.append(weights, max(float(counted), 1e-300))
    mean, std = np.append(mean, -np.abs(own.mean).max()), np.append(std, 0.0)
    population = replace(population, points=points, weights=weights)
    shown = replace(own, population=population, mean=mean, pf=pf, interval=interval)
    vars(shown)["std"] = std
    if hasattr(shown, "attainable"):
        from complement.methods.crashes.for_auto import restricted  # `auto` imports the loop

        return restricted(shown, bounds)
    return shown
