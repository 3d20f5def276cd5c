"""What an analysis found, and a study as plain data."""

from complement.results.record import Record
from complement.results.result import Result
from complement.results.varied import DesignResult, SweepResult

__all__ = ["DesignResult", "Record", "Result", "SweepResult"]
