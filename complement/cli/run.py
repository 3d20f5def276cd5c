"""`complement run`."""

from typing import Annotated

import typer

from complement.cli import flags
from complement.cli.output import quoted, reserved_output, say, write_answer
from complement.errors import AnalysisError


def run(
    context: typer.Context,
    problem: flags.ProblemName,
    method: flags.Method = None,
    tolerance: flags.Tolerance = None,
    target_beta: flags.TargetBeta = None,
    max_calls: flags.MaxCalls = None,
    batch_size: flags.BatchSize = None,
    workers: Annotated[int, typer.Option(metavar="N", help="Make this many calls at once.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Make calls on this Dask cluster.")
    ] = None,
    seed: flags.Seed = None,
    directory: flags.Directory = None,
    start_from: flags.StartFrom = None,
    on_crash: flags.OnCrash = None,
    pool: flags.Pool = None,
    policy: flags.Policy = None,
    score: flags.Score = None,
    settings: flags.Settings = None,
    tracking: flags.Tracking = None,
    no_tracking: flags.NoTracking = False,
    as_json: flags.Json = False,
) -> None:
    """Find a problem's failure probability.

    The same command with the same --directory resumes, and a larger --max-calls or a smaller
    --tolerance carries on from the calls already made.
    """
    from complement import catalogue
    from complement.study.scheduling import running
    from complement.study.storage.folders import new_directory

    with reserved_output() as output:
        found = catalogue.find(problem)
        found = context.obj(found) if context.obj else found  # For a sweep or a design.
        folder = directory or new_directory(found.name)
        engine = flags.engine_from(context, found, folder)
        resume = f"To go on, run the same command with --directory {quoted(folder)}"

        def opened() -> None:
            made = engine.study.calls.n_made
            after = f" after {made:,} calls" * bool(made)
            say(f"Resuming {folder}{after}" if engine.resumes else f"Study kept in {folder}")

        try:
            result = running.run(
                engine, progress=None, workers=workers, scheduler=scheduler, opened=opened
            )
        except (KeyboardInterrupt, SystemExit, AnalysisError) as error:
            if engine.is_open:
                write_answer(output, engine.record(look_ahead=False).result, as_json)
                say(f"Stopped. {resume}")
            if isinstance(error, KeyboardInterrupt):
                raise typer.Exit(130) from None
            raise
        write_answer(output, result, as_json)
    # A method that gave up with most of its budget left would not use a larger one.
    if result.status == "budget" and engine.study.room <= result.n_calls:
        say(f"{resume} and {'no --max-calls 0' if max_calls == 0 else 'a larger --max-calls'}")
    elif engine.study.looks_broken:
        say(resume)
    if not result.converged:
        raise typer.Exit(3)
