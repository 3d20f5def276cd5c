"""The `complement` command. Each command imports what it needs, so that `--help` is quick."""

import logging
import sys
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from complement import __version__
from complement.cli import by_hand, check, compare, listing, report, run, tune, ui, varying
from complement.cli.output import complain
from complement.errors import AnalysisError, InputError, mistyped

_COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run,
    "sweep": varying.like_run(varying.for_sweep),
    "design": varying.like_run(varying.for_design),
    "check": check.check,
    "ask": by_hand.ask,
    "tell": by_hand.tell,
    "status": by_hand.status,
    "export": by_hand.export,
    "report": report.report,
    "track": report.track,
    "ui": ui.ui,
    "compare": compare.compare,
    "tune": tune.tune,
    "list": listing.list_builtin,
}


class _Commands(TyperGroup):
    """Hints at a command or a flag only after a typing slip: `--min-calls` is not `--max-calls`."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] not in self.commands and (meant := mistyped(args[0], self.commands)):
            ctx.fail(f"No such command {args[0]!r}. Did you mean {meant!r}?")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:  # which class it is depends on the version of Typer
            if alike := (fields := vars(error)).get("possibilities"):
                fields["possibilities"] = [*filter(None, [mistyped(fields["option_name"], alike)])]
            raise


# Plain help: Rich's takes longer to import than the rest of `--help` takes to run.
app = typer.Typer(
    name="complement",
    cls=_Commands,
    suggest_commands=False,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"complement {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """The failure probability of an expensive simulator, in few calls.

    Try `complement run truss23`. Exit status: 0 done, 1 could not go on, 2 bad input,
    3 ended without converging.
    """


def _with_plain_errors(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def wrapped(**arguments: Any) -> None:
        try:
            command(**arguments)
        except (InputError, AnalysisError) as error:
            complain("Error", str(error))
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None

    return wrapped


for _name, _command in _COMMANDS.items():
    app.command(_name)(_with_plain_errors(_command))


class _PlainWarnings(logging.Handler):
    """Looks standard error up each time, since a progress bar stands in for it while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        complain("Warning", record.getMessage())


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Greek name must not stop a result from being printed in a narrow code page.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    logging.getLogger("complement").addHandler(_PlainWarnings())
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    app(prog_name="complement")
