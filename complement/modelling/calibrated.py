"""The modeller of `auto`: a calibrated posterior of g, through a simulator's outputs if it can."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from complement.arrays import Array, Mask
from complement.modelling.assembly import Assembly, assemble
from complement.modelling.base import Activation, Chosen
from complement.modelling.calibration import Calibration, relevance
from complement.modelling.censoring import uncensored
from complement.modelling.coordinates import placed
from complement.modelling.outputs import predictor, with_outputs
from complement.modelling.pooled import Pooled
from complement.modelling.quantities import Quantities
from complement.modelling.rounding import step_at_zero, unrounded
from complement.modelling.shared import can_share
from complement.modelling.structure import FormulaStructure, Structure
from complement.settings import Settings
from complement.state import Memory, State
from selection import POOLS, Member
from selection.policies import Fixed
from surrogates.gp import OrdinalKriging

_OWN_SCORE = "prequential"  # That of `Calibration`, which needs more than a model's `Evidence`.


class Calibrated:
    """Models the outputs that a known formula reads, over the inputs that the simulator sees.

    Models of g itself, or of a system's components, are tried beside them now and then, and take
    over if they are clearly better. With no formula, those are all that there is.
    """

    uses_formula = True

    def __init__(self, pool: Any, policy: Any, score: Any, settings: Settings) -> None:
        checked = Pooled(pool, policy, "l1" if score == _OWN_SCORE else score)
        self.pool, self.policy, self.settings = checked.pool, checked.policy, settings
        self.score = _OWN_SCORE if score == _OWN_SCORE else checked.score

    def activate(self, state: State) -> Activation:
        s, memory, n = self.settings, state.memory.get("model", {}), len(state.calls.usable)
        rows = with_outputs(state)
        if len(rows) < s.first_calls(len(state.inputs_seen or ())) or _is_one_rounded(state):
            direct = self._direct(state, memory.get("direct", {}))
            return self._activation(state, direct, np.arange(n), {"direct": direct.memory})

        through = self._through_outputs(state, rows, memory.get("outputs", {}))
        memory = {**memory, "outputs": through.memory}
        activation = self._activation(state, through, rows, memory)
        activation = replace(
            activation, outputs=predictor(state, through.posterior), by_formula=True
        )
        if n < max(memory.get("due", 0), s.first_calls(state.space.dimension)):
            return activation

        direct = self._direct(state, memory.get("direct", {}))
        lag, is_ahead = self._lag(state, direct, through, rows), memory.get("is_ahead", False)
        is_tried = len(direct.evidence.unseen.rows) >= s.checks
        is_ahead = bool(is_tried and lag < (1 if is_ahead else 1 / s.rival_score))
        rest = 0 if is_ahead else n * min(s.rest * np.log2(1 + lag), 1)
        memory = {**memory, "direct": direct.memory, "due": int(n + rest), "is_ahead": is_ahead}
        if not is_ahead:
            return replace(activation, memory=memory)
        own = self._activation(state, direct, np.arange(n), memory)
        reason = f"it scores {1 - lag:.0%} lower than the models of the outputs; {own.reason}"
        rivals = (*own.rivals, through.posterior) if lag * s.rival_score > 1 else own.rivals
        return replace(own, reason=reason, rivals=rivals, outputs=activation.outputs)

    def _direct(self, state: State, memory: Memory) -> Assembly:
        calls = state.calls.usable
        given = list(calls.components.T)
        if not state.space.discrete.all():
            given = [unrounded(calls.points, y) for y in given]
        Y = np.column_stack([uncensored(calls.points, y, self.settings) for y in given])
        # A model's errors on replaced values would only show that it agrees with another model.
        is_given = (np.column_stack(given) == Y).all(axis=1)
        structure = Structure(state.component_names, state.cut_sets)
        state = replace(state, inputs_seen=state.inputs_read)
        return self._assembled(state, structure, calls.points, Y, memory, is_given)

    def _through_outputs(self, state: State, rows: np.ndarray, memory: Memory) -> Assembly:
        formula, calls = state.formula, state.calls.usable.take(rows)
        assert formula is not None
        names = tuple(formula.columns[column] for column in formula.outputs_used)
        structure = FormulaStructure(names, state.cut_sets, formula, state.space)
        Y = calls.outputs[:, formula.outputs_used]
        return self._assembled(state, structure, calls.points, Y, memory)

    def _assembled(
        self,
        state: State,
        structure: Structure,
        points: Array,
        Y: Array,
        memory: Memory,
        is_given: Mask | bool = True,
    ) -> Assembly:
        seen, calibration = state.inputs_seen, self._calibration(state, points, is_given)
        columns = None if seen is None or len(seen) == state.space.dimension else seen
        score = self.score if callable(self.score) else calibration.score
        quantities = Quantities(structure, points, Y, calibration, score)
        members = placed(self._eligible(state), state.space, columns, self.policy)
        sharing = members
        if not any(map(can_share, members)):
            sharing = placed(POOLS["auto"], state.space, columns)
        return assemble(structure, quantities, members, sharing, self.policy, memory)

    def _eligible(self, state: State) -> Sequence[Member]:
        """An order is sharp only where calls are dense, and those made earlier had another aim."""
        if state.n_calls >= state.n_imported or isinstance(self.policy, Fixed):
            return self.pool
        return [m for m in self.pool if not isinstance(m.regressor, OrdinalKriging)] or self.pool

    def _calibration(
        self, state: State, points: Array, is_given: Mask | bool = True
    ) -> Calibration:
        s = self.settings
        weights = relevance(state, points, s) * np.where(is_given, 1, 0.1)
        return Calibration(weights, s.first_calls(state.n_seen), s, float(np.mean(is_given)))

    def _lag(self, state: State, direct: Assembly, through: Assembly, rows: np.ndarray) -> float:
        """The direct models' errors over the others': by the score, or at a typical call if more.

        The second keeps a piece in large units from deciding through a few calls.
        """
        points = state.calls.usable.points
        everywhere, some = self._calibration(state, points), self._calibration(state, points[rows])
        ratio = everywhere.score(direct.evidence) / (some.score(through.evidence) or 1e-300)
        floor = 1e-7 * np.ptp(through.evidence.y) + 1e-300
        own, other = abs(direct.evidence.residuals[rows]), abs(through.evidence.residuals)
        logs = np.log(own + floor) - np.log(other + floor)
        return float(max(ratio, np.exp(np.average(logs, weights=some.weights(through.evidence.y)))))

    def _activation(
        self, state: State, assembly: Assembly, rows: np.ndarray, memory: Memory
    ) -> Activation:
        calls, posterior, evidence = state.calls.usable, assembly.posterior, assembly.evidence
        fitted, left_out = calls.g.copy(), np.empty(len(calls))
        if others := sorted(set(range(len(calls))) - set(rows.tolist())):
            left_out[others] = posterior.mean(calls.points[others])
        fitted[rows], left_out[rows] = evidence.y, evidence.y - evidence.residuals
        inflations = [model.inflation for model in posterior.own.values()]
        inflations = inflations or [
            np.median(posterior.shared.inflation if posterior.shared else 1)
        ]
        components = {
            name: replace(posterior, structure=replace(posterior.structure, cut_sets=((place,),)))
            for place, name in enumerate(state.component_names)
        }
        calibration = self._calibration(state, calls.points[rows])
        return Activation(
            posterior,
            loo_residuals=calls.g - left_out,
            components=components if len(components) > 1 else {},
            memory=memory,
            fitted=fitted,
            rivals=assembly.rivals,
            seeds=partial(posterior.first_failures, state.space.dimension),
            checks=calibration.checks(state, evidence.y, evidence.unseen, assembly.scaled_g),
            measures={"inflation": float(max(inflations) * posterior.inflation)},
            **_described(assembly),
        )


def _described(assembly: Assembly) -> dict[str, Any]:
    """Which model is active for each quantity and why, with the scores and the skipped models."""
    parts = {part: choice.chosen for part, choice in assembly.choices.items()}
    if shared := assembly.posterior.shared:
        reason = f"each governs too little for a pool, and {shared.name} suits them best"
        parts["the others" if parts else "all"] = Chosen(shared.name, reason, {}, {})
    is_alone = len(parts) == 1 and not shared
    whole = next(iter(parts.values())) if is_alone else Chosen.for_several(parts)
    return whole._asdict() | {"active": {part: it.name for part, it in parts.items()}}


def _is_one_rounded(state: State) -> bool:
    """Whether g comes in the steps of a single output. Only g shows which of them is the limit."""
    is_one = state.formula is not None and len(state.formula.outputs_used) == 1
    return is_one and not state.space.discrete.any() and bool(step_at_zero(state.calls.usable.g))
