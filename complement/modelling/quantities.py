"""An active model for each quantity that g is made of: a pool's for those that govern failure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.estimators.resampling import resample
from complement.modelling.base import Chosen
from complement.modelling.calibration import CalibratedModel, Calibration
from complement.modelling.shared import SharedModel, can_share
from complement.modelling.structure import Structure
from complement.state import Memory
from selection import Evidence, Member, select
from selection.policies import Fixed
from selection.scores import PrequentialErrors, Score


@dataclass(frozen=True)
class Choice:
    """What was activated for one quantity.

    Attributes
    ----------
    model : Its own active model, or None if the shared one is better.
    residuals, record : The leave-one-out and the prequential errors of whichever is active.
    memory : That of its pool, for the next iteration.
    """

    chosen: Chosen
    model: CalibratedModel | None
    rivals: list[CalibratedModel]
    residuals: Array
    record: PrequentialErrors
    optimism: float
    memory: Memory


class Quantities:
    """The values Y (n, m) of a structure's quantities at points (n, d), and how to judge a model.

    Attributes
    ----------
    margins : (n, m). How far each quantity is from making a piece fail, in about its own units.
        A score sees these as y, so that errors count most where they could change the sign of g.
    scaled_g : (n,). g, with each piece over its own range, so that units do not count.
    shares : (m,). How much of the limit state each quantity governs, as far as the calls show.
    """

    def __init__(
        self, structure: Structure, points: Array, Y: Array, calibration: Calibration, score: Score
    ) -> None:
        self.points, self.Y, self.calibration, self._score = points, Y, calibration, score
        self.settings, self._first = calibration.settings, calibration.first
        reads = structure.reads.tocsc()
        pieces = np.nan_to_num(structure.pieces(structure.inputs(points), Y))
        scales = np.ptp(pieces, axis=0)
        pieces = np.divide(pieces, scales, out=np.sign(pieces) * 1e6, where=scales > 0)
        # Its nearest piece says how near a quantity is. Switches are no part of the limit state.
        distances = np.where(structure.switches, 1e6, abs(pieces))
        each, self.margins = np.arange(len(Y)), np.empty(Y.shape)
        for column, own in enumerate(np.split(reads.indices, reads.indptr[1:-1])):
            self.margins[:, column] = pieces[each, own[distances[:, own].argmin(axis=1)]]
        self.margins *= np.ptp(Y, axis=0)

        self.scaled_g = structure.combined(pieces)
        weights = calibration.weights(self.scaled_g)
        governed = np.bincount(structure.governing(pieces), weights, reads.shape[0])
        shares = reads.T @ (governed / np.maximum(reads.sum(axis=1), 1))
        self.shares = shares / (shares.sum() or 1.0)

    def pooled(self, earlier: Sequence[int]) -> list[int]:
        """The columns that get a pool of their own. One that had it keeps it more easily."""
        s, shares = self.settings, self.shares.copy()
        if len(shares) <= s.pools:
            return list(range(len(shares)))
        shares[list(earlier)] *= 2
        return sorted(
            j for j in np.argsort(-shares)[: s.pools].tolist() if shares[j] > s.pool_share
        )

    def score(self, column: int, evidence: Evidence) -> float:
        return self._score(replace(evidence, y=self.margins[:, column]))

    def shared(
        self, members: Sequence[Member], memory: Memory, pooled: Sequence[int]
    ) -> tuple[SharedModel, Memory]:
        """The shared model, and its memory. Members are compared again as the calls grow."""
        s, n, starts = self.settings, len(self.Y), dict(memory.get("starts", {}))
        weights = self.shares + s.minor_share / len(self.shares)
        weights[list(pooled)] *= s.pooled_weight
        weights *= np.ptp(self.Y, axis=0) > 0
        leading, counts = np.unique(resample(weights + 1e-300, s.leading), return_counts=True)
        members = [member for member in members if can_share(member)]
        compared = memory.get("compared", 0)
        if n < s.growth * compared and memory["active"] in (member.name for member in members):
            members = [member for member in members if member.name == memory["active"]]
        else:
            compared = n
        models = {
            member.name: SharedModel(
                member, self.points, self.Y, leading.tolist(), starts.get(member.name), self._first
            )
            for member in members
        }
        scores = {
            name: counts @ np.log([self._shared_score(model, j) + 1e-300 for j in leading])
            for name, model in models.items()
        }
        best = models[active := min(scores, key=scores.__getitem__)]
        best.inflation = self.calibration.inflation(best.record, 0.0)
        starts |= {name: model.next_start for name, model in models.items()}
        return best, {"starts": starts, "active": active, "compared": compared}

    def choose(
        self,
        column: int,
        members: Sequence[Member],
        policy: Any,
        memory: Memory | None,
        shared: SharedModel | None,
    ) -> Choice:
        """Let the policy activate a member for this column, unless the shared model is better."""
        s, y = self.settings, np.ascontiguousarray(self.Y[:, column])
        if not memory and self._first < len(y):  # Holding back the latest calls gives it a record.
            known = max(self._first, len(y) - s.held_back)
            memory = select(members, policy, "corrected", self.points[:known], y[:known]).memory
        score, counted = partial(self.score, column), self.calibration.is_relevant
        selection = select(members, policy, score, self.points, y, memory, counted=counted)
        scores = dict(selection.scores)
        best = min(selection.scores, key=selection.scores.__getitem__)
        leader = selection.name if selection.name in scores else best  # It stands for an ensemble.
        record = selection.prequential[leader]
        active = self.calibration.calibrated(selection.model, y, record)
        optimism = getattr(selection.models[leader].regressor, "optimism_", 1.0)
        name, reason = selection.name, selection.reason
        residuals, bar = selection.model.residuals, scores[leader]
        if shared:
            scores[shared.name] = self._shared_score(shared, column)
        if use_shared := shared and scores[shared.name] < bar and not isinstance(policy, Fixed):
            name, reason = shared.name, f"{shared.name} scores lower than its own {name}"
            residuals, record = shared.residuals[:, column], _of_column(shared.record, column)
            optimism, bar = shared.optimism, scores[shared.name]
        tried = min(len(record.rows), s.checks)
        rivals = [
            self.calibration.calibrated(model, y, selection.prequential[other])
            for other, model in selection.models.items()
            if other != name
            and scores[other] < s.rival_score * bar
            and len(selection.prequential[other].rows) >= tried
        ]
        model = None if use_shared else active
        chosen = Chosen(name, reason, scores, selection.skipped)
        return Choice(chosen, model, rivals, residuals, record, optimism, selection.memory)

    def _shared_score(self, model: SharedModel, column: int) -> float:
        record = _of_column(model.record, column)
        evidence = Evidence(self.Y[:, column], model.residuals[:, column], model.optimism, record)
        return self.score(column, evidence)


def _of_column(record: PrequentialErrors, column: int) -> PrequentialErrors:
    return PrequentialErrors(record.rows, record.errors[:, column], record.deviations[:, column])
