"""The units and descriptions of outputs and constants. They are words, and change no number."""

from collections.abc import Mapping
from typing import Any

from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.distributions.parameters import read_label
from complement.problem.inputs.variables import Inputs
from complement.problem.limit_state.simulator import Simulator
from complement.problem.values import shown

KEYS = ("unit", "description")
Labels = dict[str, dict[str, str]]
"""By name, a `unit`, a `description` or both."""


def read_labels(
    units: Any, descriptions: Any, inputs: Inputs, simulator: Simulator | None, faults: Faults
) -> Labels:
    """Those of a solver's outputs, and over them the two dicts by name that `Problem` takes."""
    labels: Labels = {}
    outputs = simulator.solver.outputs if simulator and simulator.solver else {}
    for key, given in zip(KEYS, (units, descriptions), strict=True):
        texts = {name: getattr(output, key) for name, output in outputs.items()}
        with faults.at(f"{key}s"):
            texts |= _by_name(given, inputs, simulator)
        for name, text in texts.items():
            with faults.at(name):
                if text is not None and (label := read_label(key, text)):
                    labels.setdefault(name, {})[key] = label
    return labels


def _by_name(given: Any, inputs: Inputs, simulator: Simulator | None) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None) or not all(type(name) is str for name in given or ()):
        raise InputError(f"must be a dict of texts by name, got {shown(given)}")
    outputs = simulator.names if simulator else ()  # None, until a call shows them.
    known = [*inputs.constants, *inputs.varied, *(outputs or ())]
    for name in (name for name in given or () if name not in known):
        if name in inputs.widths:
            raise InputError(f'"{name}" is random, so its distribution takes unit and description')
        if outputs is not None:
            raise InputError(f'"{name}" is not an output or a constant{suggest(name, known)}')
    return given or {}
