"""A study as one MLflow run."""

import io
import json
import math
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from scipy.special import ndtri

from complement.arrays import Array
from complement.modelling.base import Surrogate
from complement.problem import InputSpace
from complement.reading import write_csv
from complement.results import Record, Result
from complement.state import Iteration
from tracking import Destination, Model, Run, TrackingWarning, location
from tracking.records import Status

Outcome = Literal["finished", "paused", "interrupted", "failed"]

_STATUS: dict[Outcome, Status] = {
    "finished": "FINISHED",
    "paused": "RUNNING",
    "interrupted": "KILLED",
    "failed": "FAILED",
}
_MOST_CELLS = 200_000
"""Of the table of calls. A million cheap calls would take longer to send than to make."""


class StudyTracker:
    """Hands a study's records to MLflow in the background. Its methods never raise.

    Parameters
    ----------
    directory : The study's folder, if it has one. `tracking.json` there names the run to carry on.
    tracking : As in `analyze`.
    """

    def __init__(self, directory: Path | None, tracking: bool | str | Path | Destination) -> None:
        self._directory = directory
        self._tracking = tracking
        self._run: Run | None = None
        self._active: str | None = None

    def started(self, record: Record) -> None:
        """Open the run, or find it again and add the iterations that it lacks."""
        if self._tracking is False or self._run:
            return
        with self._guard():
            result, (key, uri) = record.result, self._remembered()
            advice = f"`complement track {self._directory}` sends the record again."
            self._run = Run(
                replace(self._destination, uri=uri),
                experiment=record.problem.get("name") or "unnamed problem",
                name=f"{result.method}, seed {result.seed}",
                key=key,
                advice=f"The study is unharmed. {advice if self._directory else ''}",
            )
            self._run.log(params=_parameters(record), tags=_standing(record, self._directory))
        for iteration in record.result.history:
            self.iterated(iteration)

    def iterated(self, iteration: Iteration) -> None:
        if self._run:
            with self._guard():
                self._run.step(_metrics(iteration))
                if iteration.surrogate != self._active:
                    self._active = iteration.surrogate
                    self._run.log(tags={"surrogate": self._active, "why": iteration.activation})

    def ended(self, record: Record, outcome: Outcome) -> bool:
        """Add the artefacts and set the status. True if the store then has the whole record."""
        if not self._run:
            return False
        with self._guard():
            self._run.log(tags=_standing(record, self._directory))
        if self._destination.artifacts:
            with self._guard():
                self._run.log(files=_tables(record))
            if outcome == "finished":
                with self._guard():
                    self._run.log(model=_model(record))
                with self._guard():
                    self._run.log(files=_findings(record, self._directory))
        with self._guard():
            return self._run.end(_STATUS[outcome])
        return False

    @property
    def _destination(self) -> Destination:
        if isinstance(self._tracking, Destination):
            return self._tracking
        return Destination(None if self._tracking is True else str(self._tracking))

    def _remembered(self) -> tuple[str, str]:
        """The run's key and store. A study stays with its store until another one is named."""
        if self._directory is None:
            return uuid.uuid4().hex, location.resolve(self._destination.uri)
        note = self._directory / "tracking.json"
        key, earlier = uuid.uuid4().hex, remembered_store(self._directory)
        with suppress(OSError, ValueError, KeyError, TypeError):
            key = str(json.loads(note.read_bytes())["key"])
        uri = location.resolve(self._destination.uri, otherwise=earlier)
        with suppress(OSError):
            note.write_text(json.dumps({"key": key, "uri": location.without_login(uri)}))
        return key, uri

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # Even where warnings are turned into errors, this one must not cost a study.
            with suppress(Warning):
                trouble = f"part of the record was left out ({type(error).__name__}: {error})"
                if self._run:
                    self._run.warn(trouble)
                else:
                    warnings.warn(f"MLflow tracking: {trouble}", TrackingWarning, stacklevel=3)


