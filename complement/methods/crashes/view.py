"""An assessment with the crash region in it, and what a method's own parts are shown of that."""

from dataclasses import dataclass, field, replace

import numpy as np

from complement.assessment import Assessment
from complement.methods.crashes.bounds import Bounds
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
        return cls(
            own.state,
            own.activation,
            population,
            mean,
            bounds.pf,
            bounds.interval,
            measures={**own.measures, "crash_probability": middle},
            notes=(*own.notes, note),
            memory=own.memory,
            region=region,
            bounds=bounds,
        )

    def outside(self, risk: float) -> Assessment:
        """The method's own assessment, without the points likelier than `risk` to crash.

        One sure failure stands in for the region's share of Pf. Where the region rules out
        convergence, the interval holds only the doubt that calls can remove.
        """
        bounds = self.bounds
        own, pf, interval = bounds.worlds.own, self.pf, self.interval
        if bounds.stays_open or bounds.hides_all_failure:
            pf = max(own.pf, float(np.median(bounds.region)) * bounds.goal.tolerance)
            interval = max(pf - bounds.g_doubt[0], 0.0), pf + bounds.g_doubt[1]

        population = own.population
        keep = bounds.worlds.chance(population.points, own.mean, own.std) <= risk
        points, weights, mean = population.points[keep], population.weights[keep], own.mean[keep]
        std = own.std[keep]
        counted = population.probability(own.mean <= 0) + pf - own.pf - weights @ (mean <= 0)
        if counted > 0 or not keep.any():
            points = np.vstack([points, bounds.worlds.evidence.sites[0]])
            weights = np.append(weights, max(counted, 0.0))
            mean, std = np.append(mean, -np.abs(own.mean).max()), np.append(std, 0.0)
        population = replace(population, points=points, weights=weights)
        shown = replace(own, population=population, mean=mean, pf=pf, interval=interval)
        vars(shown)["std"] = std
        return shown
