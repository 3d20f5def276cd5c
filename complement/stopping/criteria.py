"""The criteria of the literature. Each default limit is its paper's."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import poisson

from complement.arrays import Array
from complement.assessment import Assessment
from complement.learning import doubt
from complement.learning.batches import SAME_POINT, distance_to
from complement.settings import Settings
from complement.state import Memory
from complement.stopping.rule import Criterion


@dataclass(frozen=True)
class DeviationThreshold(Criterion):
    """The greatest chance of a wrong sign at any point. The default is U >= 2 (Echard 2011)."""

    name = "chance_of_a_wrong_sign"
    limit: float = float(ndtr(-2))

    def measure(self, assessment: Assessment) -> float:
        return _greatest(assessment, ndtr(-doubt.deviation_number(assessment)))


@dataclass(frozen=True)
class FeasibilityThreshold(Criterion):
    """The greatest EFF at any point (Bichon 2008), over the spread of g in the first calls."""

    name = "expected_feasibility"
    limit: float = 1e-3

    def measure(self, assessment: Assessment) -> float:
        g = assessment.state.calls.usable.g
        spread = float(g[:12].std() or g.std() or 1.0)
        return _greatest(assessment, doubt.expected_feasibility(assessment)) / spread


@dataclass(frozen=True)
class PfBounds(Criterion):
    """The gap between the surrogate's bounds on Pf, relative to Pf (Schöbi 2016)."""

    name = "gap_in_pf"
    limit: float = 0.05

    def measure(self, assessment: Assessment) -> float:
        low, high = doubt.failure_bounds(assessment)
        return (high - low) / assessment.pf


@dataclass(frozen=True)
class BetaBounds(Criterion):
    """The relative gap between the surrogate's bounds on beta (Moustapha 2022, Eq. 2)."""

    name = "gap_in_beta"
    limit: float = 0.01

    def measure(self, assessment: Assessment) -> float:
        return _range_of_beta([*doubt.failure_bounds(assessment), assessment.pf])


@dataclass(frozen=True)
class BootstrapRange(Criterion):
    """The range of Pf over the bootstrap replicates, relative to Pf (Marelli 2018, Eq. 9).

    A resample holds 63 % of the calls. It cannot settle more terms than that, and the replicates
    then agree however wrong they are, so the range cannot be told. For a surrogate with no
    replicates, it is the range that a hundred draws from its posterior would have.
    """

    name = "bootstrap_range"
    limit: float = 0.1

    def measure(self, assessment: Assessment) -> float:
        if not doubt.has_replicates(assessment):
            draws = assessment.draws(Settings())[0]
            return float(np.ptp(np.quantile(draws, [0.01, 0.99]))) / assessment.pf
        estimates = assessment.population.weights @ doubt.replicates_failing(assessment)
        bootstrapped: Any = assessment.surrogate
        if len(bootstrapped.regressor.coefficients_) > 0.63 * len(assessment.state.calls.usable):
            return np.inf
        return float(np.ptp(estimates)) / assessment.pf


@dataclass(frozen=True)
class PfStability(Criterion):
    """The range of the last `window` estimates, relative to the last (Roy 2023)."""

    name = "change_in_pf"
    limit: float = 0.01
    window: int = 10

    def measure(self, assessment: Assessment) -> float:
        estimates = self._estimates(assessment)
        return self._change(estimates) if len(estimates) == self.window else np.inf

    def update(self, assessment: Assessment) -> tuple[float, Memory]:
        return self.measure(assessment), {"estimates": self._estimates(assessment)}

    def _change(self, estimates: list[float]) -> float:
        return (max(estimates) - min(estimates)) / estimates[-1]

    def _estimates(self, assessment: Assessment) -> list[float]:
        """Oldest first. Where the assessor says what the last call changed, noise is taken out."""
        earlier = self.recall(assessment).get("estimates", [])
        if earlier and (ratio := assessment.measures.get("pf_ratio")):
            earlier = [min(pf * assessment.pf / (earlier[-1] * ratio), 1.0) for pf in earlier]
        return [*earlier, assessment.pf][-self.window :]


@dataclass(frozen=True)
class BetaStability(PfStability):
    """The relative change of the reliability index (Moustapha 2022, Eq. 3)."""

    name = "change_in_beta"
    limit: float = 0.005
    window: int = 2

    def _change(self, estimates: list[float]) -> float:
        return _range_of_beta(estimates)


@dataclass(frozen=True)
class ErrorBound(Criterion):
    """ESC: a 95 % bound on the error of Pf from points of wrong sign (Roy 2023, Eqs. 3 to 5).

    The paper counts points. Here, probability is counted in units of a failing point's weight.
    """

    name = "error_bound"
    limit: float = 0.05

    def measure(self, assessment: Assessment) -> float:
        fails = assessment.mean <= 0
        if not fails.any():
            return np.inf
        weights = assessment.population.weights / assessment.population.weights[fails].mean()
        wrong = ndtr(-doubt.deviation_number(assessment))
        missed = weights @ (wrong * ~fails)
        missed += 1.96 * np.sqrt(weights @ (wrong * (1 - wrong) * ~fails))
        spurious = poisson.ppf(0.975, weights @ (wrong * fails))
        count = fails.sum()
        if spurious >= count:
            return np.inf
        return float(max(spurious / (count - spurious), missed / (count + missed)))


@dataclass(frozen=True)
class ShiftedGap(Criterion):
    """The gap between two shifted estimates, relative to Pf (Dang 2024, Eqs. 21 to 23).

    The gap runs from Pf with the mean raised by `below` standard deviations to Pf with it lowered
    by `above`.
    """

    name = "shifted_gap"
    below: float
    above: float

    def measure(self, assessment: Assessment) -> float:
        ratio = doubt.standardised(assessment.mean, assessment.std)
        gap = assessment.population.probability(doubt.shifted_chance(ratio, self.below, self.above))
        return gap / assessment.pf


def _range_of_beta(estimates: list[float]) -> float:
    """Relative to the last index, or to 1 if that is less: an index near zero would never do."""
    betas = -ndtri(np.minimum(estimates, 1 - 1e-9))
    return float(np.ptp(betas) / max(abs(betas[-1]), 1.0))


def _greatest(assessment: Assessment, values: Array) -> float:
    """Over the points not yet called: no further call could lessen the doubt at the others."""
    called = assessment.state.calls.points
    top = np.argsort(-values)[: len(called) + 100]
    new = distance_to(assessment.population.points[top], called) > SAME_POINT
    return float(values[top][new].max(initial=0.0))
