"""Predicting all of a simulator's outputs, whether or not g needs them."""

from functools import cache

import numpy as np

from complement.arrays import Array, Function
from complement.modelling.coordinates import placed
from complement.modelling.posterior import Composite
from complement.modelling.shared import SharedModel
from complement.settings import Settings
from complement.state import State
from selection import MEMBERS

_MOST_GROUPS = 16  # Of outputs that g does not need and some calls lack. Each costs a fit.


def with_outputs(state: State) -> np.ndarray:
    """The usable calls that have all the outputs which the formula reads."""
    if state.formula is None or not state.inputs_seen or not len(state.formula.outputs_used):
        return np.empty(0, int)
    outputs = state.calls.usable.outputs[:, state.formula.outputs_used]
    return np.flatnonzero(np.isfinite(outputs).all(axis=1))


def predictor(state: State, posterior: Composite) -> Function:
    """Predicts every output. Those that g does not need are modelled only if this is called."""
    formula, calls = state.formula, state.calls.usable.take(with_outputs(state))
    assert formula is not None
    is_given = np.isfinite(calls.outputs)
    is_given[:, formula.outputs_used] = False

    @cache
    def spare() -> list[tuple[np.ndarray, SharedModel]]:
        """A model for each of the largest groups of columns that the same calls gave."""
        (member,) = placed([MEMBERS["gp-rough"]], state.space, state.inputs_seen)
        patterns, groups, sizes = np.unique(
            is_given.T, axis=0, return_inverse=True, return_counts=True
        )
        sizes *= patterns.sum(axis=1) >= Settings().first_calls(len(state.inputs_seen or ()))
        models = []
        for group in np.argsort(-sizes)[: min(np.count_nonzero(sizes), _MOST_GROUPS)]:
            given, columns = calls.take(patterns[group]), np.flatnonzero(groups == group)
            leading = np.unique(np.linspace(0, len(columns) - 1, Settings.leading).astype(int))
            Y = given.outputs[:, columns]
            models.append(
                (columns, SharedModel(member, given.points, Y, leading.tolist(), None, len(Y)))
            )
        return models

    def predict(points: Array) -> Array:
        Y = np.full((len(points), is_given.shape[1]), np.nan)
        Y[:, formula.outputs_used] = posterior.quantities(points)
        for columns, model in spare():
            Y[:, columns] = model.mean(points)
        return Y

    return predict
