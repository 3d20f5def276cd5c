"""A study as one MLflow run."""

import json
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from complement.methods.in_force import members
from complement.results import Record, Result
from complement.results.findings import Findings
from complement.state import Iteration
from complement.study.reporting import artifacts, logged
from complement.study.reporting.description import describe, figures
from tracking import Destination, Run, TrackingWarning, location
from tracking.records import Status

Ending = Literal["finished", "paused", "interrupted", "failed"]
Draw = Callable[[Record], Mapping[str, str]]
_NOTE = "tracking.json"
_PICTURES = [f"plots/{name}.svg" for name in ("convergence", "curve", "cost")]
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
        self._curves = logged.Curves(())
        self._so_far: Result | None = None
        self.run: Run | None = None

    def started(self, record: Record) -> None:
        """Open the run, or find it again and add the iterations that it lacks."""
        with self._errors_as_warnings():
            self.run = run = self.run or self._open(record)
            self._curves = logged.Curves(members(record.method()))
            self._so_far = _unexplained(record.result)
            for iteration in record.result.history:
                run.step(self._curves(iteration))
            run.log(params=logged.parameters(record), tags=self._tags(record))
            self._show(run, self._so_far)

    def iterated(self, iteration: Iteration) -> None:
        if self.run and self._so_far:
            with self._errors_as_warnings():
                self.run.step(self._curves(iteration))
                self._so_far = _advanced(self._so_far, iteration)
                self._show(self.run, self._so_far)

    def ended(self, record: Record, ending: Ending, *, patience: float = 0) -> bool:
        """Add the artefacts and set the status. True if the store then has all it was sent."""
        if not (run := self.run):
            return False
        result = record.result
        with self._errors_as_warnings():
            run.log(tags=self._tags(record) | describe(_unexplained(result)))
            if ending == "finished":  # A study can end between iterations.
                run.step(logged.estimate(result.pf, result.interval, result.n_calls))
                run.log(curve=logged.curve(result))
            if ending == "finished" and result.converged:
                run.log(dataset=figures(result))
        if self._destination.artifacts:
            with self._errors_as_warnings():
                run.log(files=artifacts.tables(record))
        if self._destination.artifacts and ending == "finished":
            with self._errors_as_warnings():
                run.log(model=artifacts.model(record))
            with self._errors_as_warnings():
                answer = json.dumps(result.to_dict(), indent=2)
                run.log(files={"result.json": answer, **(drawn := self._draw(record))})
                picture = next((run.address(path) for path in _PICTURES if path in drawn), None)
                run.log(tags=describe(result, picture))
        with self._errors_as_warnings():
            return run.end(_STATUS[ending], patience=patience)
        return False

    def _show(self, run: Run, result: Result) -> None:
        """Bring the description and the reasons up to date, for those who look in as it runs."""
        files = artifacts.activations(result, in_short=True) if self._destination.artifacts else {}
        run.log(tags=describe(result), files=files)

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
            name=logged.run_name(record),
            key=f"{key}-{result.seed}",
            clock="n_calls",
            columns=logged.COLUMNS,
            advice=advice,
        )

    def _tags(self, record: Record) -> dict[str, Any]:
        """Tags to filter on."""
        result = record.result
        return {
            "problem": record.problem.get("name"),
            "method": result.method,
            "status": result.status,
            "converged": str(result.converged).lower(),
            "directory": self._directory and self._directory.absolute(),
            "mlflow.source.name": "complement",
            "mlflow.source.type": "LOCAL",
        }

    @contextmanager
    def _errors_as_warnings(self) -> Iterator[None]:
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


def _unexplained(result: Result) -> Result:
    """`result` without what drives failure, which takes time to work out."""
    return replace(result, _findings=Findings())


def _advanced(result: Result, iteration: Iteration) -> Result:
    """`result` as it stands after one more iteration, which replaces one on the same calls."""
    earlier = (it for it in result.history if it.n_calls < iteration.n_calls)
    shared = ("pf", "interval", "n_calls", "status", "reason", "surrogate", "notes")
    figures = {name: getattr(iteration, name) for name in shared}
    return replace(result, **figures, n_crashed=0, history=(*earlier, iteration))
