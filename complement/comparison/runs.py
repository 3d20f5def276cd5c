"""The runs of a comparison, summarised and ranked."""

from dataclasses import dataclass
from functools import cached_property

from complement.comparison.ranking import Rank, rank
from complement.comparison.rows import Row
from complement.comparison.summary import Summary, consensus, grouped, summarize


@dataclass(frozen=True, repr=False)
class Runs:
    """The figures of a `Comparison`, from which its tables and its page are made."""

    rows: tuple[Row, ...]

    @cached_property
    def by_contender(self) -> dict[str, Summary]:
        """The summary of each contender, over all problems."""
        groups, agreed = grouped(self.rows, lambda row: row.contender), consensus(self.rows)
        return {label: summarize(rows, agreed) for label, rows in groups.items()}

    @cached_property
    def by_problem(self) -> dict[str, dict[str, Summary]]:
        """For each problem, the summary of each contender."""
        groups = grouped(self.rows, lambda row: row.problem)
        return {name: Runs(tuple(rows)).by_contender for name, rows in groups.items()}

    @cached_property
    def ranking(self) -> list[Rank]:
        """Best first, by calls plus penalties for runs that were wrong or did not converge."""
        return rank(self.rows)
