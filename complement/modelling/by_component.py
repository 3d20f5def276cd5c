"""The modeller that gives each component of a system a pool of its own."""

from dataclasses import dataclass, replace

import numpy as np

from complement.modelling.base import Activation, Chosen
from complement.modelling.calibration import CalibratedModel, least_std
from complement.modelling.pooled import Pooled
from complement.modelling.posterior import Composite
from complement.modelling.structure import Structure
from complement.state import State


@dataclass(frozen=True)
class PooledByComponent(Pooled):
    """As `Pooled`, but a system is combined from a model of each component.

    Components may be in very different units. One model of their least or greatest then cannot
    tell the sign of the smaller ones.
    """

    def activate(self, state: State) -> Activation:
        names, calls = state.component_names, state.calls.usable
        if len(names) == 1:
            return super().activate(state)
        parts, own = {}, {}
        for column, (name, y) in enumerate(zip(names, calls.components.T, strict=True)):
            memory = {"model": state.memory.get("model", {}).get(name)}
            parts[name] = super().activate(replace(state, calls=replace(calls, g=y), memory=memory))
            own[column] = CalibratedModel(parts[name].surrogate, 1.0, least_std(y))
        structure, ones = Structure(names, state.cut_sets), np.ones((1, len(names)))
        residuals = np.column_stack([part.loo_residuals for part in parts.values()])
        chosen = {name: Chosen(p.name, p.reason, p.scores, p.skipped) for name, p in parts.items()}
        return Activation(
            Composite(structure, own, None, ones, np.arange(len(names)), ones),
            loo_residuals=calls.g - structure.combined(calls.components - residuals),
            **Chosen.for_several(chosen)._asdict(),
            components={name: part.surrogate for name, part in parts.items()},
            memory={name: part.memory for name, part in parts.items()},
            active={name: part.name for name, part in parts.items()},
        )
