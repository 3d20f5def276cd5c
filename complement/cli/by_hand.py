"""`complement ask`, `tell`, `status` and `export`: a study whose calls are made by hand."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from complement.cli import flags, varying
from complement.cli.output import as_table_stream, reserved_output, say, write_json
from complement.errors import InputError, listed

_MOST_IDS_SHOWN = 20


def ask(
    context: typer.Context,
    problem: flags.ProblemName,
    directory: flags.Directory = None,
    n: Annotated[int, typer.Option("-n", metavar="N", help="How many new points.")] = 1,
    vary: Annotated[
        str | None,
        typer.Option(metavar="NAME=VALUES", help="Ask for a sweep, as `sweep` takes it."),
    ] = None,
    design: Annotated[bool, typer.Option("--design", help="Ask for the file's design.")] = False,
    method: flags.Method = None,
    tolerance: flags.Tolerance = None,
    target_beta: flags.TargetBeta = None,
    max_calls: flags.MaxCalls = None,
    batch_size: flags.BatchSize = None,
    seed: flags.Seed = None,
    start_from: flags.StartFrom = None,
    on_crash: flags.OnCrash = None,
    pool: flags.Pool = None,
    policy: flags.Policy = None,
    score: flags.Score = None,
    settings: flags.Settings = None,
    tracking: flags.Tracking = None,
    no_tracking: flags.NoTracking = False,
) -> None:
    """Print, as CSV, the next points at which to call the simulator.

    Add a column g, or the outputs, and give the table to `complement tell`. Once the study is over,
    only the header is printed.
    """
    from complement import catalogue
    from complement.reading import write_csv
    from complement.study.options import whole_number
    from complement.study.storage.folders import new_directory

    count = whole_number("-n", n)
    with reserved_output() as output:
        found = catalogue.find(problem)
        found = found if vary is None else varying.for_sweep(found, vary)
        found = varying.for_design(found) if design else found
        for name in {"id", "g"} & set(found.space.names):
            raise InputError(f'"{name}" is a column of the table; rename the variable "{name}"')
        folder = directory or new_directory(found.name)
        engine = flags.engine_from(context, found, folder)
        engine.open()
        if directory is None:
            say(f"Study kept in {folder}")
        try:
            engine.retry()
            asked, calls = engine.ask(count), engine.study.calls
            table = ([call.id, *call.inputs.values()] for call in asked)
            write_csv(as_table_stream(output), ["id", *calls.headings], table)
            output.flush()
            if not len(asked) and engine.is_over:
                say(f"The study is over.\n{engine.result()}")
            elif len(asked) < count:
                say(f"Only {len(asked)} for now: tell the {calls.n_pending} pending calls first.")
        finally:
            engine.leave("paused")


def tell(
    directory: flags.StudyFolder,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="CSV or xlsx.")],
) -> None:
    """Record the simulator's values, from a table's columns: id, and g or the outputs.

    An empty g is still pending, and `nan` or `crashed` is a crash. The table is taken whole or not
    at all.
    """
    from complement.study.stored import tell_table

    new, pending = tell_table(directory, table)
    print(f"Recorded {new:,} new {'value' if new == 1 else 'values'}; {pending:,} pending.")


def status(directory: flags.StudyFolder, as_json: flags.Json = False) -> None:
    """Show a study's result so far, and what is pending."""
    from complement.results import summary
    from complement.study import read_record

    record = read_record(directory)
    pending = record.trials.ids[record.trials.pending].tolist()
    if as_json:
        write_json(sys.stdout, record.result.to_dict() | {"pending": pending})
        return
    ids = listed(pending, _MOST_IDS_SHOWN)
    waiting = (
        f"{len(pending):,} ({'id' if len(pending) == 1 else 'ids'} {ids})" if pending else "none"
    )
    print(summary.as_text([*record.result._lines(), ("Pending calls", waiting)]))


def export(directory: flags.StudyFolder) -> None:
    """Print every call of a study as CSV.

    Pending calls are there with an empty g. `tell` and --start-from both read the table back.
    """
    from complement.study import read_record

    read_record(directory, look_ahead=False).trials.write_csv(as_table_stream(sys.stdout))
