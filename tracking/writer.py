"""Brings one run in a store up to date. Runs in the writer process."""

import itertools
import math
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import LoggedModelOutput, Metric, Param, RunTag
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from tracking import artifacts, limits, model
from tracking.location import sqlite_path
from tracking.records import Identity, ModelFunction, Step, Update
from tracking.store import lock

_KEY = "complement.key"
_UPDATED = "complement.updated"


class Writer:
    """Compares the run with what it should hold and adds the rest, so trying again is harmless."""

    def __init__(self, client: MlflowClient, identity: Identity) -> None:
        self._client, self._identity = client, identity
        self.run_id: str | None = None

    def write(self, update: Update, *, yielding: bool) -> None:
        """Write `update`, and take out of it the files and model that are written.

        If `yielding`, the caller is gone, and a run that another has carried on is left alone.
        """
        with lock(self._identity.uri + self._identity.key):
            run = self._client.get_run(self.run_id) if self.run_id else self._open()
            self.run_id = run.info.run_id
            if yielding and int(run.data.tags.get(_UPDATED, 0)) > update.time:
                return
            self._write_texts(run, update)
            last_step = self._write_steps(run, update)
            if update.files:
                self._write_files(run, update.files)
                update.files = {}
            if update.model:
                self._write_model(run, update.model, step=max(last_step, 0))
                update.model = None
            if update.status != "RUNNING":
                self._client.set_terminated(self.run_id, update.status, update.time)
            elif run.info.status != "RUNNING":
                self._client.update_run(self.run_id, status="RUNNING")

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

    def _write_steps(self, run: Any, update: Update) -> int:
        """Add the steps that the run lacks, and return the number of its last."""
        last = max((metric.step for metric in run.data.to_proto().metrics), default=-1)
        new = update.steps[last + 1 :]
        if clock := self._identity.clock:
            new = _past(update, clock, run.data.metrics)
        steps = (
            [Metric(limits.key(name), _stored(v), time, step) for name, v in metrics.items()]
            for step, (time, metrics) in enumerate(new, last + 1)
        )
        for batch in limits.batches(steps, limits.METRICS_A_BATCH):
            self._client.log_batch(self.run_id, metrics=batch, synchronous=True)
        return last + len(new)

    def _write_files(self, run: Any, files: dict[str, bytes]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for name, data in files.items():
                path = Path(folder, limits.key(name))
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
            # The client remembers where a run's artefacts were, and the store may have moved.
            place = get_artifact_repository(run.info.artifact_uri, tracking_uri=self._identity.uri)
            place.log_artifacts(folder)

    def _write_model(self, run: Any, function: ModelFunction, step: int) -> None:
        if any(output.step == step for output in getattr(run.outputs, "model_outputs", [])):
            return
        model_id = self._client.create_logged_model(
            run.info.experiment_id, name=function.name, source_run_id=self.run_id
        ).model_id
        with tempfile.TemporaryDirectory() as folder:
            model.save(function, Path(folder), run_id=run.info.run_id, model_id=model_id)
            self._client.log_model_artifacts(model_id, folder)
        self._client.finalize_logged_model(model_id, "READY")
        self._client.log_outputs(self.run_id, [LoggedModelOutput(model_id, step)])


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
