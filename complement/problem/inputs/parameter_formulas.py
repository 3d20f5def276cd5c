"""Parameters that are formulas: worked out from constants, or tied to other variables."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from complement.errors import InputError
from complement.faults import Faults
from complement.problem.distributions.families import Normal
from complement.problem.distributions.marginal import Marginal
from complement.problem.distributions.parameters import LISTS, formulas
from complement.problem.distributions.parametric import Distribution
from complement.problem.expressions.evaluation import evaluate, names_in
from complement.problem.expressions.scope import Scope
from complement.problem.expressions.syntax import Step
from complement.problem.inputs.conditional import Conditional, Steps
from complement.problem.inputs.variables import Inputs


def bind(
    marginals: Mapping[str, Marginal], inputs: Inputs, faults: Faults
) -> tuple[dict[str, Marginal], set[str]]:
    """The marginals with their formulas worked out or tied to their parents, and the names used.

    A faulty one gets a stand-in, so that the rest of the problem can still be checked.
    """
    bound, used, made = dict(marginals), set[str](), dict[Any, Marginal]()
    free = {k: m.stated if isinstance(m, Conditional) else m for k, m in marginals.items()}
    pending = {k: m for k, m in free.items() if isinstance(m, Distribution) and m.has_formulas}
    if not pending:
        return bound, used
    scope = Scope(inputs, {}, {}, faults)
    vectors = {inputs.random[j]: name for name, columns in inputs.vectors.items() for j in columns}
    for name, stated in pending.items():
        bound[name] = Normal(0, 1)
        with faults.at(f"variables.{vectors.get(name, name)}"):
            members = [inputs.random[j] for j in inputs.vectors.get(vectors.get(name, ""), ())]
            steps = {
                text: _steps(key, text, scope, name, members)
                for key, text in formulas(stated.parameters)
            }
            names = {each for some in steps.values() for each in names_in(some)}
            used |= {scope.spelling.get(each, each) for each in names}
            if (identity := (id(stated), repr(steps))) not in made:
                if names & scope.columns.keys():
                    made[identity] = Conditional(stated, steps, inputs, scope)
                else:
                    made[identity] = stated.restated(_worked_out(stated.parameters, steps, scope))
            bound[name] = made[identity]
    with faults.at("variables"):
        try:
            in_order(bound)
        except InputError:
            bound |= dict.fromkeys(pending, Normal(0, 1))
            raise
    return bound, used


def in_order(marginals: Mapping[str, Marginal]) -> dict[int, Conditional]:
    """The conditional variables by column, each after its parents."""
    found = {j: m for j, m in enumerate(marginals.values()) if isinstance(m, Conditional)}
    try:
        order = TopologicalSorter({j: m.parents for j, m in found.items()}).static_order()
        return {j: found[j] for j in order if j in found}
    except CycleError as error:
        circle = " needs ".join(list(marginals)[j] for j in error.args[1][::-1][:20])
        raise InputError(f"the parameters go in a circle: {circle}") from None


def _steps(key: str, text: str, scope: Scope, name: str, members: list[str]) -> list[Step]:
    """A formula that gives a number for each member of a vector gives this one its own."""
    try:
        steps = scope.parse(text)
        width, _ = scope.measure(steps)
    except InputError as error:
        raise InputError(f"{key}: {'; '.join(getattr(error, 'messages', [str(error)]))}") from None
    if width == 1 or key in LISTS:
        return steps
    if width != len(members):
        raise InputError(
            f"{key} gives {width} numbers, not one{' for each member' * bool(members)}"
        )
    return [*steps, Step("member", members.index(name) + 1, 1)]


def _worked_out(value: Any, steps: Steps, scope: Scope) -> Any:
    if isinstance(value, dict):
        return {key: _worked_out(item, steps, scope) for key, item in value.items()}
    if isinstance(value, list):
        return [_worked_out(item, steps, scope) for item in value]
    if not isinstance(value, str):
        return value
    with np.errstate(all="ignore"):
        return evaluate(steps[value], scope.fixed).squeeze().tolist()
