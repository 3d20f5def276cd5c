#!/bin/bash
# qsub -V -v PROBLEM=problem.toml pbs.sh       Submit it again to resume.
#PBS -N complement
#PBS -l select=1:ncpus=2:mem=4GB
#PBS -l walltime=48:00:00

cd "$PBS_O_WORKDIR" || exit
exec python on_cluster.py pbs "$PROBLEM" --directory study \
    --interface "${INTERFACE:-ib0}" --jobs "${JOBS:-8}"
