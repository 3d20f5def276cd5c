"""`complement tune`."""

from typing import Annotated

from typer import Option

from complement.cli import flags
from complement.cli.compare import Directory, Problems, Scheduler, Workers, repeated, resumable
from complement.cli.output import quoted, reserved_output, say, write_answer


def tune(
    problems: Problems,
    method: Annotated[str, Option(metavar="NAME", help="A method that has a pool.")] = "auto",
    trials: Annotated[int, Option(metavar="N", help="Try this many settings.")] = 32,
    seeds: Annotated[int, Option(metavar="N", help="Seeds a problem, unless pruned.")] = 5,
    check_seeds: Annotated[int, Option(metavar="N", help="Other seeds, for the check.")] = 10,
    policy: Annotated[list[str] | None, repeated("NAME", "A policy to try. Default: all.")] = None,
    score: Annotated[list[str] | None, repeated("NAME", "A score to try. Default: all.")] = None,
    pool: Annotated[
        str | None, Option(metavar="A,B,...", help="The surrogates that a trial may take.")
    ] = None,
    tolerance: flags.Tolerance = None,
    max_calls: flags.MaxCalls = None,
    batch_size: flags.BatchSize = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    directory: Directory = None,
    tracking: flags.Tracking = None,
    no_tracking: flags.NoTracking = False,
    as_json: flags.Json = False,
) -> None:
    """Tune the policy and the pool on problems with known answers.

    It writes settings.toml, for `complement run --settings`. The same command with the same
    --directory resumes, and more --trials carry on.
    """
    from complement.comparison import tuning

    with reserved_output() as output, resumable(directory, "tuning") as folder:
        found = tuning.tune(
            problems, method, trials=trials, seeds=seeds, check_seeds=check_seeds,
            policies=policy, scores=score, pool=pool, directory=folder, workers=workers,
            scheduler=scheduler, tracking=flags.tracking_from(tracking, no_tracking),
            tolerance=tolerance, max_calls=max_calls, batch_size=batch_size,
        )  # fmt: skip
        write_answer(output, found, as_json)
    say(f"The trials are in {folder / tuning.PAGE}")
    if found.adopted:
        say(f"To use it: complement run PROBLEM --settings {quoted(folder / tuning.FILE)}")
