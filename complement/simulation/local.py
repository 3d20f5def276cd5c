"""Dask workers on this machine. Run as a module, this is one of them.

They are plain child processes. Dask's own would import the user's script again, and so start
its analysis again, unless it guards its main part.
"""

import asyncio
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from complement.errors import AnalysisError
from complement.simulation.worker_side import THREADS

_ALIVE = ("running", "paused")
_LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
_QUIET: dict[str, Any] = {
    "distributed.scheduler.worker-ttl": None,  # compiled code can keep a worker silent for hours
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "500ms",
}


@contextmanager
def local_cluster(count: int) -> Iterator[Any]:
    """A scheduler on loopback with `count` workers. One that dies is replaced."""
    import dask
    from distributed import LocalCluster

    # It prints a harmless traceback when a worker's last message crosses the cluster's closing.
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)
    with (
        dask.config.set(_QUIET),
        TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        LocalCluster(
            n_workers=0,
            host=_LOOPBACK["host"],
            scheduler_port=0,
            scheduler_kwargs=_LOOPBACK,
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        workers = _WorkerProcesses(cluster.scheduler_address, scratch)
        try:
            workers.start(count, cluster.scheduler)
            yield cluster
        finally:
            workers.stop()


class _WorkerProcesses:
    def __init__(self, address: str, scratch: str) -> None:
        self._command = [sys.executable, "-P", "-m", __name__, address, scratch, str(os.getpid())]
        self._processes: list[subprocess.Popen[bytes]] = []
        self._stopping = threading.Event()
        self._keeper = threading.Thread(target=self._replace_the_dead, daemon=True)

    def start(self, count: int, scheduler: Any) -> None:
        self._processes.extend(self._started() for _ in range(count))
        while len(scheduler.running) < count:
            if any(process.poll() is not None for process in self._processes):
                raise AnalysisError("a worker could not be started")
            time.sleep(0.02)
        self._keeper.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._keeper.is_alive():
            self._keeper.join()
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.wait()

    def _replace_the_dead(self) -> None:
        while not self._stopping.wait(0.5):
            for place, process in enumerate(self._processes):
                if process.poll() is not None:
                    with suppress(OSError):
                        self._processes[place] = self._started()

    def _started(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [*self._command, *sys.path],
            env=dict.fromkeys(THREADS, "1") | dict(os.environ),
            stdin=subprocess.DEVNULL,
            stdout=2,  # what g prints must not mix with a result
            start_new_session=True,  # Ctrl-C is for the study alone
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # and on Windows
        )


async def _serve(address: str, scratch: str, parent: psutil.Process) -> None:
    import dask
    from distributed import Worker

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    dask.config.set(_QUIET)
    options = {"nthreads": 1, "memory_limit": 0, "local_directory": scratch, "death_timeout": 60}
    worker = await Worker(address, **options, **_LOOPBACK)
    with suppress(psutil.Error):
        while worker.status.name in _ALIVE and parent.status() != psutil.STATUS_ZOMBIE:
            await asyncio.sleep(0.25)
    os._exit(0)  # without waiting for the call in hand


if __name__ == "__main__":
    _, address, scratch, parent, *sys.path[:] = sys.argv
    asyncio.run(_serve(address, scratch, psutil.Process(int(parent))))
