"""Comparing methods, policies and pools over problems and seeds, and tuning a policy."""

from complement.comparison.comparing import compare
from complement.comparison.comparison import Comparison
from complement.comparison.rows import Row
from complement.comparison.summary import Summary, summarize
from complement.comparison.tuning import Tuning, tune

__all__ = ["Comparison", "Row", "Summary", "Tuning", "compare", "summarize", "tune"]
