"""The parts that methods are made of, for putting together one's own.

Examples
--------
>>> method = ActiveLearning(
...     name="kriging-subset-eff",
...     design=LatinHypercube(lambda dimension: 2 * dimension + 3),
...     modeller=alone("kriging"),
...     assessor=Subset(),
...     learning=ExpectedFeasibility(),
...     stopping=Until(PfBounds(0.1), times=2),
... )
"""

from typing import Any

from complement.learning.contribution import ShiftedContribution
from complement.learning.designs import Ball, LatinHypercube, RandomSample
from complement.learning.distance import DistanceWeighted
from complement.learning.functions import (
    BootstrapDisagreement,
    ConstrainedMinMax,
    DeviationNumber,
    ExpectedFeasibility,
)
from complement.methods.assessors.adaptive import AdaptiveImportance
from complement.methods.assessors.amplified import AmplifiedVariance
from complement.methods.assessors.monte_carlo import MonteCarlo
from complement.methods.assessors.samplers import Directions, Importance, Lines, Subset
from complement.methods.loop import ActiveLearning
from complement.modelling.by_component import PooledByComponent
from complement.modelling.pooled import Pooled
from complement.stopping.criteria import (
    BetaBounds,
    BetaStability,
    BootstrapRange,
    DeviationThreshold,
    ErrorBound,
    FeasibilityThreshold,
    PfBounds,
    PfStability,
    ShiftedGap,
)
from complement.stopping.rule import Until
from complement.stopping.tail_density import TailDensity

__all__ = [  # noqa: RUF022
    "ActiveLearning", "Pooled", "PooledByComponent", "Until", "alone",
    "Ball", "LatinHypercube", "RandomSample",
    "AdaptiveImportance", "AmplifiedVariance", "Directions", "Importance", "Lines", "MonteCarlo",
    "Subset",
    "BootstrapDisagreement", "ConstrainedMinMax", "DeviationNumber", "DistanceWeighted",
    "ExpectedFeasibility", "ShiftedContribution",
    "BetaBounds", "BetaStability", "BootstrapRange", "DeviationThreshold", "ErrorBound",
    "FeasibilityThreshold", "PfBounds", "PfStability", "ShiftedGap", "TailDensity",
]  # fmt: skip


def alone(member: Any) -> Pooled:
    """The modeller of a method with one surrogate: a name, a regressor or a `selection.Member`."""
    return Pooled(member, policy="fixed", score="l1")
