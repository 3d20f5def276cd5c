"""Dang, Faes, Valdebenito, Wei and Beer 2024: partially Bayesian active learning cubature.

The limits are those of four of the paper's five examples.
"""

from complement.methods import parts


def pbalc1() -> parts.ActiveLearning:
    return _pbalc("pbalc1", below=1, above=0)


def pbalc2() -> parts.ActiveLearning:
    return _pbalc("pbalc2", below=0, above=1)


def pbalc3() -> parts.ActiveLearning:
    return _pbalc("pbalc3", below=1, above=1)


def _pbalc(name: str, below: float, above: float) -> parts.ActiveLearning:
    return parts.ActiveLearning(
        name=name,
        design=parts.Ball(lambda dimension: 10),
        modeller=parts.alone("kriging"),
        assessor=parts.AmplifiedVariance(),
        learning=parts.ShiftedContribution(below, above),
        stopping=parts.Until(parts.ShiftedGap(0.05 * (below + above), below, above), times=2),
    )
