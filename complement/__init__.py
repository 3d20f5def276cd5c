"""Failure probability of an expensive simulator, in few calls."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "GEV", "AnalysisError", "Beta", "DesignResult", "Discrete", "Exponential", "Frechet", "Gamma",
    "Gumbel", "GumbelMin", "InputError", "Lognormal", "Loguniform", "Normal", "Output", "Pareto",
    "Poisson", "Problem", "Rayleigh", "Result", "Solver", "Study", "SweepResult", "Trial",
    "Triangular", "Uniform", "Weibull", "analyze", "design", "distribution", "sweep", "vectorized",
]  # fmt: skip
__version__ = "0.1.0"

if TYPE_CHECKING:
    from complement.errors import AnalysisError, InputError
    from complement.problem import (
        GEV,
        Beta,
        Discrete,
        Exponential,
        Frechet,
        Gamma,
        Gumbel,
        GumbelMin,
        Lognormal,
        Loguniform,
        Normal,
        Pareto,
        Poisson,
        Problem,
        Rayleigh,
        Triangular,
        Uniform,
        Weibull,
        distribution,
        vectorized,
    )
    from complement.results import DesignResult, Result, SweepResult
    from complement.solver import Output, Solver
    from complement.study import Study, Trial, analyze, design, sweep
else:  # Type checkers must not see this, or they would accept any misspelt name.

    def __getattr__(name: str) -> object:
        """Load a name on first use, so that `complement --help` does not wait for SciPy."""
        lightest_first = ("errors", "solver", "problem", "results", "study")
        for home in lightest_first if name in __all__ else ():
            if hasattr(module := import_module(f"complement.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module 'complement' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
