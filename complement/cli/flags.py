"""The arguments and flags that several commands share."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Context, Option

from complement.cli.output import quoted
from complement.errors import InputError

if TYPE_CHECKING:
    from complement.problem import Problem
    from complement.study.engine import Engine
    from tracking import Destination


def _share(text: str) -> float:
    from complement.problem.values import number

    try:
        return number(text, "it", percent=True)
    except InputError:
        raise BadParameter(f"write it as 0.05 or 5%, got {text!r}") from None


ProblemName = Annotated[
    str, Argument(metavar="PROBLEM", help="A problem file, or the name of a built-in problem.")
]
StudyFolder = Annotated[Path, Argument(metavar="DIR", help="The study's folder.")]
Directory = Annotated[
    Path | None,
    Option(
        metavar="DIR", help="Keep the study here, or resume it. Default: a new one in studies/."
    ),
]
Method = Annotated[
    str | None, Option(metavar="NAME", help="Default: auto. `complement list` shows the others.")
]
Tolerance = Annotated[
    float | None,
    Option(
        metavar="X",
        parser=_share,
        help="Stop when the 95 % interval is Pf give or take this. Default: 0.05, or 5%.",
    ),
]
TargetBeta = Annotated[
    float | None,
    Option(
        metavar="BETA", help="The least beta wanted. `run` stops once beta is clearly on one side."
    ),
]
MaxCalls = Annotated[
    int | None,
    Option(metavar="N", help="Never make more simulator calls than this in all. May be 0."),
]
BatchSize = Annotated[
    int | None, Option(metavar="N", help="Calls between one fit and the next. Default: 1.")
]
Seed = Annotated[int | None, Option(metavar="N", help="Default: one is drawn, and shown.")]
OnCrash = Annotated[
    str | None,
    Option(metavar="MEANING", help="What a crash means: failure, safe or unknown (the default)."),
]
Pool = Annotated[
    str | None, Option(metavar="A,B,...", help="The surrogates to choose among, or a pool's name.")
]
Policy = Annotated[str | None, Option(metavar="NAME", help="How a surrogate is chosen.")]
Score = Annotated[str | None, Option(metavar="NAME", help="What surrogates are compared by.")]
StartFrom = Annotated[
    list[Path] | None,
    Option(metavar="DIR|TABLE", help="Reuse the calls of a study or a table. May be repeated."),
]
Settings = Annotated[
    Path | None,
    Option(metavar="FILE", help="A TOML file whose [analysis] table holds options, as from tune."),
]
Tracking = Annotated[
    str | None, Option(metavar="URI", help="Default: MLFLOW_TRACKING_URI, or else mlflow.db here.")
]
NoTracking = Annotated[bool, Option("--no-tracking", help="Record nothing in MLflow.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]


def tracking_from(uri: str | None, off: bool) -> bool | str:
    if off and uri is not None:
        raise InputError("give --tracking or --no-tracking, not both")
    return not off if uri is None else uri


def store_from(uri: str | None) -> "Destination":
    """The store of a command that can do nothing without one."""
    from complement.study.reporting.observer import destination_of

    if (destination := destination_of(uri or True)) is None:
        raise InputError(f'--tracking must name an MLflow store here, got "{uri}"')
    return destination


def engine_from(context: Context, problem: "Problem", folder: Path) -> "Engine":
    """The study of `problem` in `folder`, under the flags of the command that is running."""
    from complement.study.engine import Engine
    from complement.study.options import NAMES

    given = context.params
    settings = given["settings"] and Path(given["settings"])
    options = options_from(settings, **{name: given[name] for name in NAMES})
    tracking = tracking_from(given["tracking"], given["no_tracking"])
    earlier = [Path(path) for path in given["start_from"] or ()] or None
    return Engine(problem, options, folder, tracking, earlier, partial(_command_for_reuse, context))


def _command_for_reuse(context: Context, old: Path, new: Path) -> str:
    """The command that is running, changed to start a study in `new` from the calls in `old`."""
    words = ["complement", str(context.info_name), context.params["problem"]]
    for flag in context.command.params:
        value = context.params.get(str(flag.name))
        is_secret = flag.name == "tracking" and "@" in str(value)
        if (
            flag.name in ("problem", "directory", "start_from")
            or is_secret
            or value == flag.default
        ):
            continue
        words += [flag.opts[0]] if value is True else [flag.opts[0], str(value)]
    words += ["--start-from", str(old), "--directory", str(new)]
    return " ".join(map(quoted, words))


def options_from(settings: Path | None, **flags: Any) -> dict[str, Any]:
    """The options in a settings file, and over them the flags that were given."""
    from complement.faults import Faults
    from complement.problem.file.settings import read_settings
    from complement.reading import read_toml

    options = {}
    if settings is not None:
        if not isinstance(table := read_toml(settings).get("analysis"), dict):
            raise InputError(f"{settings} has no [analysis] table")
        options = read_settings(table, faults := Faults())
        faults.check(str(settings))
    return options | {name: value for name, value in flags.items() if value is not None}
