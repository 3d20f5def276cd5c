"""`complement ui`."""

import os
import socket
import subprocess
from contextlib import suppress
from typing import Annotated

import typer

from complement.cli import flags
from complement.errors import InputError


def ui(
    tracking: flags.Tracking = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="Default: from 5000 on."),
    ] = None,
) -> None:
    """Browse the runs in MLflow's web interface, on loopback."""
    from complement.study.shadowing import refuse_shadows

    refuse_shadows("tracking")
    from tracking import artifacts, location, server

    uri = location.resolve(tracking)
    if uri.startswith(("http:", "https:", "databricks")):
        raise InputError(f"{location.without_login(uri)} is a server already: open it in a browser")
    if (path := location.sqlite_path(uri)) and not path.is_file():
        raise InputError(
            f"there is no MLflow store at {path}; go to the folder in which the study was run, "
            "or name the store with --tracking"
        )
    ports = range(port, port + 1) if port else range(5000, 5100)
    free = next((number for number in ports if _is_free(server.HOST, number)), None)
    if free is None:
        raise InputError(f"port {ports[0]} cannot be used; choose another with --port")

    if path:
        artifacts.follow(path)
    address = f"http://{server.HOST}:{free}"
    print(f"MLflow is starting on {address} and takes a few seconds. Ctrl-C stops it.")
    print(f"Open {address}{server.first_page(uri)}", flush=True)
    arguments, environment = server.command(uri, free)
    if os.name == "posix":  # In our place, so that it gets every signal that is meant for us.
        os.execve(arguments[0], arguments, environment)
    with suppress(KeyboardInterrupt):
        raise typer.Exit(subprocess.call(arguments, env=environment))


def _is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port)).close()
    except OSError:
        return False
    return True
