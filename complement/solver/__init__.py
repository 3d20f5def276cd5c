"""Running an outside program: templates in, named numbers out."""

from complement.solver.crash import Crash
from complement.solver.outputs.output import Output
from complement.solver.solver import Solver, SolverRun

__all__ = ["Crash", "Output", "Solver", "SolverRun"]
