"""A Dask client: on workers that we start on this machine, or on the user's cluster."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

from complement.errors import AnalysisError, InputError

CONNECT_SECONDS = 10


def dask_module(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            "workers and scheduler need Dask, which is the extra complement-basis[dask]: "
            'run pip install ".[dask]" in the project\'s folder'
        ) from error


@contextmanager
def open_client(workers: int = 1, scheduler: Any = None) -> Iterator[Any]:
    """A `distributed.Client`. Whatever is started for it listens on loopback, and ends with it.

    Parameters
    ----------
    workers : How many processes to start, of one thread each, if there is no `scheduler`.
    scheduler : An address, a cluster such as dask-jobqueue's, or a client.
    """
    if scheduler is not None and workers != 1:
        raise InputError("give workers or scheduler, not both: a cluster has its own workers")
    if isinstance(scheduler, dask_module("distributed").Client):
        yield scheduler
        return
    with ExitStack() as stack:
        if scheduler is None:
            from complement.simulation.local import local_cluster

            scheduler = stack.enter_context(local_cluster(workers))
        # Closing a client that has lost its scheduler logs a traceback. We say so in one line.
        log = logging.getLogger("distributed.client")
        log.addFilter(_has_no_traceback)
        stack.callback(log.removeFilter, _has_no_traceback)
        yield stack.enter_context(_connected(scheduler))


@contextmanager
def reaching(client: Any) -> Iterator[None]:
    """A block that talks to the scheduler, and raises AnalysisError if that has gone."""
    try:
        if client.status != "running":
            raise OSError("the connection is closed")
        yield
    except Exception as error:
        raise AnalysisError(f"the scheduler has been lost: {error}") from error


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


def _connected(scheduler: Any) -> Any:
    from distributed import Client

    if not isinstance(scheduler, str) and not hasattr(scheduler, "scheduler_address"):
        raise InputError(f"scheduler must be an address, a cluster or a client, got {scheduler!r}")
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"the scheduler at {scheduler} cannot be reached: {error}") from error
