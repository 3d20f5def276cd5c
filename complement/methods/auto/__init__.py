"""The default method: a pool of processes, an interval from their posterior, and a guard.

docs/auto.md explains the method and gives the measurements behind each part.
"""

from typing import Any

from complement.methods.auto.assessor import PosteriorAssessor
from complement.methods.auto.design import Simplex
from complement.methods.auto.learning import NarrowTheInterval
from complement.methods.auto.modeller import Calibrated
from complement.methods.auto.stopping import TrustedInterval
from complement.methods.loop import ActiveLearning

__all__ = ["auto"]


def auto(pool: Any = None, policy: Any = None, score: Any = None) -> ActiveLearning:
    """The default method, with its own pool, policy and score unless others are given."""
    return ActiveLearning(
        "auto",
        design=Simplex(),
        modeller=Calibrated(pool, policy, score),
        assessor=PosteriorAssessor(),
        learning=NarrowTheInterval(),
        stopping=TrustedInterval(),
    )