def remembered_store(directory: Path) -> str | None:
    """The store that a study was last tracked in, unless that is a file which is gone."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        uri = str(json.loads((directory / "tracking.json").read_bytes())["uri"])
        path = location.sqlite_path(uri)
        return uri if path is None or path.exists() else None
    return None


@dataclass(frozen=True)
class PhysicalSurrogate:
    """The logged model: g at an (n, d) array of the random variables, in their own units."""

    space: InputSpace
    surrogate: Surrogate

    def __call__(self, X: Array) -> Array:
        return self.surrogate.mean(self.space.to_standard(X))


def _parameters(record: Record) -> dict[str, Any]:
    versions = {f"version.{name}": version for name, version in record.versions.items()}
    result = record.result
    return {
        **record.options,
        "method": result.method,
        "seed": result.seed,
        "n_inputs": record.space.dimension,
        **versions,
    }


def _standing(record: Record, directory: Path | None) -> dict[str, Any]:
    """Tags to filter on, and the description that heads the run's page."""
    result = record.result
    return {
        "problem": record.problem.get("name"),
        "method": result.method,
        "status": result.status,
        "converged": str(result.converged).lower(),
        "directory": directory and directory.absolute(),
        "mlflow.source.name": "complement",
        "mlflow.source.type": "LOCAL",
        "mlflow.note.content": _description(result),
    }


def _description(result: Result) -> str:
    """Markdown. It is indented as code, so that a name in it stays text."""
    return "\n".join(f"    {line}" for line in result.reason.splitlines())


def _metrics(iteration: Iteration) -> dict[str, float]:
    pf, beta = iteration.pf, float(-ndtri(iteration.pf))
    metrics = {"pf": pf, "beta": beta, "n_calls": iteration.n_calls}
    if iteration.interval:
        low, high = iteration.interval
        metrics |= {"pf_lower": low, "pf_upper": high}
        metrics |= {"beta_lower": -ndtri(high), "beta_upper": -ndtri(low)}
    return metrics | _finite("score", iteration.scores) | _finite("measure", iteration.measures)


def _finite(group: str, values: Mapping[str, float]) -> dict[str, float]:
    return {f"{group}/{name}": value for name, value in values.items() if math.isfinite(value)}


def _tables(record: Record) -> dict[str, str]:
    """The artefacts that cost no computing."""
    calls, most = record.trials, _MOST_CELLS // (record.space.dimension + 5)
    stream = io.StringIO(newline="")
    replace(calls, g=calls.g[:most]).write_csv(stream)
    name = "calls.csv" if len(calls) <= most else f"first-{most}-calls.csv"
    files = {name: stream.getvalue(), "problem.json": json.dumps(record.problem, indent=2)}
    if record.result.surrogate:
        stream = io.StringIO(newline="")
        rows = (
            [step, it.n_calls, it.surrogate, it.activation, it.pf, it.reason]
            for step, it in enumerate(record.result.history)
        )
        write_csv(stream, ["step", "n_calls", "active", "why", "pf", "progress"], rows)
        files["activations.csv"] = stream.getvalue()
    return files


def _findings(record: Record, directory: Path | None) -> dict[str, str]:
    from complement.report import Report

    report = Report(record, directory)
    return {
        "result.json": json.dumps(record.result.to_dict(), indent=2),
        "report.html": report.html(),
        **{f"plots/{name}.svg": svg for name, svg in report.pictures.items()},
    }


def _model(record: Record) -> Model | None:
    import cloudpickle

    if (surrogate := record.surrogate()) is None:
        return None
    function = PhysicalSurrogate(record.space, surrogate)
    libraries = ["complement-basis", "numpy", "scipy", "scikit-learn", "cloudpickle"]
    requirements = [f"{name}=={version(name)}" for name in libraries]
    return Model("surrogate", cloudpickle.dumps(function), record.space.names, requirements)
