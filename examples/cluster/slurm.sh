#!/bin/bash
# sbatch slurm.sh problem.toml       Submit it again to resume.
#SBATCH --job-name=complement
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=48:00:00
#SBATCH --signal=B:TERM@60

# With exec, the study itself gets the signal, and stops cleanly a minute before time is up.
exec python on_cluster.py slurm "$1" --directory study \
    --interface "${INTERFACE:-ib0}" --jobs "${JOBS:-8}"
