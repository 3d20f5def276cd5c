"""The problem: uncertain inputs, their dependence, and the limit state."""

from complement.problem.distributions.families import (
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
from complement.problem.distributions.marginal import Marginal
from complement.problem.file.settings import Reference
from complement.problem.fingerprint import changes
from complement.problem.inputs.space import InputSpace
from complement.problem.limit_state.functions import vectorized
from complement.problem.limit_state.limit_state import LimitState
from complement.problem.limit_state.system import System, combine
from complement.problem.problem import Problem

__all__ = [
    "Beta", "Exponential", "Gamma", "Gumbel", "GumbelMin", "InputSpace", "LimitState",
    "Lognormal", "Marginal", "Normal", "Problem", "Reference", "System", "Uniform", "Weibull",
    "changes", "combine", "vectorized",
]  # fmt: skip
