"""Running g: in this process, in workers on this machine, or on a Dask cluster."""

from complement.simulation.cluster import open_client
from complement.simulation.queues import job_cluster
from complement.simulation.runner import Runner, open_runner

__all__ = ["Runner", "job_cluster", "open_client", "open_runner"]
