"""A study in words, for the first screens of MLflow: a run's page, and the list of runs."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from textwrap import shorten

from complement.results import Result, summary
from complement.results.activity import active_models, spells

MOST_CHANGES = 5
"""Of the active model, that are listed. All are in activations.csv."""
_MOST_NAMED = 3  # Of the models that are active at once.
_WIDTH = 500  # Of a line. With hundreds of outputs a reason could fill the tag alone.


def describe(result: Result, picture: str | None = None) -> dict[str, str]:
    """Tags that say what is known so far, with the address of a `picture` of the convergence."""
    changes = [spell[0] for spell in spells(result.history)][::-1]
    latest = [(f"From {it.n_calls:,} calls", it.activation) for it in changes[:MOST_CHANGES]]
    blocks = [
        f"**{_escaped(_verdict(result))}**",
        _labelled(summary.lines(result)),
        picture and f"![Pf against calls]({picture})",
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
    """As "Pf 3.68e-03 ±2 %, β 2.68, 17 calls, pce". Any doubt comes first, since it may be cut."""
    doubt = {"converged": "", "running": "So far: "}.get(result.status, "NOT converged: ")
    found = "no estimate" if math.isnan(result.pf) else "no failure found"
    if result.pf > 0:
        reach = max((abs(end / result.pf - 1) for end in result.interval or ()), default=math.inf)
        spread = f" ±{math.ceil(100 * reach)} %" if reach < 1 else ""
        found = f"Pf {result.pf:.2e}{spread}, β {result.beta:.2f}"
    models = Counter(active_models(result.history[-1]).values() if result.history else ())
    commonest = [name for name, _ in models.most_common(_MOST_NAMED)]
    words = ", ".join([found, f"{result.n_calls:,} calls", *commonest])
    return f"{'WARNING: ' * bool(result.warnings)}{doubt}{words}"


def _labelled(lines: Iterable[tuple[str, str]]) -> str:
    return "  \n".join(f"**{label}:** {_escaped(shorten(text, _WIDTH))}" for label, text in lines)


def _escaped(text: str) -> str:
    """On one line, with whatever could be markup escaped, so that names stay text."""
    return re.sub(r"[][\\`*_<>&!#~|$@:]", lambda sign: f"&#{ord(sign[0])};", " ".join(text.split()))
