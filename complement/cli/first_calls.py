"""The calls that `complement check` makes: one at the means, and those of `--probe`."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import typer

from complement.cli.output import complain, show
from complement.problem import Outputs, Problem, SolverOutputs
from complement.reading import printable
from complement.simulation.probe import Probe, Tried
from complement.solver import Solver
from complement.solver.outputs.lines import quote
from complement.solver.warnings import warnings_from
from complement.solver.written import STDOUT, label

_MOST_OUTPUTS = 50


def make_calls(problem: Problem, probing: bool) -> None:
    """Print what they give. The solver's folders are kept only if there is something to see."""
    assert problem.limit_state
    if solver := problem.limit_state.solver:
        solver.check_program()
    scratch = Path(tempfile.mkdtemp(prefix="complement-check-"))
    probe, is_worth_keeping = Probe(problem, scratch), False
    try:
        started = time.perf_counter()
        centre = probe.call(probe.centre)
        seconds = time.perf_counter() - started
        show("Outputs at the means", _outputs(problem, centre.outputs, solver))
        if centre.cause:
            is_worth_keeping = centre.folder.exists()
            kept = f"; its files are in {centre.folder}" * is_worth_keeping
            complain("Error", f"the call at the means crashed: {centre.cause}{kept}")
            raise typer.Exit(3)
        _show_margins(problem, centre, seconds)
        faults = _probed(probe, centre) if probing else []
        faults += _of_traces(probe.calls)
        for fault in faults:
            complain("Warning", fault)
        if probing and not faults:
            print("The probe found nothing wrong.")
        if is_worth_keeping := bool(solver and (solver.keep == "all" or (probing and faults))):
            print(f"The solver's files are in {scratch}")
    finally:
        if not is_worth_keeping:
            shutil.rmtree(scratch, ignore_errors=True)


def _show_margins(problem: Problem, centre: Tried, seconds: float) -> None:
    for name, part in centre.parts.items() if problem.system else ():
        print(f"{printable(name)} at the means = {part:.6g}")
    print(f"g at the means = {centre.g:.6g}  (one call took {seconds:.2g} s)", flush=True)
    if centre.g <= 0:
        complain("Warning", "g <= 0 at the means, which is failure; check the sign and the units")


def _probed(probe: Probe, centre: Tried) -> list[str]:
    faults = list(probe.faults(centre))
    print()
    show(f"Probe ({len(probe.calls) - 1} more calls)", probe.facts)
    return faults


def _outputs(problem: Problem, outputs: Outputs, solver: Solver | None) -> Iterator[list[str]]:
    """Each one's value and, for a solver, how many lines matched and which was taken."""
    for name, value in list(outputs.items())[:_MOST_OUTPUTS]:
        text = f"{value:.9g}" if np.ndim(value) == 0 else _vector(value)
        row = [name, f"{text} {problem.labels.get(name, {}).get('unit', '')}".rstrip()]
        if solver and isinstance(outputs, SolverOutputs):
            (_, source, matches), output = outputs.run.readings[name], solver.outputs[name]
            take, count = output.take or "last", len(matches)
            row.append("1 match" if count == 1 else f"{take} of {count:,} matches")
            place = f"{label(output.file or STDOUT)}, {'to ' * (take == 'all')}line {source.number}"
            row.append(f"{place}: {quote(source.line)}")
        yield row
    if len(outputs) > _MOST_OUTPUTS:
        yield ["...", f"{len(outputs) - _MOST_OUTPUTS:,} more", *[""] * (len(row) - 2)]


def _vector(values: np.ndarray) -> str:
    return f"{len(values):,} numbers, from {values.min():.6g} to {values.max():.6g}"


def _of_traces(calls: list[Tried]) -> list[str]:
    """The warnings that a study would give, and any words of failure in the first call."""
    traces = {
        id: tried.outputs.run.trace
        for id, tried in enumerate(calls, start=1)
        if isinstance(tried.outputs, SolverOutputs)
    }
    first = traces.get(1, {})
    said = [
        f'the call at the means printed words of failure, in {label(file)}:\n"{line}"\n'
        "If the solver gave up, add a crash_pattern to [solver]; if not, a success_pattern."
        for file, line in first.get("complaints", [])[:1]
        if not first.get("confirmed") and "denial" not in first
    ]
    return said + [warning.text for warning in warnings_from(traces)]
