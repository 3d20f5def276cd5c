"""Binding a limit state, as the user gave it, to the names of inputs and outputs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from complement.errors import InputError, listed
from complement.faults import Faults
from complement.problem.expressions.formulas import Formula
from complement.problem.expressions.scope import Scope, Widths
from complement.problem.inputs.variables import Inputs
from complement.problem.limit_state.functions import PythonFunction
from complement.problem.limit_state.margin import Components, Model
from complement.problem.limit_state.outputs import OutputError, OutputLayout
from complement.problem.values import shown
from complement.reading import name_key

MAX_COMPONENTS = 1000


@dataclass(frozen=True)
class WrittenLimitState:
    """A limit state as a file gives it: with definitions, and the key to name in a fault."""

    key: str
    source: Any
    define: Mapping[str, Any] = field(default_factory=dict)


def by_name(parts: Any) -> dict[str, Any]:
    """Components by name. Those in a list are g1, g2, ..., unless it is a named tuple."""
    if isinstance(parts, Mapping):
        return {str(name): part for name, part in parts.items()}
    names = getattr(parts, "_fields", [f"g{place}" for place in range(1, len(parts) + 1)])
    return dict(zip(names, parts, strict=True))


def build_model(given: Any, inputs: Inputs, outputs: Widths, faults: Faults) -> Model | None:
    """The model of a function, an expression, or a dict or list of them; None after a fault."""
    written = (
        given if isinstance(given, WrittenLimitState) else WrittenLimitState("limit_state", given)
    )
    scope = Scope(inputs, outputs, written.define, faults)

    def build(key: str, source: Any) -> Model | None:
        with faults.at(key):
            if callable(source):
                return PythonFunction(source, inputs, outputs)
            if not isinstance(given, WrittenLimitState) and not isinstance(source, str):
                raise InputError(f"must be a function or an expression, got {shown(source)}")
            return None if faults.full else Formula(source, scope)
        return None

    if not isinstance(written.source, Mapping | list | tuple):
        return build(written.key, written.source)
    if not 0 < len(written.source) <= MAX_COMPONENTS:
        faults.add(written.key, f"a system has from 1 to {MAX_COMPONENTS} components")
        return None
    parts = by_name(written.source)
    models = {k: model for k, v in parts.items() if (model := build(f"{written.key}.{k}", v))}
    return Components(models) if len(models) == len(parts) else None


def bind_outputs(given: Any, inputs: Inputs, layout: OutputLayout) -> Model:
    """The same, once a call has shown what the outputs are. Raises `OutputError` on a misfit.

    An output that has the name of an input or a definition does no harm unless that name is read.
    """
    taken = {name_key(name) for name in [*inputs.widths, *getattr(given, "define", ())]}
    outputs = {name: n for name, n in layout.widths.items() if name_key(name) not in taken}
    model = build_model(given, inputs, outputs, faults := Faults())
    read = set(map(name_key, model.uses if model else ()))
    for name in layout.widths:
        if name not in outputs and name_key(name) in read:
            faults.add("", f'the output "{name}" has the name of an input or a definition')
    if model is None or faults.messages:
        names = [name + f" ({n} numbers)" * bool(n) for name, n in layout.lengths]
        gave = listed(names, 20) or "no numbers"
        raise OutputError(f"the simulator gave {gave}; {'; '.join(faults.messages[:5])}")
    return model
