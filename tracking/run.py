"""One MLflow run, as its writer sees it: nothing here raises, and only `end` and `id` wait."""

import time
import uuid
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from tracking import location
from tracking.errors import TrackingWarning
from tracking.link import Link
from tracking.records import Identity, ModelFunction, Status, Update


@dataclass(frozen=True)
class Destination:
    """Where a run goes. `analyze` takes one as `tracking`.

    Attributes
    ----------
    uri : The store; by default where MLFLOW_TRACKING_URI says, or else mlflow.db here.
    experiment, name : In place of those that the writer would choose.
    parent : The id of a run to nest under. MLflow shows nesting only within one experiment.
    tags : Added to the writer's own.
    artifacts : Whether a study also logs its calls, plots, report and model.
    """

    uri: str | None = None
    experiment: str | None = None
    name: str | None = None
    parent: str | None = None
    tags: Mapping[str, str] = field(default_factory=dict)
    artifacts: bool = True


class Run:
    """A run that is written in the background.

    Parameters
    ----------
    experiment, name : Used unless `destination` names others.
    key : A run made earlier with this key is carried on. Give its steps again from the first:
        those that the store already has are passed over.
    clock : A metric that rises at every step. If given, it and not the count tells which steps
        the store has, and a finished run always ends on the values of its last step.
    columns : Of a saved view of the experiment's runs, as "metrics.pf" or "tags.status".
    advice : Ends the one warning that is given if the store fails.

    Attributes
    ----------
    uri : The store. It changes, with a warning, if that turns out to be another MLflow's.

    Examples
    --------
    >>> run = Run(Destination(), "beams", "first try")
    >>> run.log(params={"seed": 1})
    >>> run.step({"pf": 1e-3})
    >>> run.end()
    True
    """

    def __init__(
        self,
        destination: Destination,
        experiment: str,
        name: str,
        *,
        key: str | None = None,
        clock: str | None = None,
        columns: Sequence[str] = (),
        advice: str = "",
    ) -> None:
        self.uri = location.resolve(destination.uri)
        self._advice = advice
        self._warned = False
        self._link = Link.shared()
        self._handle = uuid.uuid4().hex
        self._identity = Identity(
            uri=self.uri,
            key=key or self._handle,
            experiment=destination.experiment or experiment,
            name=destination.name or name,
            parent=destination.parent,
            began=_now(),
            clock=clock,
            columns=tuple(columns),
            folder=_working_folder(),
        )
        self.log(tags=destination.tags)

    @property
    def id(self) -> str | None:
        """MLflow's id of the run, once the store has answered; None if it does not."""
        if not self._link.receipt(self._handle).run_id:
            self._flush()
        return self._link.receipt(self._handle).run_id

    def log(
        self,
        *,
        params: Mapping[str, Any] | None = None,
        tags: Mapping[str, Any] | None = None,
        files: Mapping[str, bytes | str] | None = None,
        model: ModelFunction | None = None,
        dataset: str | None = None,
        curve: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        """Add parameters, tags, artefacts by their path, or a model. None is left out.

        MLflow cannot change a parameter, so a new value goes to the tag `now.<name>`. A dataset's
        name is the one text that a list of runs shows in full unasked. It cannot be taken back.
        Each column of a `curve` becomes a metric `curve/<name>`, with a step for each row.
        """
        encoded = {
            path: data.encode(errors="replace") if isinstance(data, str) else data
            for path, data in (files or {}).items()
        }
        self._send(
            params=_texts(params),
            tags=_texts(tags),
            files=encoded,
            model=model,
            dataset=dataset,
            curve={name: list(column) for name, column in (curve or {}).items()},
        )

    def address(self, path: str) -> str | None:
        """Of an artefact, for a link in a description. It waits as `id` does."""
        return (id := self.id) and f"get-artifact?{urlencode({'path': path, 'run_uuid': id})}"

    def step(self, metrics: Mapping[str, float]) -> None:
        """Add the next step of the metrics. Steps count from 0."""
        self._send(steps=[(_now(), {name: float(value) for name, value in metrics.items()})])

    def end(self, status: Status = "FINISHED", *, patience: float = 0) -> bool:
        """Set the status, and wait a bounded time. True if the store has everything.

        "RUNNING" leaves the run open for a later process to carry on. A slow store is waited for
        a few seconds, or `patience` seconds if that is more.
        """
        return self._flush(patience, status=status, paused=status == "RUNNING")

    def warn(self, trouble: str) -> None:
        """Give this run's one warning, unless it has been given."""
        if not self._warned:
            self._warned = True
            _warn(self.uri, f"{trouble}. {self._advice}".strip())

    def _send(self, **changes: Any) -> None:
        self._link.send(self._handle, self._identity, Update(_now(), **changes))
        self._follow()
        if error := self._link.receipt(self._handle).error:
            self.warn(error)

    def _flush(self, patience: float = 0, **changes: Any) -> bool:
        self._link.send(self._handle, self._identity, Update(_now(), urgent=True, **changes))
        trouble = self._link.wait(self._handle, patience)
        self._follow()
        if trouble:
            self.warn(trouble)
        return not trouble

    def _follow(self) -> None:
        """Say so, once, if the run is being written to another store than was asked for."""
        uri, why = self._link.receipt(self._handle).diverted or (self.uri, "")
        if uri != self.uri:
            asked, self.uri = self.uri, uri
            _warn(asked, f"{why}. It is left as it is, and the run is recorded in {uri}")


def _warn(uri: str, text: str) -> None:
    message = location.without_login(f"MLflow tracking to {uri}: {text}")
    warnings.warn(message, TrackingWarning, stacklevel=3)


def _working_folder() -> str:
    try:
        return str(Path.cwd())
    except OSError:  # It has been deleted.
        return "."


def _now() -> int:
    return time.time_ns() // 1_000_000


def _texts(values: Mapping[str, Any] | None) -> dict[str, str]:
    return {str(name): str(value) for name, value in (values or {}).items() if value is not None}
