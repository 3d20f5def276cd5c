"""Workers in the jobs of a Slurm or PBS queue, set up for long calls to a simulator."""

import logging
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from complement.errors import InputError, suggest
from complement.simulation.cluster import dask_module
from complement.simulation.worker_side import JOB_ENDS, THREADS

_REFILL_SECONDS, _RETRY_SECONDS = 2.0, 300.0
_LAST_SECONDS = 60  # Of a job, in which no call should be running: the queue's clock began first.
_NO_DASHBOARD = "127.0.0.1:0"  # Dask serves its status pages even with no dashboard.


@contextmanager
def job_cluster(
    system: str,
    *,
    jobs: int,
    walltime: str,
    memory: str,
    cpus: int = 1,
    prologue: Sequence[str] = (),
    **options: Any,
) -> Iterator[Any]:
    """A dask-jobqueue cluster to give as `scheduler`. Each job makes one call at a time.

    A job that ends is replaced, and none is given a call that its wall time is likely to cut
    short. A call may be silent for hours, start processes, and use all of its job's CPUs and
    memory. The traffic is encrypted with keys made for this cluster.

    Parameters
    ----------
    system : "slurm" or "pbs".
    jobs : How many to keep in the queue.
    walltime, memory, cpus : Of each, as "24:00:00", "8GB" and 4.
    prologue : Lines that a job runs first, such as "module load calculix".
    options : For dask-jobqueue's `SLURMCluster` or `PBSCluster`, such as `interface`, `queue` and
        `account`. They take the place of ours.

    Examples
    --------
    >>> with job_cluster("slurm", jobs=8, walltime="24:00:00", memory="8GB") as cluster:
    ...     result = analyze(problem, directory="study", scheduler=cluster)
    """
    kinds = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}
    if system not in kinds:
        raise InputError(f'unknown queueing system "{system}"{suggest(str(system), kinds)}')
    for name, count in {"jobs": jobs, "cpus": cpus}.items():
        if type(count) is not int or count < 1:
            raise InputError(f"{name} must be a whole number, at least 1; got {count!r}")
    dask, kind = dask_module("dask"), getattr(dask_module("dask_jobqueue"), kinds[system])
    settings = {
        "cores": 1,  # Dask's threads, and so the calls at once.
        "processes": 1,
        "memory": memory,
        "walltime": walltime,
        "job_script_prologue": [*_exports(walltime, cpus), *_lines(prologue)],
        "security": True,
        "shared_temp_directory": ".",  # Where the jobs find the keys.
        "scheduler_options": {"dashboard": False, "dashboard_address": _NO_DASHBOARD},
        "worker_extra_args": [
            *("--memory-limit", "0"),  # The queue's own limit is enough, and it pauses nothing.
            *("--no-dashboard", "--dashboard-address", _NO_DASHBOARD),
        ],
    }
    resources = f"select=1:ncpus={cpus}:mem={memory.replace(' ', '')}"
    settings |= {"job_cpu": cpus} if system == "slurm" else {"resource_spec": resources}
    # Compiled code that holds the GIL keeps a healthy worker silent.
    with dask.config.set({"distributed.scheduler.worker-ttl": None}):
        cluster = kind(**settings | options)
    try:
        with _kept_at(cluster, jobs):
            yield cluster
    finally:
        with suppress(AssertionError):  # Dask's last check trips on a job that was never queued.
            cluster.close()


def _lines(prologue: Sequence[str]) -> Sequence[str]:
    return [prologue] if isinstance(prologue, str) else prologue


def _exports(walltime: str, cpus: int) -> list[str]:
    if not (parts := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", str(walltime))):
        raise InputError(
            f'walltime must be hours, minutes and seconds, as "24:00:00"; got {walltime!r}'
        )
    days, hours, minutes, seconds = map(int, parts.groups("0"))
    seconds += 60 * (minutes + 60 * (hours + 24 * days))
    return [
        f"export {JOB_ENDS}=$(($(date +%s) + {seconds - _LAST_SECONDS}))",
        "export DASK_DISTRIBUTED__WORKER__DAEMON=False",  # A daemon may not start processes.
        *(f"export {name}={cpus}" for name in THREADS),
    ]


@contextmanager
def _kept_at(cluster: Any, jobs: int) -> Iterator[None]:
    """Dask forgets a job whose worker has gone, and queues another only when asked to scale."""

    async def queued() -> None:
        await cluster
        for job in list(cluster.workers.values()):
            await job  # Tries again, and raises, if the queue had refused it.

    def fill() -> str | None:
        try:
            cluster.scale(jobs=jobs)
            cluster.sync(queued)
        except (OSError, RuntimeError, ValueError) as error:
            return f"the workers' jobs cannot be queued: {error}"
        return None

    def refill() -> None:
        trouble = None
        while not stopping.wait(_RETRY_SECONDS if trouble else _REFILL_SECONDS):
            if trouble := fill():
                logging.getLogger("complement").warning("%s", trouble)

    if trouble := fill():
        raise InputError(trouble)
    stopping = threading.Event()
    (keeper := threading.Thread(target=refill, daemon=True)).start()
    try:
        yield
    finally:
        stopping.set()
        keeper.join()
