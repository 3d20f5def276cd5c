"""Brings one run in a store up to date. Runs in the writer process."""

import itertools
import math
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, LoggedModelOutput, Metric, Param, RunTag
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from tracking import artifacts, limits, model, view
from tracking.location import sqlite_path
from tracking.records import Identity, Step, Update
from tracking.store import lock

_KEY = "complement.key"
_UPDATED = "complement.updated"
_CURVE = "curve/"


class Writer:
    """Compares the run with what it should hold and adds the rest, so trying again is harmless."""

    def __init__(self, client: MlflowClient, identity: Identity) -> None:
        self._client, self._identity = client, identity
        self.run_id: str | None = None
        self._last_step = 0
        self._unfinished_model: Any = None

    def write(self, update: Update, *, yielding: bool) -> None:
        """Write `update`, and take out of it the files and model that are written.

        If `yielding`, the caller is gone, and a run that another has carried on is left alone.

        Raises
        ------
        ExceptionGroup : Some parts were refused. The others, and the status, have been written.
        """
        parts = {
            "parameters and tags": self._write_texts,
            "metrics": self._write_steps,
            "curve": self._write_curve,
            "files": self._write_files,
            "dataset": self._write_dataset,
            "model": self._write_model,
            "status": self._write_status,
        }
        refused: dict[str, Exception] = {}
        with lock(self._identity.uri + self._identity.key):
            run = self._client.get_run(self.run_id) if self.run_id else self._open()
            self.run_id = run.info.run_id
            if yielding and int(run.data.tags.get(_UPDATED, 0)) > update.time:
                return
            for name, write in parts.items():
                try:
                    write(run, update)
                except Exception as error:
                    refused[name] = error
        if refused:
            raise ExceptionGroup(f"the run lacks its {', '.join(refused)}", [*refused.values()])

    def _open(self) -> Any:
        identity, experiment = self._identity, self._experiment()
        key = limits.key(identity.key)
        if found := self._client.search_runs([experiment], f"tags.`{_KEY}` = '{key}'"):
            return found[0]
        tags = {_KEY: key} | ({"mlflow.parentRunId": identity.parent} if identity.parent else {})
        return self._client.create_run(
            experiment,
            start_time=identity.began,
            tags=tags,
            run_name=limits.text(identity.name, limits.RUN_NAME),
        )

    def _experiment(self) -> str:
        """The experiment's id. A deleted one keeps its name, so its successor gets a number."""
        wanted = limits.text(self._identity.experiment.strip() or "unnamed", limits.EXPERIMENT - 8)
        # Without this tag, MLflow's interface asks what kind of experiment it is.
        place, tags = None, {"mlflow.experimentKind": "custom_model_development"}
        if store := sqlite_path(self._identity.uri):
            place, tags[artifacts.BESIDE] = artifacts.folder(store).as_uri(), "beside the store"
        if columns := self._identity.columns:
            tags[view.TAG] = view.saved(columns, self._identity.began)
        for number in itertools.count(1):
            name = wanted if number == 1 else f"{wanted} ({number})"
            if not (found := self._client.get_experiment_by_name(name)):
                try:
                    return self._client.create_experiment(name, place, tags)
                except MlflowException:  # Another process may have been quicker.
                    if not (found := self._client.get_experiment_by_name(name)):
                        raise
            if found.lifecycle_stage == "active":
                break
        if view.TAG in tags and view.TAG not in found.tags:
            with suppress(MlflowException):  # Not everyone who may add a run may edit.
                self._client.set_experiment_tag(found.experiment_id, view.TAG, tags[view.TAG])
        return found.experiment_id

    def _write_texts(self, run: Any, update: Update) -> None:
        params, tags = _fitted(update.params, limits.PARAM), dict(update.tags)
        for name, value in params.items():
            if run.data.params.get(name, value) != value or f"now.{name}" in run.data.tags:
                tags[f"now.{name}"] = value
        tags[_UPDATED] = str(update.time)
        new: list[Any] = [Param(*item) for item in params.items() if item[0] not in run.data.params]
        for name, value in _fitted(tags, limits.TAG).items():
            if run.data.tags.get(name) != value:
                new.append(RunTag(name, value))
        for batch in limits.batches([new], limits.TEXTS_A_BATCH):
            self._client.log_batch(
                self.run_id,
                params=[item for item in batch if isinstance(item, Param)],
                tags=[item for item in batch if isinstance(item, RunTag)],
                synchronous=True,
            )

    def _write_steps(self, run: Any, update: Update) -> None:
        """Add the steps that the run lacks."""
        timed = (
            metric for metric in run.data.to_proto().metrics if not metric.key.startswith(_CURVE)
        )
        last = max((metric.step for metric in timed), default=-1)
        new = update.steps[last + 1 :]
        if clock := self._identity.clock:
            new = _past(update, clock, run.data.metrics)
        steps = (
            [Metric(limits.key(name), _stored(v), time, step) for name, v in metrics.items()]
            for step, (time, metrics) in enumerate(new, last + 1)
        )
        for batch in limits.batches(steps, limits.METRICS_A_BATCH):
            self._client.log_batch(self.run_id, metrics=batch, synchronous=True)
        self._last_step = max(last + len(new), 0)

    def _write_curve(self, run: Any, update: Update) -> None:
        """Add each column, unless the run has it as it is. A chart shows a step's latest value."""
        for name, column in update.curve.items():
            key, values = limits.key(_CURVE + name), list(map(_stored, column))
            held = sorted(
                self._client.get_metric_history(self.run_id, key), key=lambda m: m.timestamp
            )
            if repr(dict(enumerate(values))) != repr(
                dict(sorted({m.step: m.value for m in held}.items()))
            ):
                metrics = [Metric(key, value, update.time, row) for row, value in enumerate(values)]
                self._client.log_batch(self.run_id, metrics=metrics, synchronous=True)
        update.curve = {}

    def _write_files(self, run: Any, update: Update) -> None:
        if update.files:
            with self._uploading(run.info.artifact_uri) as folder:
                for name, data in update.files.items():
                    path = folder / limits.key(name)
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(data)
            update.files = {}

    def _write_dataset(self, run: Any, update: Update) -> None:
        if update.dataset:  # MLflow passes over one that the run has already.
            name, digest = limits.text(update.dataset, limits.KEY), run.info.run_id[:8]
            dataset = Dataset(name, digest, "code", '{"tags": {}}')
            self._client.log_inputs(self.run_id, [DatasetInput(dataset, [])])
            update.dataset = None

    def _write_model(self, run: Any, update: Update) -> None:
        steps = {output.step for output in getattr(run.outputs, "model_outputs", [])}
        if (function := update.model) is None or self._last_step in steps:
            return
        if logged := self._logged_model(run, function.name):
            with self._uploading(logged.artifact_location) as folder:
                model.save(function, folder, run_id=run.info.run_id, model_id=logged.model_id)
            self._client.finalize_logged_model(logged.model_id, "READY")
            output = LoggedModelOutput(logged.model_id, self._last_step)
            self._client.log_outputs(self.run_id, [output])
        else:  # Among the run's files, where runs:/<id>/<name> finds it too.
            with self._uploading(f"{run.info.artifact_uri}/{function.name}") as folder:
                model.save(function, folder, run_id=run.info.run_id, model_id=None)
        update.model = self._unfinished_model = None

    def _logged_model(self, run: Any, name: str) -> Any:
        """The model that an earlier try left unfinished, or a new one. MLflow 2 has none."""
        try:
            self._unfinished_model = self._unfinished_model or self._client.create_logged_model(
                run.info.experiment_id, name=name, source_run_id=self.run_id
            )
        except MlflowException as error:
            if error.error_code != "ENDPOINT_NOT_FOUND":
                raise
        return self._unfinished_model

    def _write_status(self, run: Any, update: Update) -> None:
        if update.status != "RUNNING":
            self._client.set_terminated(self.run_id, update.status, update.time)
        elif run.info.status != "RUNNING":
            self._client.update_run(self.run_id, status="RUNNING")

    @contextmanager
    def _uploading(self, place: str) -> Iterator[Path]:
        """A folder, whose files go to `place` at the end of the block."""
        uri = self._identity.uri
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder)
            # Not through the client, which remembers where a run's artefacts were before a move.
            place = artifacts.reachable(place, sqlite_path(uri))
            get_artifact_repository(place, tracking_uri=uri).log_artifacts(folder)


def _past(update: Update, clock: str, latest: Mapping[str, float]) -> list[Step]:
    """The steps whose clock is past the `latest` values, and a closing one if it differs."""
    new = []
    for time, metrics in update.steps:
        if metrics[clock] > latest.get(clock, -math.inf):
            new.append((time, metrics))
            latest = {limits.key(name): value for name, value in metrics.items()}
    if update.status == "FINISHED" and update.steps:
        closing = {name: v for name, v in update.steps[-1][1].items() if math.isfinite(v)}
        if any(latest.get(limits.key(name)) != value for name, value in closing.items()):
            new.append(update.steps[-1])
    return new


def _fitted(texts: dict[str, str], limit: int) -> dict[str, str]:
    return {limits.key(name): limits.text(value, limit) for name, value in texts.items()}


def _stored(value: float) -> float:
    """MLflow would keep infinity as 1.8e308, which flattens a chart; NaN leaves a gap."""
    return value if math.isfinite(value) else math.nan
