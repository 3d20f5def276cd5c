"""Showing how a study is getting on, on standard error."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, Protocol

import numpy as np

from complement.errors import InputError
from complement.estimators.interval import half_width
from complement.reading import printable
from complement.state import Iteration
from complement.study.storage.state import StudyState

if TYPE_CHECKING:
    from rich.console import Group


class Display(Protocol):
    def show(self, study: StudyState) -> None: ...


class Silent:
    def show(self, study: StudyState) -> None:
        pass


class LogLines:
    """One line an iteration, for a log file or a notebook."""

    def __init__(self) -> None:
        self._shown: Iteration | None = None

    def show(self, study: StudyState) -> None:
        if study.history and (last := study.history[-1]) is not self._shown:
            self._shown = last
            print(f"{_calls(study)}: {_estimate(last)}", file=sys.stderr, flush=True)


class Bar:
    """A bar that fills as the interval closes or the budget runs out, whichever is nearer."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.live import Live

        self._started = time.monotonic()
        self._lines, self._share = ("Starting", "", ""), 0.0
        self.live = Live(
            console=Console(stderr=True),
            get_renderable=self._render,
            refresh_per_second=5,
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        )

    def show(self, study: StudyState) -> None:
        last = study.history[-1] if study.history else None
        calls = f"{_calls(study)} (at most {study.goal.max_calls:,})"
        self._lines = (
            calls,
            _estimate(last) if last else "No estimate yet",
            last.reason if last else "",
        )
        self._share = max(
            study.calls.n_made / study.goal.max_calls, _closed(last, study.goal.tolerance)
        )

    def _render(self) -> "Group":
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        calls, estimate, reason = (
            Text(printable(line), no_wrap=True, overflow="ellipsis") for line in self._lines
        )
        reason.stylize("dim")
        elapsed = timedelta(seconds=int(time.monotonic() - self._started))
        top = Table.grid(padding=(0, 2))
        top.add_row(ProgressBar(1, min(self._share, 0.97), width=24), Text(str(elapsed)), calls)
        return Group(top, estimate, reason)


def checked(progress: object) -> bool | None:
    if progress is not None and not isinstance(progress, bool | np.bool_):
        raise InputError(f"progress must be True, False or None, got {progress!r}")
    return None if progress is None else bool(progress)


@contextmanager
def display(progress: bool | None) -> Iterator[Display]:
    """A bar on a terminal unless `progress` is False; elsewhere, lines if it is True."""
    if progress is False or not (sys.stderr and sys.stderr.isatty()):
        yield LogLines() if progress else Silent()
        return
    bar = Bar()
    with bar.live:
        yield bar


def _calls(study: StudyState) -> str:
    calls = study.calls
    return f"{calls.n_made:,} calls" + (f", {calls.n_crashed:,} crashed" if calls.n_crashed else "")


def _estimate(iteration: Iteration) -> str:
    text = f"Pf {iteration.pf:.3e}"
    if iteration.interval:
        text += " ({:.2e} to {:.2e})".format(*iteration.interval)
    return f"{text}, by {iteration.surrogate}" if iteration.surrogate else text


def _closed(iteration: Iteration | None, tolerance: float) -> float:
    """How far the interval has closed, on a log scale from four times Pf to the tolerance."""
    if iteration is None or iteration.interval is None:
        return 0.0
    width = half_width(iteration.pf, iteration.interval)
    return math.log(4 / min(max(width, tolerance), 4)) / math.log(4 / tolerance)
