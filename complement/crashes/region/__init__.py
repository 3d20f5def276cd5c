"""Where the simulator crashes: a posterior over regions, from calls that worked and did not."""

from complement.crashes.region.evidence import BESIDE, CrashEvidence
from complement.crashes.region.hypotheses import Hypothesis, Regions
from complement.crashes.region.posterior import crash_region

__all__ = ["BESIDE", "CrashEvidence", "Hypothesis", "Regions", "crash_region"]
