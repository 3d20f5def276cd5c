"""The problem: uncertain inputs, their dependence, and the limit state."""

from complement.problem.distributions.discrete import Discrete, Poisson
from complement.problem.distributions.extremes import (
    GEV,
    Exponential,
    Frechet,
    Gumbel,
    GumbelMin,
    Pareto,
    Rayleigh,
    Weibull,
)
from complement.problem.distributions.families import (
    Beta,
    Gamma,
    Lognormal,
    Loguniform,
    Normal,
    Triangular,
    Uniform,
)
from complement.problem.distributions.marginal import Marginal
from complement.problem.distributions.table import distribution
from complement.problem.file.settings import Reference
from complement.problem.fingerprint import changes, simulator_changes
from complement.problem.inputs.space import InputSpace
from complement.problem.known_formula.formula import KnownFormula
from complement.problem.limit_state.functions import vectorized
from complement.problem.limit_state.limit_state import LimitState
from complement.problem.limit_state.outputs import OutputError, OutputLayout, Outputs, read_outputs
from complement.problem.limit_state.simulator import Simulator, SolverOutputs
from complement.problem.limit_state.system import System, combine
from complement.problem.problem import Problem
from complement.problem.varying.plan import Plan

__all__ = [
    "GEV", "Beta", "Discrete", "Exponential", "Frechet", "Gamma", "Gumbel", "GumbelMin",
    "InputSpace", "KnownFormula", "LimitState", "Lognormal", "Loguniform", "Marginal", "Normal",
    "OutputError", "OutputLayout", "Outputs", "Pareto", "Plan", "Poisson", "Problem", "Rayleigh",
    "Reference", "Simulator", "SolverOutputs", "System", "Triangular", "Uniform", "Weibull",
    "changes", "combine", "distribution", "read_outputs", "simulator_changes", "vectorized",
]  # fmt: skip
