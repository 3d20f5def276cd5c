"""How unsure a surrogate is of the sign of g. Learning functions and stopping rules share these."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from complement.arrays import Array
from complement.assessment import Assessment

_ROUNDING = 1e-12  # A standard deviation below this share of the largest g is rounding error.


def standardised(mean: Array, std: Array) -> Array:
    """`mean / std`, which stays finite, and keeps the order of `mean`, where the fit is exact."""
    return mean / np.maximum(std, _ROUNDING * np.abs(mean).max() + 1e-300)


def deviation_number(assessment: Assessment) -> Array:
    """(n,). U: how many standard deviations the prediction is from zero (Echard 2011)."""
    return np.abs(standardised(assessment.mean, assessment.std))


def expected_feasibility(assessment: Assessment) -> Array:
    """(n,). EFF: the expected depth of g inside a band of two standard deviations about zero.

    Equation 16 of Moustapha 2022 is the mean of a tent function of g. A tent is a second
    difference of ramps, and the mean of a ramp is `ramp` below.
    """

    def ramp(z: Array) -> Array:
        return z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    z = -deviation_number(assessment)
    return assessment.std * (ramp(z + 2) - 2 * ramp(z) + ramp(z - 2))


def shifted_chance(ratio: Array, below: float, above: float) -> Array:
    """(n,). The integrands of Dang 2024: the gap between two shifted chances of failure.

    `ratio` is the mean over the standard deviation. One chance has it lowered by `above`, and the
    other raised by `below`.
    """
    return ndtr(above - ratio) - ndtr(-below - ratio)


def has_replicates(assessment: Assessment) -> bool:
    return hasattr(getattr(assessment.surrogate, "regressor", None), "predict_replicates")


def replicates_failing(assessment: Assessment) -> Array:
    """(n, B): 1 where a bootstrap replicate fails at a point of the population, and else 0."""
    bootstrapped: Any = assessment.surrogate
    return (bootstrapped.replicates(assessment.population.points) <= 0).astype(float)


def failure_bounds(assessment: Assessment) -> tuple[float, float]:
    """The least and the most Pf that the surrogate allows, leaving sampling error aside.

    They are the central 95 % of its bootstrap replicates if it has any, and else Pf with the mean
    moved by two standard deviations.
    """
    population = assessment.population
    if has_replicates(assessment):
        low, high = np.quantile(population.weights @ replicates_failing(assessment), [0.025, 0.975])
    else:
        mean, std = assessment.mean, assessment.std
        # Rounding is no doubt: on an exact fit, a ray has a heavy point at the root itself.
        band = np.where(std > _ROUNDING * np.abs(mean).max(), 2 * std, 0.0)
        low, high = (population.probability(mean + shift <= 0) for shift in (band, -band))
    return min(float(low), assessment.pf), max(float(high), assessment.pf)
