"""What is allowed in a problem, but probably not meant."""

from collections.abc import Iterator

from complement.errors import listed, mistyped
from complement.problem.distributions.marginal import Marginal
from complement.problem.inputs.conditional import Conditional
from complement.problem.inputs.space import InputSpace
from complement.problem.inputs.variables import Inputs
from complement.problem.limit_state.limit_state import LimitState
from complement.problem.limit_state.system import System
from complement.problem.placeholders import plausible_values


def likely_mistakes(
    inputs: Inputs,
    in_parameters: set[str],
    space: InputSpace,
    limit_state: LimitState | None,
    system: System | None,
) -> list[str]:
    """One sentence for each. `in_parameters` are the names that distributions' formulas use."""
    labels = list(space.names)
    for name, columns in inputs.vectors.items():
        labels[columns.start : columns.stop] = [name] * len(columns)
    found = [
        f'variable "{label}": {mistake}'
        for label, marginal in dict.fromkeys(zip(labels, space.marginals, strict=True))
        for mistake in _of_marginal(marginal)
    ]
    if limit_state is not None:
        found += _of_limit_state(inputs, in_parameters, limit_state, system)
    if limit_state is not None and limit_state.solver is not None:
        found += limit_state.solver.cautions(plausible_values(limit_state.solver, inputs, space))
    return found


def _of_marginal(marginal: Marginal) -> Iterator[str]:
    given = getattr(marginal, "parameters", {})
    if (cov := given.get("cov", 0)) > 2:
        yield f'cov = {cov:g} is {100 * cov:g} %; for {cov:g} %, write {cov / 100:g} or "{cov:g}%"'
    if 0 < marginal.std < 1e-6 * abs(marginal.mean) and "std" in given:
        yield f"std = {given['std']:g} is under a millionth of the mean; was cov meant?"
    if "mean" in given and not marginal.support[0] <= given["mean"] <= marginal.support[1]:
        yield f"its bounds leave out the mean given, {given['mean']:g}"
    if isinstance(marginal, Conditional) and marginal.doubt:
        yield f"its parameters are impossible far out in the tails, {marginal.doubt}"
    if not marginal.has_variance:
        yield "it has no variance, so its median and the spread about it stand in for its moments"


def _of_limit_state(
    inputs: Inputs, in_parameters: set[str], limit_state: LimitState, system: System | None
) -> Iterator[str]:
    if limit_state.model.is_comparison:
        yield (
            "the limit state is a comparison, so it is 1 where true and 0, a failure, where false; "
            "a margin such as capacity - demand is clearer and needs far fewer calls"
        )
    used, solver = limit_state.model.uses | in_parameters, limit_state.solver
    used |= inputs.spelled_out(used)
    if (simulator := limit_state.simulator) is not None:
        used |= simulator.sees
        unused = [name for name in inputs.widths if name not in used]
        for name in sorted(used - inputs.widths.keys()) if simulator.names is None else ():
            if meant := mistyped(name, unused):
                yield f'"{name}" is taken to be an output of the simulator; did you mean "{meant}"?'
        if simulator.names and not solver and not used.intersection(simulator.names):
            yield "the limit state uses no output of the simulator"
    components = limit_state.components or ()
    cut_sets = system.cut_sets(components) if system and components else ()
    needed = {components[place] for cut in cut_sets for place in cut}
    for kind, names, user, known in [
        ("variable", inputs.random, "limit state", used),
        ("constant", inputs.constants, "limit state", used),
        ("output", solver.outputs if solver else (), "limit state", used),
        ("component", components, "system", needed),
    ]:
        if idle := [f'"{name}"' for name in names if name not in known]:
            yield f"the {user} does not use the {kind}{'s' * (len(idle) > 1)} {listed(idle)}"
