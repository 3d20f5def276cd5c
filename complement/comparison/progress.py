"""Showing how many runs are done, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from complement.comparison.rows import Row
from complement.reading import printable


@contextmanager
def counting(left: int, total: int, progress: bool | None) -> Iterator[Callable[[Row], None]]:
    """A bar on a terminal unless `progress` is False; elsewhere, a line a run if it is True."""
    if progress is False or not (left and sys.stderr and sys.stderr.isatty()):
        done = count(total - left + 1)

        def line(row: Row) -> None:
            if progress:
                print(f"{next(done)}/{total} {_said(row)}", file=sys.stderr, flush=True)

        yield line
        return

    from rich import progress as rich
    from rich.console import Console

    columns = rich.BarColumn(24), rich.MofNCompleteColumn(), rich.TimeElapsedColumn()
    last = rich.TextColumn("{task.description}", markup=False)
    with rich.Progress(*columns, last, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=total, completed=total - left)
        yield lambda row: bar.update(task, advance=1, description=_said(row))


def _said(row: Row) -> str:
    ending = row.reason if row.status == "error" else f"{row.status}, Pf {row.pf:.3e}"
    off = "" if row.error is None or row.status == "error" else f" ({100 * row.error:+.1f} %)"
    return printable(
        f"{row.contender} on {row.problem}, seed {row.seed}: {row.n_calls:,} calls, {ending}{off}"
    )
