"""`complement report` and `complement track`: a study's record, made again from its journal."""

from pathlib import Path
from typing import Annotated

import typer

from complement.errors import InputError

Directory = Annotated[Path, typer.Argument(metavar="DIR", help="The study's folder.")]


def report(directory: Directory) -> None:
    """Write report.html in a study's folder: one page that works offline and prints well."""
    from complement.report import Report
    from complement.study import read_record

    page = Report(read_record(directory))
    try:
        print(page.save(directory / "report.html"))
    except OSError as error:
        raise InputError(f"cannot write report.html in {directory}: {error.strerror}") from error


def track(
    directory: Directory,
    tracking: Annotated[
        str | None,
        typer.Option(metavar="URI", help="The store, if not MLFLOW_TRACKING_URI or the study's."),
    ] = None,
) -> None:
    """Send a study's record to MLflow, or the part of it that is missing there."""
    from complement.study import read_record
    from complement.study.tracker import send

    if not (where := send(read_record(directory), directory, tracking)):
        raise typer.Exit(1)
    print(f"The record is in {where}")
