"""`complement compare`."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from complement.cli import flags
from complement.cli.output import quoted, reserved_output, say, write_answer
from complement.errors import AnalysisError

Problems = Annotated[
    list[str], Argument(metavar="PROBLEM...", help="Problem files, or names of built-in problems.")
]
Workers = Annotated[int, Option(metavar="N", help="Make this many runs at once.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Make runs on this Dask cluster.")]
Directory = Annotated[
    Path | None,
    Option(metavar="DIR", help="Keep the runs here, or resume. Default: a new one in studies/."),
]


def repeated(metavar: str, words: str) -> Any:
    return Option(metavar=metavar, help=f"{words} Repeat it for each.")


def compare(
    problems: Problems,
    method: Annotated[list[str] | None, repeated("NAME", "A method. Default: auto.")] = None,
    policy: Annotated[list[str] | None, repeated("NAME", "A selection policy.")] = None,
    score: Annotated[list[str] | None, repeated("NAME", "A leave-one-out score.")] = None,
    pool: Annotated[list[str] | None, repeated("A,B,...", "A pool of surrogates.")] = None,
    settings: Annotated[
        list[Path] | None, repeated("FILE", "A contender's [analysis] table, as from tune.")
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Run seeds 1 to N.")] = 10,
    tolerance: flags.Tolerance = None,
    target_beta: flags.TargetBeta = None,
    max_calls: flags.MaxCalls = None,
    batch_size: flags.BatchSize = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    directory: Directory = None,
    tracking: flags.Tracking = None,
    no_tracking: flags.NoTracking = False,
    as_json: flags.Json = False,
) -> None:
    """Compare methods, policies or pools over problems and seeds.

    Each combination of --method, --policy, --score and --pool is a contender, and so is each
    --settings file. The same command with the same --directory resumes.
    """
    from complement import comparison

    axes = {"method": method, "policy": policy, "score": score, "pool": pool}
    axes = {name: list(dict.fromkeys(values)) for name, values in axes.items() if values}
    contenders = _combinations(axes) if axes or not settings else {}
    contenders |= {str(path): flags.options_from(path) for path in settings or ()}
    shared = flags.options_from(
        None, tolerance=tolerance, target_beta=target_beta, max_calls=max_calls,
        batch_size=batch_size,
    )  # fmt: skip
    with reserved_output() as output, resumable(directory, "comparison") as folder:
        found = comparison.compare(
            problems,
            {label: options | shared for label, options in contenders.items()},
            seeds,
            directory=folder,
            workers=workers,
            scheduler=scheduler,
            tracking=flags.tracking_from(tracking, no_tracking),
        )
        write_answer(output, found, as_json)
    say(f"Written: {folder / 'comparison.html'} and {folder / 'comparison.csv'}")
    if all(row.status == "error" for row in found.rows):
        raise AnalysisError(f"every run raised, the first with {found.rows[0].reason}")


@contextmanager
def resumable(directory: Path | None, kind: str) -> Iterator[Path]:
    """The folder to work in. If the work is stopped, say how to go on."""
    from complement.study.storage.folders import new_directory

    folder = directory or new_directory(kind)
    try:
        yield folder
    except (KeyboardInterrupt, SystemExit, AnalysisError) as error:
        say(f"Stopped. To go on, run the same command with --directory {quoted(folder)}")
        if isinstance(error, KeyboardInterrupt):
            raise typer.Exit(130) from None
        raise


def _combinations(axes: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Options by label. A label names what differs between contenders, or else all there is."""
    named = [name for name, values in axes.items() if len(values) > 1] or list(axes)
    contenders = {}
    for values in product(*axes.values()):
        options = dict(zip(axes, values, strict=True))
        label = " ".join(options[name] for name in named) or "default"
        if "pool" in options:
            options["pool"] = [name.strip() for name in options["pool"].split(",")]
        contenders[label] = options
    return contenders
