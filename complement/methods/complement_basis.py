"""Teixeira, Martinez-Pastor, Nogal and O'Connor 2021: a pool in which one surrogate is active."""

from typing import Any

from complement.methods import parts


def complement_basis(
    pool: Any = "complement-basis", policy: Any = "hierarchy", score: Any = "l1"
) -> parts.ActiveLearning:
    """The settings are those of the paper's Section 3.3, with its populations' CoV of 3 %."""
    return parts.ActiveLearning(
        name="complement-basis",
        design=parts.LatinHypercube(lambda dimension: 2 * dimension + 3),
        modeller=parts.Pooled(pool, policy, score),
        assessor=parts.MonteCarlo(cov=0.03),
        learning=parts.DistanceWeighted(),
        stopping=parts.Until(parts.TailDensity()),
    )
