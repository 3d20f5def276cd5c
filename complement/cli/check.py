"""`complement check`."""

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from complement.cli.flags import ProblemName
from complement.cli.output import complain, show

if TYPE_CHECKING:
    from complement.problem import InputSpace, LimitState, Problem

_MOST_PAIRS = 20
_Z_999 = 3.090232306167813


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
    from complement.reading import printable

    found = catalogue.find(problem)
    if found.settings:
        _check_settings(found, problem)
    print(printable(": ".join(filter(None, [found.name, found.description]))), end="\n\n")
    show("Random inputs", _variables(found.space), right=range(2, 7))
    show("Constants", [(name, _constant(value)) for name, value in found.constants.items()])
    _show_dependence(found.space)
    if found.limit_state:
        lines = found.limit_state.describe().splitlines()
        lines += [f"system: {found.system.to_json()}"] if found.system else []
        show("Limit state (failure is g <= 0)", [[line] for line in lines])
        show("Simulator", _simulator(found.limit_state))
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
        settle({}, checked(problem.settings), {}, problem.space.dimension)
    except InputError as error:
        raise InputError(f"{source}: analysis: {error}") from None


def _variables(space: "InputSpace") -> Iterator[list[str]]:
    yield ["name", "distribution", "mean", "std", "cov", "0.1 %", "99.9 %"]
    for marginal, group in groupby(zip(space.marginals, space.names, strict=True), lambda p: p[0]):
        names = [name for _, name in group]
        mean, std = marginal.mean, marginal.std
        yield [
            ", ".join(names) if len(names) < 3 else f"{names[0]} ... {names[-1]}",
            marginal.describe(),
            f"{mean:.5g}" if abs(mean) > 1e-12 * std else "0",
            f"{std:.5g}",
            f"{100 * std / abs(mean):.3g} %" if abs(mean) > 0.11 * std else "",
            *(f"{x:.5g}" for x in marginal.from_normal([-_Z_999, _Z_999])),
        ]


def _simulator(limit_state: "LimitState") -> Iterator[list[str]]:
    if (simulator := limit_state.simulator) is None:
        return
    inputs = limit_state.inputs
    yield ["is", simulator.source]
    yield ["gives", ", ".join(simulator.names or ["what its first call shows"])]
    yield ["sees", inputs.listed(simulator.sees) or "no input"]
    if free := inputs.spelled_out(limit_state.model.uses) - simulator.sees:
        yield ["only the limit state uses", inputs.listed(free)]


def _constant(value: float | list[float]) -> str:
    if not isinstance(value, list):
        return f"{value:.12g}"
    more = f", ... ({len(value)} numbers)" * (len(value) > 8)
    return ", ".join(f"{item:.12g}" for item in value[:8]) + more


def _show_dependence(space: "InputSpace") -> None:
    from complement.problem.inputs.measures import pearson, spearman

    pairs, more = space.dependence.strongest(_MOST_PAIRS)
    correlations = [["", "", "Pearson", "Spearman", "copula"]]
    copulas = [["", "", "family", "Kendall's tau", "lower tail", "upper tail"]]
    for i, j, copula in pairs:
        names, laws = [space.names[i], space.names[j]], (space.marginals[i], space.marginals[j])
        ordinary = f"{pearson(copula, *laws):.3f}" if all(m.has_variance for m in laws) else ""
        correlations.append(
            [*names, ordinary, f"{spearman(copula):.3f}", f"{copula.parameter:.3f}"]
        )
        family = copula.name + (f", {copula.degrees:g} degrees" if copula.degrees else "")
        copulas.append([*names, family, *(f"{v:.3f}" for v in (copula.tau, *copula.tails))])
    correlations += [["...", f"{more} more", "", "", ""]] * bool(more)
    if pairs:
        show("Correlations", correlations, right=(2, 3, 4))
        show("Copulas, and their tail dependence", copulas, right=(3, 4, 5))
