"""Run a study whose calls go to Slurm or PBS jobs. `slurm.sh` and `pbs.sh` start this script."""

import argparse
import sys

from complement import Problem, analyze
from complement.simulation import job_cluster

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("system", choices=["slurm", "pbs"])
parser.add_argument("problem")
parser.add_argument("--directory", required=True, help="keeps the study, and resumes it")
parser.add_argument("--interface", required=True, help="the network between nodes, such as ib0")
parser.add_argument("--jobs", type=int, default=8, help="how many calls run at once")
parser.add_argument("--cpus", type=int, default=4, help="for each call")
options = parser.parse_args()

problem = Problem.from_file(options.problem)  # a mistake in it stops us before any job is queued

with job_cluster(
    options.system,
    jobs=options.jobs,
    cpus=options.cpus,
    memory="8GB",
    walltime="24:00:00",
    prologue=[],  # such as "module load calculix"
    interface=options.interface,
) as cluster:
    result = analyze(problem, directory=options.directory, scheduler=cluster)

print(result)
sys.exit(0 if result.converged else 3)
