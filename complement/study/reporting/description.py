"""A study in words, for the first screens of MLflow: a run's page, and the list of runs."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from textwrap import shorten

from complement.estimators.interval import half_width
from complement.results import DesignResult, Result, SweepResult
from complement.results.activity import active_models, spells

MOST_CHANGES = 5
"""Of the active model, that are listed. All are in activations.csv."""
_MOST_NAMED = 3  # Of the models that are active at once.
_MOST_VALUES = 25  # Of a sweep. All are in curve.csv.
_LOPSIDED = 0.2  # An interval that reaches further from Pf is given by its longer side.
_WIDTH = 500  # Of a line. With hundreds of outputs a reason could fill the tag alone.


def describe(result: Result, picture: str | None = None) -> dict[str, str]:
    """Tags that say what is known so far, with the address of a `picture` of the convergence."""
    changes = [spell[0] for spell in spells(result.history)][::-1]
    latest = [(f"From {it.n_calls:,} calls", it.activation) for it in changes[:MOST_CHANGES]]
    blocks = [
        f"**{_escaped(_verdict(result))}**",
        _labelled(_rows(result)),
        picture and f"![The estimate]({picture})",
        _labelled(latest),
    ]
    tags = {
        "mlflow.note.content": "\n\n".join(filter(None, blocks)),
        "answer": figures(result),
    }
    if changes:
        tags |= {"surrogate": str(changes[0].surrogate), "activation": changes[0].activation}
    return tags


def _verdict(result: Result) -> str:
    met = {True: ". The target is met", False: ". The target is NOT met", None: ""}
    if not result.converged:
        return figures(result)
    return f"Converged: {figures(result)}{met[result.meets_target]}"


def figures(result: Result) -> str:
    """As "Pf 3.68e-03 ±2.1 %, β 2.68, 17 calls, pce". Any doubt comes first, as it may be cut."""
    doubt = {"converged": "", "running": "So far: "}.get(result.status, "NOT converged: ")
    found = "no estimate" if math.isnan(result.pf) else "no failure found"
    if result.pf > 0:
        reach = max((abs(end / result.pf - 1) for end in result.interval or ()), default=math.inf)
        spread = ""
        if result.interval and reach < _LOPSIDED:
            spread = f" ±{100 * half_width(result.pf, result.interval):.1f} %"
        elif reach < 1:
            spread = f" ±{math.ceil(100 * reach)} %"
        found = f"Pf {result.pf:.2e}{spread}, β {result.beta:.2f}"
    if isinstance(result, SweepResult) and not math.isnan(result.pf):
        most = max(point.pf for point in result.points)
        found = f"Pf {result.pf:.2e} to {most:.2e} over {result.name}"
    if isinstance(result, DesignResult) and result.values:
        name, value = (
            ("cost", result.cost) if result.cost is not None else min(result.values.items())
        )
        found = f"{name} {value:.6g}, {found}"
    models = Counter(active_models(result.history[-1]).values() if result.history else ())
    commonest = [name for name, _ in models.most_common(_MOST_NAMED)]
    words = ", ".join([found, f"{result.n_calls:,} calls", *commonest])
    return f"{'WARNING: ' * bool(result.warnings)}{doubt}{words}"


def _rows(result: Result) -> list[tuple[str, str]]:
    """The summary. A sweep's table, which would not stay aligned, is a line for each value."""
    if not isinstance(result, SweepResult):
        return result._lines()
    text = "{0.name} = {1.value:g}: Pf {1.pf:.3e} ({1.interval[0]:.3e} to {1.interval[1]:.3e})"
    points = [("At", text.format(result, point)) for point in result.points[:_MOST_VALUES]]
    return [*points, *(row for row in result._lines() if row[0] != "Failure probability")]


def _labelled(rows: Iterable[tuple[str, str]]) -> str:
    lines = (
        f"**{label}:** " * (number == 0) + _escaped(shorten(line, _WIDTH))
        for label, text in rows
        for number, line in enumerate(text.splitlines())
    )
    return "  \n".join(lines)


def _escaped(text: str) -> str:
    """On one line, with whatever could be markup escaped, so that names stay text."""
    markup = r"[][\\`*_<>&!#~|$@:]|^[-+=]|(?<=\d)\.(?= )"
    return re.sub(markup, lambda sign: f"&#{ord(sign[0])};", " ".join(text.split()))
