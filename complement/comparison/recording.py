"""A comparison or a tuning as one MLflow run, with its runs or trials nested in it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from itertools import chain, repeat
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from complement.comparison import tables
from complement.comparison.comparison import Comparison
from complement.comparison.entries import Entry
from complement.comparison.rows import Row
from complement.methods.in_force import members
from complement.problem.fingerprint import digest
from complement.study.reporting import logged
from complement.study.reporting.observer import destination_of

if TYPE_CHECKING:
    from tracking import Run
    from tracking.records import Status

_COLUMNS = ("tags.answer", "params.seed", *logged.COLUMNS[:-1])


class Recorder:
    """Writes from this process alone, so workers need no store. Gives up if the store fails."""

    def __init__(self, tracking: Any, experiment: str, name: str, folder: Path | None) -> None:
        self._where = destination_of(tracking)
        self._experiment = (self._where and self._where.experiment) or experiment
        self._name = name
        self._key = f"{experiment} in {folder.resolve()}" if folder else None
        self._run: Run | None = None

    @property
    def is_on(self) -> bool:
        return self._run is not None

    def __enter__(self) -> Self:
        if where := self._where:
            from tracking import Run

            self._run = Run(
                where,
                self._experiment,
                self._name,
                key=self._key,
                clock="n_runs",
                columns=_COLUMNS,
                advice=_ADVICE,
            )
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if self._run:
            failed = isinstance(error, Exception)
            self._run.end("FAILED" if failed else "KILLED" if error else "FINISHED")

    def ran(self, entry: Entry, row: Row) -> None:
        if not self._run:
            return
        figures = ("error", "covered", "falsely_converged", "cpu_seconds")
        last = {name: getattr(row, name) for name in figures}
        last |= {f"share/{model}": share for model, share in row.activations.items()}
        models = [*members(entry.method), *row.activations]
        curve = [
            logged.estimate(pf, None, calls) | logged.activity(models if active else (), active)
            for (calls, pf), active in zip(row.history, chain(row.active, repeat(())), strict=False)
        ]
        steps = [step for step in curve if step["n_calls"] < row.n_calls]
        last |= logged.estimate(row.pf, row.interval, row.n_calls)
        options = {name: getattr(value, "name", value) for name, value in entry.options.items()}
        self.nest(
            f"{row.contender} on {row.problem}, seed {row.seed}",
            params=logged.with_parts(options, entry.method) | {"seed": row.seed},
            tags={
                name: getattr(row, name) for name in ("problem", "contender", "status", "reason")
            },
            steps=[*steps, (curve[-1] if curve else {}) | last],
            status="FAILED" if row.status == "error" else "FINISHED",
        )

    def compared(self, comparison: Comparison, files: Mapping[str, str]) -> None:
        if not self._run:
            return
        metrics = {f"{rank.contender}/cost": rank.cost for rank in comparison.ranking}
        metrics["n_runs"] = len(comparison.rows)
        for label, summary in comparison.by_contender.items():
            metrics |= {f"{label}/{name}": value for name, value in asdict(summary).items()}
        self._run.log(tags={"answer": tables.in_short(comparison)})
        self.conclude(tables.as_text(comparison, verdict_first=True), metrics, files)

    def nest(
        self,
        name: str,
        *,
        params: Mapping[str, Any],
        tags: Mapping[str, Any],
        steps: Iterable[Mapping[str, Any]],
        status: "Status" = "FINISHED",
        once: Any = None,
    ) -> None:
        """Add an inner run, unless one is there with this name and these figures in `once`."""
        if not self._run:
            return
        from tracking import Destination, Run

        if parent := self._run.id:
            where, key = Destination(self._run.uri, parent=parent), digest([parent, name, once])
            child = Run(where, self._experiment, name, key=key if once else None)
            child.log(params=params, tags=tags)
            for step in steps:
                child.step(_numbers(step))
        if not (parent and child.end(status)):
            self._run = None

    def conclude(self, text: str, metrics: Mapping[str, Any], files: Mapping[str, str]) -> None:
        """Put the findings on the outer run. `metrics` must hold `n_runs`."""
        if self._run:
            note = "\n".join(f"    {line}" for line in text.splitlines())  # as code, it stays text
            self._run.log(tags={"mlflow.note.content": note}, files=files)
            self._run.step(_numbers(metrics))


_ADVICE = "The runs go on, and are not recorded there."


def _numbers(values: Mapping[str, Any]) -> dict[str, float]:
    return {k: v for k, v in values.items() if isinstance(v, int | float) and math.isfinite(v)}
