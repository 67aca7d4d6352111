#!/bin/bash
# One task per row of a batch, for nodes that reach no server:
#   sbatch --array=1-40 offline.sbatch study.toml batch.csv results
#SBATCH --time=04:00:00

exec gsa evaluate "$1" "$2" --row "$SLURM_ARRAY_TASK_ID" --out "$3"
