#!/bin/bash
# Twenty workers on one shared study, for nodes that reach the server:
#   GSA_URL=https://gsa.example.org GSA_TOKEN=... sbatch workers.sbatch study.toml
#SBATCH --array=1-20
#SBATCH --cpus-per-task=4
#SBATCH --time=12:00:00

# With exec, SLURM's SIGTERM reaches the worker, which gives its runs back.
exec gsa work "$1" --workers "${SLURM_CPUS_PER_TASK:-1}" --max-time 11:50:00 --max-idle 10m
