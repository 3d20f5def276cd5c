"""What an analysis found, and a study as plain data."""

from complement.results.record import Record
from complement.results.result import Result

__all__ = ["Record", "Result"]
