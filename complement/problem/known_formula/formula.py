"""A limit state's expressions over a simulator's outputs, stored as data and rebuilt from it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from complement.arrays import Array
from complement.problem.expressions.formulas import Formula
from complement.problem.inputs.variables import Inputs
from complement.problem.known_formula.graph import Graph, Node, columns_read
from complement.problem.limit_state.binding import WrittenLimitState, bind_outputs
from complement.problem.limit_state.limit_state import LimitState
from complement.problem.limit_state.outputs import OutputLayout
from complement.reading import name_key

if TYPE_CHECKING:
    from complement.problem.known_formula.pieces import Pieces


def describe_formula(limit_state: LimitState) -> dict[str, Any] | None:
    """What `KnownFormula` is built from, as strict JSON; None if g is itself a black box."""
    simulator, inputs, uses = limit_state.simulator, limit_state.inputs, limit_state.model.uses
    parts = {k: v for k, v in limit_state.model.parts().items() if isinstance(v, Formula)}
    if simulator is None or len(parts) < len(limit_state.model.parts()):
        return None
    definitions = next(iter(parts.values())).scope.texts
    return {
        "components": [[name, formula.text] for name, formula in parts.items()],
        "define": {name: text for name, text in definitions.items() if name in uses},
        "constants": {name: value for name, value in inputs.constants.items() if name in uses},
        "random": list(inputs.random),
        "vectors": {name: [part.start, part.stop] for name, part in inputs.vectors.items()},
        "seen": [j for j, name in enumerate(inputs.random) if name in simulator.sees],
    }


class KnownFormula:
    """g, or a system's components, as a cheap function of the inputs and a simulator's outputs.

    Parameters
    ----------
    description : The entry "formula" of `Problem.to_dict`. None of the user's code is run.
    layout : The m output columns. If the formula does not fit them, `OutputError` is raised.

    Attributes
    ----------
    columns, component_names : The name of each output column, and of each component.
    inputs_used, outputs_used : The columns of the inputs and of the outputs that the formula reads.
    """

    def __init__(self, description: Mapping[str, Any], layout: OutputLayout) -> None:
        self.description, self.layout, self.columns = description, layout, layout.columns
        vectors = {name: range(*ends) for name, ends in description["vectors"].items()}
        inputs = Inputs(tuple(description["random"]), vectors, description["constants"])
        written = WrittenLimitState(
            "limit_state", dict(description["components"]), description["define"]
        )
        parts = cast(Mapping[str, Formula], bind_outputs(written, inputs, layout).parts())
        self.component_names, self._formulas = tuple(parts), list(parts.values())
        self._scope = self._formulas[0].scope
        self._slices = {name_key(name): layout.slices[name] for name in self._scope.outputs}
        self._graph = Graph()
        self._roots = self._build()
        self.inputs_used = columns_read(self._roots, "input")
        self.outputs_used = columns_read(self._roots, "output")

    def components(self, X: Array, Y: Array, only: Sequence[int] = ()) -> Array:
        """Each component, (n, k), at inputs X, (n, d) in their own units, and outputs Y, (n, m).

        NaN comes through from the columns that are read, and nothing raises or warns. With `only`,
        just the components in those places are given.
        """
        formulas = [self._formulas[place] for place in only] or self._formulas
        found = np.empty((len(X), len(formulas)))
        outputs = {name: Y[:, columns] for name, columns in self._slices.items()}
        for place, formula in enumerate(formulas):
            found[:, place] = formula.many(X, outputs)
        return found

    @cached_property
    def pieces(self) -> "Pieces":
        """The components as minima and maxima over smooth pieces."""
        from complement.problem.known_formula.pieces import Pieces

        return Pieces(self._graph, self._roots, self.layout.size)

    def _build(self) -> list[Node]:
        graph, scope = self._graph, self._scope
        names = {name: graph.number(value) for name, value in scope.fixed.items()}
        for kind, slices in ("input", scope.columns), ("output", self._slices):
            names |= {k: graph.columns(kind, range(v.start, v.stop)) for k, v in slices.items()}
        for name in scope.rank:
            names[name] = graph.build(scope.definitions[name], names)
        return [graph.build(formula.steps, names) for formula in self._formulas]

    def __reduce__(self) -> tuple[Any, ...]:
        return KnownFormula, (self.description, self.layout)
