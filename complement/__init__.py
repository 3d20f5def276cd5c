"""Failure probability of an expensive simulator, in few calls."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from complement.errors import AnalysisError as AnalysisError
    from complement.errors import InputError as InputError

# Names load on first use, so that `complement --help` does not wait for SciPy.
_HOMES = {
    "errors": ["AnalysisError", "InputError"],
    "problem": [
        "Beta", "Exponential", "Gamma", "Gumbel", "GumbelMin", "Lognormal", "Normal",
        "Problem", "Uniform", "Weibull", "vectorized",
    ],
    "results": ["Result"],
    "solver": ["Output", "Solver"],
    "study": ["Study", "Trial", "analyze"],
}  # fmt: skip
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULE_OF)
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'complement' has no attribute {name!r}")
    return getattr(import_module(f"complement.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
