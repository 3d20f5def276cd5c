"""The name, parameters and metrics of a study's MLflow run. docs/tracking.md explains each."""

import math
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from typing import Any

from scipy.special import ndtri

from complement.methods import table
from complement.methods.base import Method
from complement.methods.in_force import in_force
from complement.results import Record, Result, SweepResult
from complement.results.activity import active_models
from complement.state import Goal, Iteration

ANSWER = "_answer"
"""The first group of charts: MLflow draws them in alphabetical order, and the ungrouped last."""
COLUMNS = (
    f"metrics.{ANSWER}/1 Pf", "metrics.beta", "metrics.n_calls", f"metrics.{ANSWER}/2 half-width",
    "tags.status", "tags.surrogate",
)  # fmt: skip
"""Of the saved view of the runs."""
MOST_SCORED = 8
"""Of the outputs or components, whose scores are logged. Each adds a chart for every model."""

_OF_A_PLAN = ("vary", "minimize", "subject_to")
_NAMED_GOALS = ("tolerance", "target_beta", "batch_size", "on_crash")


def run_name(record: Record) -> str:
    """The method, what differs from its defaults, and the seed: "auto, policy best, seed 1"."""
    name, options, method = record.result.method, record.options, record.method()
    chosen = {part: value for part, value in in_force(method).items() if options.get(part)}
    usual = in_force(table.resolve(name)) if chosen else {}
    usual |= {option: getattr(Goal, option) for option in _NAMED_GOALS}
    chosen |= {option: options[option] for option in _NAMED_GOALS}
    own = [f"{option} {value}" for option, value in chosen.items() if value != usual[option]]
    if plan := record.problem.get("plan"):
        name = f"{plan['kind']} of {', '.join(plan['vary'])}"
    return ", ".join([name, *own, f"seed {record.result.seed}"])


def parameters(record: Record) -> dict[str, Any]:
    versions = {f"version.{name}": version for name, version in record.versions.items()}
    plan = {k: v for k, v in record.problem.get("plan", {}).items() if v and k in _OF_A_PLAN}
    options = with_parts(record.options, record.method())
    return {**options, "n_inputs": record.space.dimension, **plan, **versions}


def with_parts(given: Mapping[str, Any], method: Method | None) -> dict[str, Any]:
    """The options, with the pool, policy and score in force wherever they were not spelled out."""
    parts = in_force(method).items()
    return {**given, **{part: name for part, name in parts if not isinstance(given.get(part), str)}}


def estimate(pf: float, interval: tuple[float, float] | None, n_calls: int) -> dict[str, float]:
    metrics = {"pf": pf, "beta": -ndtri(pf), "n_calls": n_calls}
    answer = {"1 Pf": pf, "4 beta": metrics["beta"]}
    if interval:
        low, high = interval
        metrics |= {"pf_lower": low, "pf_upper": high}
        metrics |= {"beta_lower": -ndtri(high), "beta_upper": -ndtri(low)}
        answer["2 half-width"] = (high - low) / (2 * pf) if pf else math.nan
    # A narrow column would cut the exponent off a number with all its digits.
    answer = {name: float(f"{value:.4g}") for name, value in answer.items()} | {"3 calls": n_calls}
    return metrics | _group(ANSWER, answer)


def curve(result: Result) -> dict[str, list[float]]:
    """A sweep's columns, by rising value; none for any other result."""
    if not isinstance(result, SweepResult) or math.isnan(result.pf):
        return {}
    rows = sorted((point.value, point.pf, *point.interval, point.beta) for point in result.points)
    names = "value", "pf", "pf_lower", "pf_upper", "beta"
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def activity(models: Iterable[str], active: Container[str]) -> dict[str, float]:
    return _group("active", {name: float(name in active) for name in models})


class Curves:
    """The metrics of each iteration in turn. Their number does not grow with the outputs'.

    Parameters
    ----------
    models : The pool's names. Any other, such as "ensemble", gets a curve once it has been active.
    """

    def __init__(self, models: Iterable[str]) -> None:
        self._models = dict.fromkeys(models, 0)
        self._scored: set[str] = set()

    def __call__(self, iteration: Iteration) -> dict[str, float]:
        active = Counter(active_models(iteration).values())
        self._models |= dict.fromkeys(active, 0)
        metrics = estimate(iteration.pf, iteration.interval, iteration.n_calls)
        metrics |= activity(self._models, active)
        if active.total() > 1:
            shares = {name: active[name] / active.total() for name in self._models}
            metrics |= _group("active_share", shares)
        metrics |= _group("design", iteration.details.get("values", {}))
        if (cost := iteration.details.get("cost")) is not None:
            metrics["cost"] = cost
        scores = {name: score for name, score in iteration.scores.items() if self._is_logged(name)}
        figures = _group("score", scores) | _group("measure", iteration.measures)
        return metrics | {name: value for name, value in figures.items() if math.isfinite(value)}

    def _is_logged(self, score: str) -> bool:
        quantity = score.rpartition("/")[0]
        if len(self._scored) < MOST_SCORED:
            self._scored.add(quantity)
        return quantity in self._scored


def _group(group: str, values: Mapping[str, float]) -> dict[str, float]:
    return {f"{group}/{name}": value for name, value in values.items()}
