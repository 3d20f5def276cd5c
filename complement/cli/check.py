"""`complement check`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from complement.cli.flags import ProblemName
from complement.cli.output import complain, paragraph, show

if TYPE_CHECKING:
    from complement.problem import LimitState, Problem


Probing = Annotated[
    bool,
    typer.Option(
        "--probe",
        help="Spend about ten more calls, and one for each input, to look for a plateau, noise, "
        "an input with no effect, and crashes in the tails.",
    ),
]


def check(problem: ProblemName, probe: Probing = False) -> None:
    """Show how each input was understood, and call g once at the means."""
    from complement import catalogue
    from complement.cli.check_inputs import show_dependence, show_variables

    found = catalogue.find(problem)
    if found.settings:
        _check_settings(found, problem)
    plan = found.for_design().plan if found.design_table else None
    paragraph(": ".join(filter(None, [found.name, found.description])))
    print()
    show_variables(found.space)
    show("Constants", [(k, _constant(v) + _label(found, k)) for k, v in found.constants.items()])
    show_dependence(found.space)
    if found.limit_state:
        lines = found.limit_state.describe().splitlines()
        lines += [f"system: {found.system.to_json()}"] if found.system else []
        show("Limit state (failure is g <= 0)", [[line] for line in lines])
        show("Simulator", _simulator(found.limit_state))
    if plan:
        bounds = [(name, f"from {low:g} to {high:g}") for name, (low, high) in plan.vary.items()]
        show(f"Design: {plan.describe()}", bounds)
    show("Analysis", [(name, str(value)) for name, value in found.settings.items()])
    for warning in found.warnings():
        complain("Warning", warning)
    if found.limit_state is None:
        print("There is no limit state, so this problem is for `ask` and `tell`.")
    elif not found.limit_state.can_run:
        print("The simulator has no function, so this problem is for `ask` and `tell`.")
    else:
        from complement.cli.first_calls import make_calls

        make_calls(found, probe)


def _check_settings(problem: "Problem", source: str) -> None:
    """Refuse what `run` would refuse in the file's [analysis] table."""
    from complement.errors import InputError
    from complement.study.options import checked, settle

    try:
        settle({}, checked(problem.settings), {}, problem.space)
    except InputError as error:
        raise InputError(f"{source}: analysis: {error}") from None


def _simulator(limit_state: "LimitState") -> Iterator[list[str]]:
    if (simulator := limit_state.simulator) is None:
        return
    inputs = limit_state.inputs
    yield ["is", simulator.source]
    yield ["gives", ", ".join(simulator.names or ["what its first call shows"])]
    yield ["sees", inputs.listed(simulator.sees) or "no input"]
    if free := inputs.spelled_out(limit_state.model.uses) - simulator.sees:
        yield ["only the limit state uses", inputs.listed(free)]


def _label(problem: "Problem", name: str) -> str:
    """What follows a constant's value: " m (Clear span)"."""
    label = problem.labels.get(name, {})
    unit, description = label.get("unit"), label.get("description")
    return f" {unit}" * bool(unit) + f" ({description})" * bool(description)


def _constant(value: float | list[float]) -> str:
    if not isinstance(value, list):
        return f"{value:.12g}"
    more = f", ... ({len(value)} numbers)" * (len(value) > 8)
    return ", ".join(f"{item:.12g}" for item in value[:8]) + more
