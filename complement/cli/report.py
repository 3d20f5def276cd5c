"""`complement report` and `complement track`: a study's record, made again from its journal."""

import typer

from complement.cli import flags
from complement.errors import InputError

_PATIENCE = 100.0
"""Seconds to wait for a slow store, when sending the record is all that was asked for."""


def report(directory: flags.StudyFolder) -> None:
    """Write report.html in a study's folder.

    It is one page, which works offline and prints well.
    """
    from complement.report import Report
    from complement.study import read_record

    page, path = Report(read_record(directory)), directory / "report.html"
    try:
        page.save(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    print(path)


def track(directory: flags.StudyFolder, tracking: flags.Tracking = None) -> None:
    """Send a study's record to MLflow afterwards.

    Only what its run lacks is added, so this can be repeated.
    """
    destination = flags.store_from(tracking)
    from complement.study import read_record
    from complement.study.engine import report_files
    from complement.study.reporting.tracker import StudyTracker
    from tracking.location import without_login

    record = read_record(directory)
    if running := record.result.status == "running":  # A provisional step could not be undone.
        record = read_record(directory, look_ahead=False)
    tracker = StudyTracker(directory, destination, report_files)
    tracker.started(record)
    sent = tracker.ended(record, "paused" if running else "finished", patience=_PATIENCE)
    if not (sent and tracker.run):
        raise typer.Exit(1)
    print(f"The record is in {without_login(tracker.run.uri)}, as run {tracker.run.id}")
