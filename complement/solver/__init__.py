"""Running an outside program: templates in, named numbers out."""

from complement.solver.crash import Crash

__all__ = ["Crash"]
