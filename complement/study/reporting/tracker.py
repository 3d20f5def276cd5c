"""A study as one MLflow run."""

import json
import math
import re
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from scipy.special import ndtri

from complement.results import Record, Result, summary
from complement.state import Iteration
from complement.study.reporting import artifacts
from tracking import Destination, Run, TrackingWarning, location
from tracking.records import Status

Ending = Literal["finished", "paused", "interrupted", "failed"]
Draw = Callable[[Record], Mapping[str, str]]
_NOTE = "tracking.json"
_STATUS: dict[Ending, Status] = {
    "finished": "FINISHED",
    "paused": "RUNNING",
    "interrupted": "KILLED",
    "failed": "FAILED",
}


class StudyTracker:
    """Hands a study's records to MLflow in the background. Its methods never raise.

    Parameters
    ----------
    directory : The study's folder, if it has one. `tracking.json` there names the run to carry on.
    draw : Gives the report and its plots, by file name.
    """

    def __init__(self, directory: Path | None, destination: Destination, draw: Draw) -> None:
        self._directory, self._destination, self._draw = directory, destination, draw
        self._active: str | None = None
        self.run: Run | None = None

    def started(self, record: Record) -> None:
        """Open the run, or find it again and add the iterations that it lacks."""
        with self._guard():
            self.run = self.run or self._open(record)
            self.run.log(params=_parameters(record), tags=self._tags(record))
        for iteration in record.result.history:
            self.iterated(iteration)

    def iterated(self, iteration: Iteration) -> None:
        if self.run:
            with self._guard():
                self.run.step(_metrics(iteration))
                if iteration.surrogate not in (self._active, None):
                    self._active = iteration.surrogate
                    tags = {"surrogate": self._active, "activation": iteration.activation}
                    self.run.log(tags=tags)

    def ended(self, record: Record, ending: Ending, *, patience: float = 0) -> bool:
        """Add the artefacts and set the status. True if the store then has all it was sent."""
        if not (run := self.run):
            return False
        with self._guard():
            run.log(tags=self._tags(record))
            if ending == "finished":  # A study can end between iterations.
                run.step(_estimate(record.result))
        if self._destination.artifacts:
            with self._guard():
                run.log(files=artifacts.tables(record))
        if self._destination.artifacts and ending == "finished":
            with self._guard():
                run.log(model=artifacts.model(record))
            with self._guard():
                run.log(tags={"mlflow.note.content": _markdown(summary.lines(record.result))})
                answer = json.dumps(record.result.to_dict(), indent=2)
                run.log(files={"result.json": answer, **self._draw(record)})
        with self._guard():
            return run.end(_STATUS[ending], patience=patience)
        return False

    def _open(self, record: Record) -> Run:
        result, directory = record.result, self._directory
        key, earlier = _recall(directory) if directory else (uuid.uuid4().hex, None)
        uri = location.resolve(self._destination.uri, otherwise=earlier)
        advice = "The study is unharmed."
        if directory:
            note = {"key": key, "uri": location.without_login(uri), "in": str(directory.resolve())}
            with suppress(OSError):
                if note != _note(directory):
                    (directory / _NOTE).write_text(json.dumps(note, indent=2))
            advice += f" `complement track {directory}` sends whatever is missing."
        return Run(
            replace(self._destination, uri=uri),
            experiment=record.problem.get("name") or "unnamed problem",
            name=f"{result.method}, seed {result.seed}",
            key=f"{key}-{result.seed}",
            clock="n_calls",
            advice=advice,
        )

    def _tags(self, record: Record) -> dict[str, Any]:
        """Tags to filter on, and the description that heads the run's page."""
        result = record.result
        return {
            "problem": record.problem.get("name"),
            "method": result.method,
            "status": result.status,
            "converged": str(result.converged).lower(),
            "directory": self._directory and self._directory.absolute(),
            "mlflow.source.name": "complement",
            "mlflow.source.type": "LOCAL",
            "mlflow.note.content": _markdown([("Status", f"{result.status}: {result.reason}")]),
        }

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # Even where warnings are turned into errors, this one must not cost a study.
            with suppress(Warning):
                trouble = f"part of the record was left out ({type(error).__name__}: {error})"
                if self.run:
                    self.run.warn(trouble)
                else:
                    warnings.warn(f"MLflow tracking: {trouble}", TrackingWarning, stacklevel=3)


def _recall(directory: Path) -> tuple[str, str | None]:
    """The key of the study's run, and the store that it was last in, if that is still there.

    A folder that was moved keeps its run. A copy, whose original still stands, gets its own.
    """
    note = _note(directory)
    key, uri, home = note.get("key"), note.get("uri"), Path(note.get("in", directory))
    if key is None or (_note(home).get("key") == key and not home.samefile(directory)):
        key = uuid.uuid4().hex
    path = location.sqlite_path(uri) if uri else None
    return key, None if path and not path.exists() else uri


def _note(directory: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, AttributeError):
        return {
            key: str(text) for key, text in json.loads((directory / _NOTE).read_bytes()).items()
        }
    return {}


def _parameters(record: Record) -> dict[str, Any]:
    versions = {f"version.{name}": version for name, version in record.versions.items()}
    return {**record.options, "n_inputs": record.space.dimension, **versions}


def _markdown(lines: list[tuple[str, str]]) -> str:
    """Labelled lines. Whatever could be markup in them is escaped, so that names stay text."""

    def escaped(text: str) -> str:
        return re.sub(r"[][\\`*_<>&!#~|$@:]", lambda sign: f"&#{ord(sign[0])};", text)

    return "  \n".join(f"**{label}:** {escaped(' '.join(text.split()))}" for label, text in lines)


def _estimate(found: Iteration | Result) -> dict[str, float]:
    metrics = {"pf": found.pf, "beta": -ndtri(found.pf), "n_calls": found.n_calls}
    if found.interval:
        low, high = found.interval
        metrics |= {"pf_lower": low, "pf_upper": high}
        metrics |= {"beta_lower": -ndtri(high), "beta_upper": -ndtri(low)}
    return metrics


def _metrics(iteration: Iteration) -> dict[str, float]:
    scores, measures = _finite("score", iteration.scores), _finite("measure", iteration.measures)
    return _estimate(iteration) | scores | measures


def _finite(group: str, values: Mapping[str, float]) -> dict[str, float]:
    return {f"{group}/{name}": value for name, value in values.items() if math.isfinite(value)}
