"""The modeller that activates a model for each component, and calibrates it."""

from typing import Any

import numpy as np

from complement.arrays import Array
from complement.modelling.base import Activation
from complement.modelling.calibration import CalibratedModel, Calibration, relevance
from complement.modelling.censoring import uncensored
from complement.modelling.coordinates import placed
from complement.modelling.pooled import Pooled
from complement.modelling.posterior import Composite
from complement.problem import combine
from complement.settings import Settings
from complement.state import State
from selection import Selection, select
from selection.scores import PrequentialErrors


class Calibrated:
    """Keeps a pool for each component of the limit state. Its surrogate is a `Posterior`."""

    def __init__(self, pool: Any, policy: Any, score: Any, settings: Settings) -> None:
        checked = Pooled(pool, policy, score or "l1")
        self.pool, self.policy, self.score = checked.pool, checked.policy, score and checked.score
        self.settings = settings

    def activate(self, state: State) -> Activation:
        calls, names = state.calls.usable, state.component_names
        members, memory = placed(self.pool, state.space), state.memory.get("model", {})
        calibration = Calibration(relevance(state, calls.points, self.settings), self.settings)
        pools = memory.get("pools", [None] * len(names))
        values = np.array([uncensored(calls.points, y, self.settings) for y in calls.components.T])
        choices = {
            name: select(
                members, self.policy, self.score or calibration.score, calls.points, y, old
            )
            for name, y, old in zip(names, values, pools, strict=True)
        }
        models = [_models(c, y, calibration) for c, y in zip(choices.values(), values, strict=True)]
        left_out = values - [choice.model.residuals for choice in choices.values()]
        g, left_out = (combine(columns.T, state.cut_sets) for columns in (values, left_out))
        posterior, *rivals = (
            Composite(
                tuple(each[k] if k < len(each) else each[0] for each in models), state.cut_sets
            )
            for k in range(max(map(len, models)))
        )
        return Activation(
            posterior,
            loo_residuals=calls.g - left_out,
            memory={"pools": [choice.memory for choice in choices.values()]},
            active={name: choice.name for name, choice in choices.items()},
            fitted=g,
            rivals=tuple(rivals),
            checks=min(calibration.checks(state, g, _record(c, c.name)) for c in choices.values()),
            measures={"inflation": max(model.inflation for model in posterior.models)},
            **_described(choices),
        )


def _record(choice: Selection, name: str) -> PrequentialErrors:
    """The prequential errors of a member, or of the best member for an ensemble."""
    best = min(choice.scores, key=choice.scores.__getitem__)
    return choice.prequential[name if name in choice.prequential else best]


def _models(choice: Selection, y: Array, calibration: Calibration) -> list[CalibratedModel]:
    """The active model, then its rivals."""
    s = calibration.settings
    limit = s.rival_score * choice.scores.get(choice.name, min(choice.scores.values()))
    tried = min(len(_record(choice, choice.name).rows), s.checks)
    rivals = {
        name: model
        for name, model in choice.models.items()
        if choice.scores[name] < limit and len(choice.prequential[name].rows) >= tried
    }
    models = {choice.name: choice.model, **rivals}
    return [calibration.calibrated(m, y, _record(choice, name)) for name, m in models.items()]


def _described(choices: dict[str, Selection]) -> dict[str, Any]:
    """The name, reason, scores and skipped models, each led by its component's name in a system."""
    if len(choices) == 1:
        (only,) = choices.values()
        return {key: getattr(only, key) for key in ("name", "reason", "scores", "skipped")}
    return {
        "name": ", ".join(f"{part}: {choice.name}" for part, choice in choices.items()),
        "reason": "; ".join(f"{part}: {choice.reason}" for part, choice in choices.items()),
        "scores": {f"{p}/{n}": v for p, c in choices.items() for n, v in c.scores.items()},
        "skipped": {f"{p}/{n}": v for p, c in choices.items() for n, v in c.skipped.items()},
        "components": {part: choice.model for part, choice in choices.items()},
    }
