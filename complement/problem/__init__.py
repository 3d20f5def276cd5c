"""The problem: uncertain inputs, their dependence, and the limit state."""

from complement.problem.extras import Reference
from complement.problem.families import (
    Beta,
    Exponential,
    Gamma,
    Gumbel,
    GumbelMin,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from complement.problem.fingerprint import changes
from complement.problem.functions import vectorized
from complement.problem.limit_state import LimitState
from complement.problem.marginal import Marginal
from complement.problem.problem import Problem
from complement.problem.space import InputSpace
from complement.problem.system import System, combine

__all__ = [
    "Beta", "Exponential", "Gamma", "Gumbel", "GumbelMin", "InputSpace", "LimitState",
    "Lognormal", "Marginal", "Normal", "Problem", "Reference", "System", "Uniform", "Weibull",
    "changes", "combine", "vectorized",
]  # fmt: skip
