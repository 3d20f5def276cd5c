"""A Dask client: on workers that we start on this machine, or on the user's cluster."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from typing import Any

from complement.errors import InputError

CONNECT_SECONDS = 10

_LOCAL_SETTINGS = {
    "distributed.worker.daemon": False,  # so that g may start processes of its own
    "distributed.scheduler.worker-ttl": None,  # compiled code can keep a worker silent for hours
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1000h",
}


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
    try:
        import dask
        import distributed
    except ImportError as error:
        raise InputError(
            'workers and scheduler need Dask: pip install "complement-basis[dask]"'
        ) from error
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    with ExitStack() as stack:
        if scheduler is None:
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
            scratch = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
            scheduler = stack.enter_context(_local_cluster(workers, scratch))
        yield stack.enter_context(_connected(scheduler))


def _local_cluster(workers: int, scratch: str) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        local_directory=scratch,
        silence_logs=logging.CRITICAL,
    )


def _connected(scheduler: Any) -> Any:
    from distributed import Client

    if not isinstance(scheduler, str) and not hasattr(scheduler, "scheduler_address"):
        raise InputError(f"scheduler must be an address, a cluster or a client, got {scheduler!r}")
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"the scheduler at {scheduler} cannot be reached: {error}") from error
