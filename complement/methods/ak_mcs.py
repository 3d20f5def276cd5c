"""Echard, Gayton and Lemaire 2011: Kriging on a Monte Carlo population, with three stops."""

from dataclasses import replace

from complement.methods import parts


def ak_mcs() -> parts.ActiveLearning:
    """Until U is at least 2 at every point."""
    return parts.ActiveLearning(
        name="ak-mcs",
        design=parts.RandomSample(lambda dimension: 12),
        modeller=parts.alone("kriging"),
        assessor=parts.MonteCarlo(deviations=2),
        learning=parts.DeviationNumber(),
        stopping=parts.Until(parts.DeviationThreshold()),
    )


def ak_mcs_eff() -> parts.ActiveLearning:
    """Until the expected feasibility is negligible at every point."""
    return replace(
        ak_mcs(),
        name="ak-mcs-eff",
        learning=parts.ExpectedFeasibility(),
        stopping=parts.Until(parts.FeasibilityThreshold()),
    )


def ak_mcs_esc() -> parts.ActiveLearning:
    """Until the error bound of Wang and Shafieezadeh 2019 is 5 %, on the inputs as in Roy 2023."""
    return replace(
        ak_mcs(),
        name="ak-mcs-esc",
        modeller=parts.alone("kriging@physical"),
        assessor=parts.MonteCarlo(size=80_000),
        stopping=parts.Until(parts.ErrorBound()),
    )
