"""`complement ui`."""

import os
import signal
import socket
from contextlib import suppress
from typing import Annotated

import typer

from complement.cli import flags
from complement.cli.output import complain
from complement.errors import InputError


def ui(
    tracking: flags.Tracking = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="Default: from 5000 on."),
    ] = None,
) -> None:
    """Browse the runs in MLflow's web interface, on loopback."""
    asked = flags.store_from(tracking).uri
    from tracking import artifacts, location, server

    uri = _store(location.resolve(asked))
    ports = range(port, port + 1) if port else range(5000, 5100)
    free = next((number for number in ports if _is_free(server.HOST, number)), None)
    if free is None:
        raise InputError(f"port {ports[0]} cannot be used; choose another with --port")

    if path := location.sqlite_path(uri):
        artifacts.follow(path)
    address = f"http://{server.HOST}:{free}"
    for name in ("SIGTERM", "SIGHUP"):  # These too must stop the server, unless under nohup.
        if hasattr(signal, name) and signal.getsignal(signal.Signals[name]) == signal.SIG_DFL:
            signal.signal(signal.Signals[name], signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        print(f"MLflow is starting on {address} and takes a few seconds. Ctrl-C stops it.")
        for title, page in server.first_pages(uri).items():
            print(f"Open {address}{page} for {title}", flush=True)
        raise typer.Exit(1 if server.serve(uri, free) else 0)


def _store(asked: str) -> str:
    """The store that runs sent to `asked` are in. It must be there, and need no migration."""
    from tracking.location import QUIET, sqlite_path, without_login

    if asked.startswith(("http:", "https:", "databricks")):
        raise InputError(f"{without_login(asked)} is a server already: open it in a browser")
    os.environ.update(QUIET)  # Before MLflow is imported.
    from tracking.schema import usable

    try:
        uri, why = usable(asked)
    except Exception as error:
        cause = str(error).partition("\n")[0]
        raise InputError(without_login(f"cannot read {asked}: {cause}")) from error
    objection = without_login(f"{asked}: {why}. It is left as it is")
    if (path := sqlite_path(uri)) and not path.is_file():
        raise InputError(
            f"{objection}; browse it with the MLflow that made it"
            if why
            else f"there is no MLflow store at {path}; go to the folder in which the study was "
            "run, or name the store with --tracking"
        )
    if why:
        complain("Warning", f"{objection}, and the runs in {uri} are shown")
    return uri


def _is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port)).close()
    except OSError:
        return False
    return True
