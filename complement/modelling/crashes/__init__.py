"""Where the simulator crashes: a posterior over regions, from calls that worked and did not."""

from complement.modelling.crashes.evidence import BESIDE, CrashEvidence
from complement.modelling.crashes.guesses import Draws, Guess
from complement.modelling.crashes.region import crash_region

__all__ = ["BESIDE", "CrashEvidence", "Draws", "Guess", "crash_region"]
