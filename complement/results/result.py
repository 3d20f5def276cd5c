"""The answer: the failure probability, how sure it is, and what drives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import AnalysisError, InputError, suggest
from complement.results import summary
from complement.results.estimate import Estimate
from complement.results.plain import plain

_FIGURES = (
    "pf", "beta", "interval", "n_calls", "n_crashed", "status", "converged", "surrogate", "seed",
    "method", "reason", "notes", "warnings", "suspect_calls", "target_beta", "meets_target",
    "history",
)  # fmt: skip
_EXPLAINED = (
    "importance", "direction", "failure_points", "sobol", "component_shares", "sensitivity",
    "design_values", "data_range", "beyond_data", "components",
)  # fmt: skip


@dataclass(frozen=True)
class Result(Estimate):
    """What a study has found so far. `print` it for a summary.

    Attributes
    ----------
    pf : The failure probability; NaN while there are too few calls for an estimate.
    interval : Its 95 % interval; None for a method that has none, such as FORM.
    n_calls, n_crashed : Finished simulator calls, and how many of them gave no usable number.
    status, reason : Whether the study is over, and why or why not, in words.
    surrogate : The name of the active model, if the method has one.
    seed, method : What it takes to repeat the analysis.
    notes : Hints and caveats.
    warnings : Those of the notes that say a solver's numbers may not be the ones meant.
    suspect_calls : The calls that gave numbers, and yet seem not to have run to their end.
    history : Every iteration, oldest first.
    target_beta : As it was given, or None.
    """

    def predict(
        self, X: Any, return_std: bool = False, *, output: str | None = None
    ) -> Array | tuple[Array, Array]:
        """The surrogate's g at `X`, in the inputs' own units.

        `X` is (n, d), the random variables in order; or columns by name, as in a dict or DataFrame.
        With `output`, that output of the simulator is predicted: (n,), or (n, length) for a vector.
        """
        state, step = self._findings.state, self._findings.step
        if state is None or step is None or step.activation is None:
            why = ": pickling leaves it behind" * bool(self.surrogate and state is None)
            raise AnalysisError(f'this result of "{self.method}" has no surrogate{why}', self)
        surrogate = step.activation.surrogate
        points = state.space.to_standard(_in_order(X, state.space.names))
        if output is not None:
            return self._output(output, points, return_std)
        return surrogate.predict(points) if return_std else surrogate.mean(points)

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON, with None for a number that is not finite."""
        explanation = self._findings.explanation
        explained = explanation.to_dict() if explanation else {}
        figures = {name: getattr(self, name) for name in _FIGURES}
        return plain(figures | {name: explained.get(name) for name in _EXPLAINED})

    def _output(self, name: str, points: Array, return_std: bool) -> Array:
        state, step = self._findings.state, self._findings.step
        assert state and step and step.activation
        layout = state.calls.layout
        if name not in layout.slices and name not in layout.columns:
            hint = suggest(name, layout.slices) if layout.size else ": this study has no outputs"
            raise InputError(f'there is no output "{name}"{hint}')
        if return_std:
            raise InputError("return_std is for g alone, and cannot be given with an output")
        if step.activation.outputs is None:
            raise AnalysisError(f'method "{self.method}" has modelled g, and not the outputs', self)
        values = step.activation.outputs(points)
        if name not in layout.slices:
            values = values[:, layout.columns.index(name)]
        else:
            values = values[:, layout.slices[name]]
            values = values if dict(layout.lengths)[name] else values[:, 0]
        if values.size and np.isnan(values).all():
            raise AnalysisError(
                f'too many calls lack the output "{name}" for it to be modelled', self
            )
        return values

    def _lines(self) -> list[tuple[str, str]]:
        return summary.lines(self)

    def __str__(self) -> str:
        return summary.as_text(self._lines())

    def _repr_html_(self) -> str:
        return summary.as_html(self._lines())


def _in_order(X: Any, names: Sequence[str]) -> Array:
    """A user's points as an (n, d) array. Columns that have names go by them."""
    by_name = any(isinstance(key, str) for key in getattr(X, "keys", tuple)())
    if by_name and (missing := [name for name in names if name not in X]):
        raise InputError(f'X has no column "{missing[0]}"')
    try:
        X = np.column_stack([X[name] for name in names]) if by_name else X
        points = np.atleast_2d(np.asarray(X, dtype=float))
    except (TypeError, ValueError):
        raise InputError("X must be a table of numbers, with a row for each point") from None
    if points.ndim != 2 or points.shape[1] != len(names):
        raise InputError(f"X must have shape (n, {len(names)}), got {points.shape}")
    for row, column in np.argwhere(~np.isfinite(points))[:1]:
        raise InputError(f"X must be finite, but has {names[column]} = {points[row, column]}")
    return points
