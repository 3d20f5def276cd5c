"""Run a study whose calls go to Slurm or PBS jobs. `slurm.sh` and `pbs.sh` start this script."""

import argparse
import sys

from dask_jobqueue import PBSCluster, SLURMCluster

from complement import Problem, analyze

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("queue", choices=["slurm", "pbs"])
parser.add_argument("problem")
parser.add_argument("--directory", required=True, help="keeps the study, and resumes it")
parser.add_argument("--interface", required=True, help="the network between nodes, such as ib0")
parser.add_argument("--jobs", type=int, default=8, help="how many calls run at once")
parser.add_argument("--cpus", type=int, default=4, help="for each call")
options = parser.parse_args()

problem = Problem.from_file(options.problem)  # a mistake in it stops us before any job is queued
own = {"pbs": {"resource_spec": f"select=1:ncpus={options.cpus}:mem=8GB"}}
own["slurm"] = {"job_cpu": options.cpus}
no_dashboard = "127.0.0.1:0"

with {"slurm": SLURMCluster, "pbs": PBSCluster}[options.queue](
    cores=1,  # one call at a time in each job, however many CPUs the solver uses
    processes=1,
    memory="8GB",
    walltime="24:00:00",
    job_script_prologue=[f"export OMP_NUM_THREADS={options.cpus}"],  # and any `module load`
    interface=options.interface,
    security=True,  # TLS with keys made for this run, so that nobody else can use the workers
    shared_temp_directory=".",  # where the jobs find those keys
    scheduler_options={"dashboard": False, "dashboard_address": no_dashboard},
    worker_extra_args=["--no-dashboard", "--dashboard-address", no_dashboard],
    **own[options.queue],
) as cluster:
    cluster.scale(jobs=options.jobs)
    result = analyze(problem, directory=options.directory, scheduler=cluster)

print(result)
sys.exit(0 if result.converged else 3)
