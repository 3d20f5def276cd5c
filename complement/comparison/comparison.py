"""What a comparison found."""

from dataclasses import dataclass
from typing import Any, TextIO

from complement.comparison import tables
from complement.comparison.rows import Row
from complement.comparison.runs import Runs
from complement.reading import write_csv
from complement.results.plain import plain

_COLUMNS = (
    "problem", "contender", "seed", "status", "n_calls", "n_iterations", "pf", "lower", "upper",
    "reference", "error", "covered", "falsely_converged", "cpu_seconds", "reason",
)  # fmt: skip


@dataclass(frozen=True, repr=False)
class Comparison(Runs):
    """Every contender's run on every problem and seed. `print` it for the tables."""

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, with None for a number that is not finite."""
        rows = [
            _cells(row) | {"activations": row.activations, "warnings": row.warnings}
            for row in self.rows
        ]
        found = {name: getattr(self, name) for name in ("ranking", "by_contender", "by_problem")}
        return plain(found | {"rows": rows})

    def write_csv(self, stream: TextIO) -> None:
        """One line a run, with a column for each model's share of the iterations."""
        models = sorted({model for row in self.rows for model in row.activations})
        is_warned = any(row.warnings for row in self.rows)
        lines = (
            plain([*_cells(row).values(), *(row.activations.get(model, 0) for model in models)])
            + [" ".join(row.warnings)] * is_warned
            for row in self.rows
        )
        header = [*_COLUMNS, *(f"share of {model}" for model in models), *["warnings"] * is_warned]
        write_csv(stream, header, lines)

    def to_html(self) -> str:
        """A page that needs no other file."""
        from complement.comparison.page import page

        return page(self)

    def __str__(self) -> str:
        return tables.as_text(self)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.by_contender)}: {len(self.rows)} runs>"


def _cells(row: Row) -> dict[str, Any]:
    bounds = dict(zip(("lower", "upper"), row.interval or (None, None), strict=True))
    return {name: bounds[name] if name in bounds else getattr(row, name) for name in _COLUMNS}
