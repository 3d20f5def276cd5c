"""A study's report."""

import logging
import os
from collections.abc import Callable
from functools import cached_property
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

import complement
from complement.errors import InputError, suggest
from complement.estimators.interval import beta_of
from complement.report import (
    data,
    dependence,
    drivers,
    landscape,
    models,
    progress,
    sections,
    varied,
)
from complement.report.page import render
from complement.report.style import svg
from complement.results import Record, Result

_PLOTS: dict[str, Callable[[Record], Figure | None]] = {
    "convergence": progress.convergence,
    "activations": models.activations,
    "fit": models.fit,
    "importance": drivers.importance,
    "data": data.tails,
    "limit_state": landscape.limit_state,
    "correlations": dependence.correlations,
    "curve": varied.curve,
    "cost": varied.cost,
    "targets": varied.targets,
}
_AT_FIXED_CONSTANTS = ("convergence", "limit_state")


class Report:
    """The page of a study, and its plots. Making them never calls the simulator.

    Parameters
    ----------
    study : A result, or a record from `complement.study.read_record`.

    Examples
    --------
    >>> Report(result).save("report.html")
    >>> Report(result).plot("convergence").savefig("convergence.pdf")
    """

    def __init__(self, study: Result | Record) -> None:
        if not isinstance(study, Result | Record):
            raise InputError(
                f"a report is made from a Result, got {study!r}; "
                "for a study's folder, give complement.study.read_record(folder)"
            )
        self._record = study if isinstance(study, Record) else Record.of(study)

    def plot(self, name: str) -> Figure | None:
        """A new Matplotlib figure, or None if the study has nothing to show in it.

        `name` is "convergence", "activations", "fit", "importance", "data", "limit_state" or
        "correlations"; "curve" for a sweep; "cost" or "targets" for a design.
        """
        if name not in _PLOTS:
            raise InputError(f'unknown plot "{name}"{suggest(str(name), _PLOTS)}')
        if name in _AT_FIXED_CONSTANTS and "plan" in self._record.problem:
            return None
        return _PLOTS[name](self._record)

    def html(self) -> str:
        """The page, which needs no other file, no network and no scripts."""
        record = self._record
        return render(
            "report.html",
            record=record,
            result=record.result,
            problem=record.problem,
            verdict=varied.planned_verdict(record.result),
            pictures=self._pictures,
            version=complement.__version__,
            beta_of=beta_of,
            **sections.of(record),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file."""
        Path(path).write_text(self.html(), encoding="utf-8", errors="replace")

    def _repr_html_(self) -> str:
        page = escape(self.html())
        return f'<iframe srcdoc="{page}" style="width:100%;height:80vh;border:0"></iframe>'

    @cached_property
    def _pictures(self) -> dict[str, str]:
        """Each plot that there is, as SVG. One that cannot be drawn does not cost the page."""
        pictures = {}
        for name in _PLOTS:
            try:
                if figure := self.plot(name):
                    pictures[name] = svg(figure)
            except Exception as error:
                logging.getLogger("complement").warning(
                    "The plot %s was left out (%s: %s)", name, type(error).__name__, error
                )
        return pictures
