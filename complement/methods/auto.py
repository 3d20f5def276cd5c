"""The default method: `complement` with more models, and an interval that must be earned.

docs/auto.md explains it, and gives the measurements behind each part.
"""

from typing import Any

from complement.crashes.abrupt import AbruptFailures
from complement.learning.designs import Screening, Simplex
from complement.learning.variance import VarianceReduction
from complement.methods.assessors.posterior import PosteriorSampling
from complement.methods.fallback import SubsetFallback
from complement.methods.loop import ActiveLearning
from complement.modelling.calibrated import Calibrated
from complement.settings import Settings
from complement.stopping.confirmed import ConfirmedInterval


def auto(
    pool: Any = "auto",
    policy: Any = "proven",
    score: Any = "prequential",
    settings: Settings = Settings(),
) -> ActiveLearning:
    return ActiveLearning(
        name="auto",
        design=Simplex(settings),
        modeller=Calibrated(pool, policy, score, settings),
        assessor=PosteriorSampling(settings),
        learning=VarianceReduction(settings),
        stopping=ConfirmedInterval(settings),
        version=3,
        stride=settings.stride,
        screening=Screening(settings),
        fallback=SubsetFallback(settings),
        abrupt=AbruptFailures(settings),
        fills_batches=True,
    )
