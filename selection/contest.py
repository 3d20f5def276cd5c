"""One round between the members of a pool. A member is fitted when its score is first asked for."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from selection.models import FittedMember
from selection.pool import Member, Pool
from selection.scores import Evidence, PrequentialErrors, Score
from surrogates._arrays import Array, centre_and_scale
from surrogates._base import Regressor

Estimator = Callable[[Sequence[FittedMember]], Sequence[float]]
"""Gives the figure that models are wanted for, such as Pf, for each on the same random numbers."""

_ROUNDING = 1e-10  # Scores below this share of y's standard deviation are equal.
_KEPT = 48  # How many prequential errors a model carries on.
_BLOCK = 1 / 20  # Of the points: so few are predicted by one fit, as they would hardly change it.


class Contest:
    """What a policy may ask.

    Attributes
    ----------
    members : The pool, by name.
    size : How many points there are.
    active : The member that won the last round, or None.
    memory : What the policy's last decision handed on.
    estimate : What gives a model's Pf, or None if the caller has none.
    scores, skipped, models, unseen : For the members that have been tried so far.
    """

    def __init__(
        self,
        pool: Pool,
        score: Score,
        X: Array,
        y: Array,
        memory: Mapping[str, Any],
        estimate: Estimator | None = None,
        counted: NDArray[np.bool_] | None = None,
    ) -> None:
        self.members = {member.name: member for member in pool}
        self.active: str | None = memory["active"] if memory.get("active") in self.members else None
        self.memory: Mapping[str, Any] = memory.get("policy", {})
        self.estimate, self.size = estimate, len(y)
        self.scores: dict[str, float] = {}
        self.skipped: dict[str, str] = {}
        self.models: dict[str, FittedMember] = {}
        self.unseen: dict[str, PrequentialErrors] = {}
        self.records: dict[str, Any] = dict(memory.get("members", {}))
        self._score, self._X, self._y, self._seen = score, X, y, memory.get("points", 0)
        self._floor = _ROUNDING * float(np.nan_to_num(centre_and_scale(y)[1], posinf=0.0))
        self._inputs: dict[int, Array] = {}
        self._counted = np.ones(len(y), bool) if counted is None else counted

    def score(self, name: str) -> float:
        """This member's score; infinite if it cannot be fitted."""
        if name not in self.scores and name not in self.skipped:
            self.enter(self.members[name])
        return self.scores.get(name, math.inf)

    def ranking(self, names: Iterable[str] | None = None) -> list[str]:
        """Those of these members, or of all, that can be fitted: best first, then simplest."""
        fitted = [n for n in (self.members if names is None else names) if self.score(n) < math.inf]
        return sorted(fitted, key=lambda name: (self.scores[name], self.members[name].rank))

    def baseline(self) -> float:
        """The score of a model that always predicts the mean."""
        return self._score(Evidence(self._y, self._y - self._y.mean()))

    def enter(self, member: Member) -> None:
        """Fit and score a member. Whatever goes wrong in it costs it this round, and no more."""
        name, record = member.name, self.records.get(member.name, {})
        try:
            with np.errstate(all="ignore"):
                X = self._seen_by(member)
                model = FittedMember.fit(member, X, self._y, record.get("start"))
                if not np.isfinite(model.residuals).all():
                    raise ValueError("its residuals are not all finite")
                errors = self._prequential_errors(member, X, record)
            # Through JSON, so that a study that goes on sees just what a resumed one would.
            start = getattr(model.regressor, "next_start_", None)
            start = json.loads(json.dumps(start, allow_nan=False))
        except Exception as error:
            self.skipped[name] = _in_words(error)
            self.records.pop(name, None)
            return
        rows, *columns = np.reshape(errors, (-1, 3)).T
        self.unseen[name] = unseen = PrequentialErrors(rows.astype(int), *columns)
        optimism = getattr(model.regressor, "optimism_", 1.0)
        score = float(self._score(Evidence(self._y, model.residuals, optimism, unseen)))
        if not 0 <= score < math.inf:
            self.skipped[name] = f"its score is {score}, and must be finite and not negative"
            return
        self.models[name], self.scores[name] = model, max(score, self._floor)
        error_size = float(np.mean(abs(model.residuals)))
        self.records[name] = {
            "start": start,
            "error": error_size,
            "unseen": errors,
            "points": len(self._y),
        }

    def _seen_by(self, member: Member) -> Array:
        if (key := id(member.transform)) not in self._inputs:
            self._inputs[key] = member.inputs(self._X)
        return self._inputs[key]

    def _prequential_errors(self, member: Member, X: Array, record: Mapping[str, Any]) -> list[Any]:
        """Those that it carried, and those of its last choices at the points that came since.

        A member that has rested catches up, so that all are judged on the same points.
        """
        y, errors = self._y, record.get("unseen", [])
        if not record:
            return errors
        first = max(record.get("points", self._seen), len(y) - _KEPT)
        is_cheap = isinstance(member.regressor, Regressor)
        block = max(int(_BLOCK * len(y)), 1) if is_cheap else _KEPT
        rows = first + np.flatnonzero(self._counted[first:])
        for new in (rows[at : at + block] for at in range(0, len(rows), block)):
            seen = new[0]
            with suppress(Exception):
                earlier = FittedMember.rebuild(
                    member, X[:seen], y[:seen], record["start"], record["error"]
                )
                mean, std = earlier.predict(self._X[new])
                found = np.column_stack([new, y[new] - mean, std])
                errors = errors + found[np.isfinite(found).all(axis=1)].tolist()
        return errors[-_KEPT:]


def _in_words(error: Exception) -> str:
    text = " ".join(str(error).split())[:300]
    return text if text and type(error) is ValueError else f"{type(error).__name__}: {text}"
