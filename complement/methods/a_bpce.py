"""Marelli and Sudret 2018: sparse polynomial chaos, with bootstrap replicates for its error."""

from complement.methods import parts
from selection import Member
from surrogates import BootstrapPCE


def a_bpce() -> parts.ActiveLearning:
    """The paper's settings differ by example. These are the middle ones, of its truss."""
    regressor = BootstrapPCE((1, 10), q_norm=0.75, max_interaction=2)
    return parts.ActiveLearning(
        name="a-bpce",
        design=parts.LatinHypercube(lambda dimension: 20 + dimension),
        modeller=parts.alone(Member("bootstrap-pce", regressor)),
        assessor=parts.MonteCarlo(size=1_000_000),
        learning=parts.BootstrapDisagreement(),
        stopping=parts.Until(parts.BootstrapRange(0.1), times=2),
        batch=lambda dimension: 3,
    )
