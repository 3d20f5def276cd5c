"""The files and the model that a study's MLflow run holds."""

import io
import json
from dataclasses import dataclass
from importlib.metadata import version

import cloudpickle

from complement.arrays import Array
from complement.modelling.base import Surrogate
from complement.problem import InputSpace
from complement.reading import write_csv
from complement.results import Record, Result
from complement.study.reporting import logged
from tracking import ModelFunction

_MOST_CELLS = 100_000
"""Of the table of calls. A million cheap calls would take longer to send than to make."""
_SHORT_TEXT = 1000
_LIBRARIES = ("complement-basis", "numpy", "scipy", "scikit-learn", "cloudpickle")


@dataclass(frozen=True)
class PhysicalSurrogate:
    """The logged model: g at an (n, d) array of the random variables, in their own units."""

    space: InputSpace
    surrogate: Surrogate

    def __call__(self, X: Array) -> Array:
        return self.surrogate.mean(self.space.to_standard(X))


def tables(record: Record) -> dict[str, str]:
    """The files that cost no computing, by name."""
    calls, most = record.trials, max(_MOST_CELLS // (record.space.dimension + 5), 2000)
    calls.take(slice(most)).write_csv(table := io.StringIO(newline=""))
    curves = {}
    if curve := logged.curve(record.result):
        write_csv(text := io.StringIO(newline=""), list(curve), zip(*curve.values(), strict=True))
        curves["curve.csv"] = text.getvalue()
    return {
        **curves,
        "calls.csv" if len(calls) <= most else f"first-{most}-calls.csv": table.getvalue(),
        "problem.json": json.dumps(record.problem, indent=2),
        **activations(record.result),
    }


def activations(result: Result, *, in_short: bool = False) -> dict[str, str]:
    """The file of the active model and the reason at every iteration, if there was one.

    `in_short` cuts long texts, for a file that is sent again and again.
    """
    if not result.surrogate:
        return {}
    cut = slice(_SHORT_TEXT if in_short else None)
    header = ["iteration", "n_calls", "active", "why", "pf", "progress"]
    rows = (
        [number, it.n_calls, (it.surrogate or "")[cut], it.activation[cut], it.pf, it.reason]
        for number, it in enumerate(result.history)
    )
    write_csv(table := io.StringIO(newline=""), header, rows)
    return {"activations.csv": table.getvalue()}


def model(record: Record) -> ModelFunction | None:
    if (surrogate := record.surrogate()) is None:
        return None
    pickled = cloudpickle.dumps(PhysicalSurrogate(record.space, surrogate))
    requirements = [f"{name}=={version(name)}" for name in _LIBRARIES]
    return ModelFunction("surrogate", pickled, record.space.names, requirements)
