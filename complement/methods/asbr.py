"""Roy, Chakraborty and Adhikari 2023: sparse Bayesian regression on a Monte Carlo population."""

from complement.methods import parts
from selection import Member
from surrogates import SparseBayesianRegression


def asbr_p1() -> parts.ActiveLearning:
    return _asbr(degree=1)


def asbr_p2() -> parts.ActiveLearning:
    return _asbr(degree=2)


def _asbr(degree: int) -> parts.ActiveLearning:
    regressor = SparseBayesianRegression(degree)
    return parts.ActiveLearning(
        name=f"asbr-p{degree}",
        design=parts.RandomSample(lambda dimension: 12),
        modeller=parts.alone(Member("sparse-bayes", regressor, transform="physical")),
        assessor=parts.MonteCarlo(size=80_000),
        learning=parts.DeviationNumber(),
        stopping=parts.Until(parts.PfStability(0.01, window=10)),
    )
