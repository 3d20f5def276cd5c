"""The problem: uncertain inputs, their dependence, and the limit state."""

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
from complement.problem.space import InputSpace
